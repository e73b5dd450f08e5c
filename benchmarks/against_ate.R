# riskRegression's doubly robust risks, for against_ate.py.
# Usage: Rscript against_ate.R DATA.csv HORIZON COVARIATES

suppressMessages(for (package in c("survival", "prodlim", "riskRegression")) {
  library(package, character.only = TRUE)
})
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1], stringsAsFactors = TRUE)
d$A <- factor(d$A)
model <- function(response, ...) as.formula(paste(response, "~", arguments[3], ...), globalenv())

hazards <- do.call(CSC, list(model("Hist(time, status)", "+ A"), quote(d), method = "breslow"))
censoring <- do.call(coxph, list(model("Surv(time, status == 0)", "+ A"), quote(d), x = TRUE,
                                 ties = "breslow"))
propensity <- do.call(glm, list(model("A"), binomial, quote(d)))
risks <- lapply(1:2, function(cause) {
  ate(hazards, treatment = propensity, censor = censoring, data = d, cause = cause, se = FALSE,
      times = as.numeric(arguments[2]), estimator = "AIPTW", verbose = FALSE)$meanRisk$estimate
})
cat(unlist(risks), "\n")
