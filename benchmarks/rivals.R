# The other side of each comparison in speed.py. Prints the seconds taken after start-up.
# Usage: Rscript rivals.R RIVAL DATA.csv RUNS

arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[2])
covariates <- paste0("x", 1:4)
d$fold <- rep_len(1:10, nrow(d))
# A stand-in for the fitted effect, so that the loops are spared predicting their training rows.
d$tau <- with(d, -10 + 5 * x1 + 3 * x2 + 0.7 * x3 + 2 * x1 * x2)

each_fold <- function(fit) for (fold in 1:10) fit(d[d$fold != fold, ], d[d$fold == fold, ])

each_regression <- function(fit) {
  for (name in covariates) for (response in c(name, "tau")) fit(setdiff(covariates, name), response)
}

rivals <- list(
  grf = function() {
    x <- as.matrix(d[covariates])
    forest <- grf::causal_survival_forest(
      x, d$time, d$A, as.numeric(d$status > 0), horizon = 30, num.threads = 2,
      failure.times = seq(min(d$time), 30, length.out = 50)
    )
    grf::average_treatment_effect(forest)
    grf::best_linear_projection(forest, x)
  },
  rf_loop = function() {
    each_fold(function(train, test) {
      both_arms <- rbind(transform(test, A = 0), transform(test, A = 1))[c(covariates, "A")]
      for (status in c(1, 2, 0)) {
        train$event <- as.numeric(train$status == status)
        columns <- c("time", "event", covariates, "A")
        predict(rfsrc(Surv(time, event) ~ ., train[columns]), both_arms)
      }
      predict(rfsrc(arm ~ ., cbind(train[covariates], arm = factor(train$A))), test[covariates])
      each_regression(function(others, response) {
        predict(rfsrc(reformulate(others, response), train), test[others])
      })
    })
  },
  cox_loop = function() {
    each_fold(function(train, test) {
      for (code in c(1, 2, 0)) {
        coxph(Surv(time, status == code) ~ x1 + x2 + x3 + x4 + A, train, ties = "breslow")
      }
      glm(A ~ x1 + x2 + x3 + x4, binomial, train)
      each_regression(function(others, response) {
        gam(reformulate(sprintf("s(%s)", others), response), data = train)
      })
    })
  },
  mets = function() {
    d$A <- factor(d$A)
    resmeanATE(Event(time, status) ~ A + x1 + x2 + x3 + x4, d, time = 30, cause = 1,
               treat.model = A ~ x1 + x2 + x3 + x4, outcome = "rmst-cause", model = "lin")
  },
  riskRegression = function() {
    d$A <- factor(d$A)
    ate(CSC(Hist(time, status) ~ A + x1 + x2 + x3 + x4, d), treatment = glm(
      A ~ x1 + x2 + x3 + x4, binomial, d
    ), censor = coxph(
      Surv(time, status == 0) ~ A + x1 + x2 + x3 + x4, d, x = TRUE
    ), data = d, times = 30, cause = 1, estimator = "AIPTW", verbose = FALSE)
  }
)

packages <- list(
  grf = "grf", rf_loop = "randomForestSRC", cox_loop = c("survival", "mgcv"), mets = "mets",
  riskRegression = c("survival", "prodlim", "riskRegression")
)
for (package in packages[[arguments[1]]]) library(package, character.only = TRUE)
for (run in seq_len(as.integer(arguments[3]))) {
  cat("\nseconds", system.time(rivals[[arguments[1]]]())[["elapsed"]], "\n")
}
