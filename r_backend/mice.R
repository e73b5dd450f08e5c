# One imputation by chained equations, from mice.

# Numbers are drawn by predictive mean matching, and levels from multinomial models. The result is
# `x` completed, with the codes of levels from 0 as they came.
#
# The models and the donors come from a bootstrap sample, and a column of noise breaks ties. mice's
# own way of allowing for a model's error gives all tied rows the same five donors, and registers
# are full of ties.
impute <- function(x, rounds, seed) {
  completed <- x$values
  incomplete <- which(rowSums(is.na(completed)) > 0)
  sampled <- sample.int(nrow(completed), replace = TRUE)
  x$values <- replace(completed, is.na(completed), NA)[c(sampled, incomplete), , drop = FALSE]
  frame <- as_frame(x)
  frame$noise <- rnorm(nrow(frame))
  is_wanted <- seq_len(nrow(frame)) > length(sampled)
  # mice's "events" are predictors that it found redundant, as rare causes' often are.
  logged <- function(condition) {
    if (grepl("logged events", conditionMessage(condition))) invokeRestart("muffleWarning")
  }
  # By default mice leaves constant and collinear columns unimputed, ignores a predictor that is
  # nearly perfect, and stops on a factor with many levels.
  imputed <- withCallingHandlers(warning = logged, mice::mice(
    frame, m = 1, maxit = rounds, ignore = is_wanted, printFlag = FALSE, matchtype = 0,
    defaultMethod = c("pmm", "polyreg", "polyreg", "polyreg"), remove.constant = FALSE,
    remove.collinear = FALSE, maxcor = 1.01, nnet.MaxNWts = 1e6
  ))
  drawn <- data.matrix(mice::complete(imputed))[is_wanted, seq_len(ncol(completed)), drop = FALSE]
  completed[incomplete, ] <- sweep(drawn, 2, as.numeric(x$level_counts > 0))
  completed
}
