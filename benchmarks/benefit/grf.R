# grf's causal survival forest on all causes: its predictions, and its sequential test.
# Usage: Rscript grf.R DATA.csv NEW.csv HORIZON SEED OUT.csv

arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1])
new <- read.csv(arguments[2])
horizon <- as.numeric(arguments[3])
set.seed(as.integer(arguments[4]))

grow <- function(rows) {
  grf::causal_survival_forest(
    as.matrix(d[rows, names(new)]), d$time[rows], d$A[rows], as.numeric(d$status[rows] > 0),
    horizon = horizon, failure.times = seq(0, horizon, length.out = 50), num.threads = 1
  )
}

whole <- grow(seq_len(nrow(d)))
scores <- grf::get_scores(whole)
folds <- sample(rep_len(1:5, nrow(d)))
statistics <- vapply(2:5, function(k) {
  priorities <- predict(grow(which(folds < k)), as.matrix(d[folds == k, names(new)]))$predictions
  rate <- grf::rank_average_treatment_effect.fit(scores[folds == k], priorities)
  rate$estimate / rate$std.err
}, 0)
# A gain in the restricted mean survival time is a fall in time lost.
write.csv(
  data.frame(effect = -predict(whole, as.matrix(new))$predictions, z = sum(statistics) / 2),
  arguments[5], row.names = FALSE
)
