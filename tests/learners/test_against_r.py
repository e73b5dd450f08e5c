"""Each learner gives the numbers of the same call in plain R."""

import pickle

import numpy as np
import pytest
from helpers import needs_forests, plain_r

import lyl_rbridge as lyl
from lyl_rbridge import learners

TIMES = [0.0, 7.5, 20, 20, 12, 500]
SET_UP = f"""library(survival); options(rf.cores = 1); times <- c{tuple(TIMES)}
    X <- d[c("x1", "x2", "g")]; new <- X[1:8, ]; d$e <- as.numeric(d$status == 1)
    at <- function(curves, knots, start) cbind(start, curves)[, findInterval(times, knots) + 1]
    cox <- function(formula) {{
      fit <- survfit(coxph(formula, d, ties = "breslow", model = TRUE), new)
      at(t(fit$cumhaz), fit$time, 0)
    }}
"""


@pytest.fixture(scope="module")
def data():
    drawn = lyl.simulate("paper", 200, seed=2).round(4)
    return drawn.assign(g=np.array(["a", "b", "c"])[drawn.index % 3], time=np.ceil(drawn.time))


def hazard(learner, method="predict_cumulative_hazard"):
    return lambda d, X: (
        learner.fit(X, (d.time, d.status == 1)),
        lambda f: getattr(f, method)(X[:8], TIMES),
    )


def probability(learner):
    return lambda d, X: (learner.fit(X, d.A), lambda fitted: fitted.predict_proba(X[:8])[:, 1:])


def mean(learner):
    return lambda d, X: (learner.fit(X, d.time), lambda fitted: fitted.predict(X[:8])[:, None])


def compare(data, cases, tolerance=1e-8):
    """One R for all the cases, since starting it takes longer than they do."""
    code = ", ".join(f"{{ {one} }}" for one in cases)
    expected = plain_r(f"{SET_UP}\ncbind({code})", d=data)
    for one, case in cases.items():
        fitted, predict = case(data, data[["x1", "x2", "g"]])
        found = predict(fitted)
        columns, expected = np.split(expected, [found.shape[1]], axis=1)
        np.testing.assert_allclose(found, columns, rtol=tolerance, atol=1e-12, err_msg=one)
        np.testing.assert_array_equal(predict(pickle.loads(pickle.dumps(fitted))), found)


def test_cox_and_glm(data):
    cases = {
        "cox(Surv(time, e) ~ x1 + x2 + g)": hazard(learners.CoxPH()),
        "cox(Surv(time, e) ~ splines::ns(x1, df = 3) + x2 * I(g == 'b'))": hazard(
            learners.CoxPH("~ splines::ns(x1, df = 3) + x2 * I(g == 'b')")
        ),
        "cox(Surv(time, e) ~ pspline(x1) + g)": hazard(learners.CoxPH("pspline(x1) + g")),
        """f <- survfit(coxph(Surv(time, e) ~ x1, d, ties = "breslow"), new)
        at(t(apply(pmax(1 - diff(rbind(0, f$cumhaz)), 0), 2, cumprod)), f$time, 1)""": hazard(
            learners.CoxPH("x1"), "predict_survival"
        ),
        """m <- coxph(Surv(time, e) ~ x1 + strata(g), d, ties = "breslow")
        t(sapply(1:8, function(i) with(survfit(m, new[i, ]), at(t(cumhaz), time, 0))))""": hazard(
            learners.CoxPH("x1 + strata(g)")
        ),
        "f <- survfit(Surv(time, e) ~ 1, d); at(t(replicate(8, f$cumhaz)), f$time, 0)": hazard(
            learners.NelsonAalen()
        ),
        "predict(glm(A ~ x1 + x2 + g, binomial, d), new, 'response')": probability(
            learners.Logistic()
        ),
        "predict(lm(time ~ (x1 + x2 + g)^2 + I(x1^2) + I(x2^2), d), new)": mean(
            learners.Linear(terms="pairwise")
        ),
        """spline <- function(x, all) {
          k <- sort(all)[round(seq(0.05, 0.95, 0.3) * 199) + 1]
          splines::ns(x, knots = k[2:3], Boundary.knots = k[c(1, 4)])
        }
        predict(lm(time ~ spline(x1, d$x1) + spline(x2, d$x2) + g, d), new)""": mean(
            learners.Linear(terms="splines")
        ),
    }
    compare(data, cases, 1e-6)


def test_additive_models(data):
    """Smoothing parameters are found by iteration, from a differently scaled start."""
    cases = {
        "predict(mgcv::gam(time ~ s(x1) + s(x2) + g, data = d), new)": mean(
            learners.GAMRegressor()
        ),
        "predict(mgcv::gam(A ~ s(x1, bs = 'cr') + g, binomial, d), new, 'response')": probability(
            learners.GAMClassifier("s(x1, bs = 'cr') + g")
        ),
        """f <- mgcv::gam(time ~ s(x1) + x2, mgcv::cox.ph(), d, weights = e)
        -log(sapply(times, function(t) predict(f, cbind(new, time = t), 'response')))""": hazard(
            learners.CoxGAM("s(x1) + x2")
        ),
    }
    compare(data, cases, 1e-4)


@needs_forests
def test_random_forest_src(data):
    grow = (
        "f <- randomForestSRC::rfsrc({}, cbind(X, {}), ntree = 20, seed = -4); p <- predict(f, new)"
    )
    survival = grow.format("Surv(time, e) ~ .", "d[c('time', 'e')]")
    options = dict(ntree=20, seed=4)
    cases = {
        f"{survival}; at(p$chf, p$time.interest, 0)": hazard(learners.SurvivalForest(**options)),
        f"{survival}; at(p$survival, p$time.interest, 1)": hazard(
            learners.SurvivalForest(**options), "predict_survival"
        ),
        survival.replace("ntree", "samptype = 'swr', nodesize = 2, ntime = 9, ntree")
        + "; at(p$survival, p$time.interest, 1)": hazard(
            learners.SurvivalForest(samptype="swr", nodesize=2, ntime=9, **options),
            "predict_survival",
        ),
        **{
            survival.replace("ntree", f"splitrule = '{rule}', ntree")
            + "; at(p$chf, p$time.interest, 0)": hazard(
                learners.SurvivalForest(splitrule=rule, **options)
            )
            for rule in ("logrankscore", "bs.gradient", "random")
        },
        grow.format("y ~ .", "y = factor(d$A)") + "; p$predicted[, 2]": probability(
            learners.ForestClassifier(**options)
        ),
        grow.format("y ~ .", "y = d$time") + "; p$predicted": mean(
            learners.ForestRegressor(**options)
        ),
    }
    compare(data, cases)


@pytest.mark.needs("ranger")
def test_ranger(data):
    """Each version must grow the forest that 0.14 does, on those who were ever at risk."""
    grow = "p <- predict(ranger::ranger(x = X, y = {}, num.trees = 20, seed = 4), new)"
    options = dict(num_trees=20, seed=4)
    cases = {
        """t <- sort(unique(d$time[d$e == 1])); seen <- d$time >= t[1]
        y <- Surv(t[findInterval(d$time[seen], t)], d$e[seen])
        f <- ranger::ranger(x = X[seen, ], y = y, num.trees = 20, seed = 4); p <- predict(f, new)
        at(p$chf, p$unique.death.times, 0)""": hazard(learners.RangerSurvival(**options)),
        grow.format("factor(d$A), probability = TRUE") + "; p$predictions[, '1']": probability(
            learners.RangerClassifier(**options)
        ),
        grow.format("d$time") + "; p$predictions": mean(learners.RangerRegressor(**options)),
    }
    compare(data, cases)


@pytest.mark.needs("glmnet")
def test_glmnet(data):
    """Without a formula the columns are standardised, which decides where glmnet 5 stops."""
    cases = {
        """M <- model.matrix(~ ., X)[, -1]; set.seed(4)
        f <- glmnet::cv.glmnet(M, d$A, family = "binomial", alpha = 0.5)
        predict(f, M[1:8, ], s = "lambda.min", type = "response")""": probability(
            learners.LogisticNet(alpha=0.5, seed=4)
        ),
        """y <- Surv(d$time, d$e)
        spread <- sqrt(colMeans(scale(M, scale = FALSE)^2))
        f <- glmnet::glmnet(scale(M, scale = spread), y, "cox", lambda = 0.03, cox.ties = "breslow")
        b <- f$beta[, 1] / spread
        f <- survfit(coxph(y ~ ., X, init = b, iter.max = 0, ties = "breslow"), new)
        at(t(f$cumhaz), f$time, 0)""": hazard(learners.CoxNet(penalty=0.03)),
    }
    compare(data, cases, 1e-6)


@pytest.mark.needs("lightgbm")
def test_lightgbm(data):
    """It is given numbers less their medians, and an outcome less its mean."""
    grow = """M <- cbind(scale(X[1:2], sapply(X[1:2], median), FALSE), as.integer(X$g) - 1)
        p <- list(objective = "{}", learning_rate = 0.2, max_depth = 2, lambda_l2 = 10,
                  min_sum_hessian_in_leaf = 2, num_threads = 1, verbosity = -1)
        rows <- lightgbm::lgb.Dataset(unname(M), label = {}, categorical_feature = 3)
        predict(lightgbm::lgb.train(p, rows, 30, verbose = -1), M[1:8, ])"""
    options = dict(num_iterations=30, max_depth=2)
    cases = {
        grow.format("binary", "d$A"): probability(learners.BoostedClassifier(**options)),
        grow.format("regression", "d$time - mean(d$time)") + " + mean(d$time)": mean(
            learners.BoostedRegressor(**options)
        ),
    }
    compare(data, cases)


def test_cumulative_incidence_is_aalen_johansen(data):
    code = "f <- survfit(Surv(time, factor(status)) ~ 1, d); at(t(f$pstate[, 3]), f$time, 0)"
    fitted = learners.NelsonAalen().fit(data[["x1"]], data[["time", "status"]])
    found = fitted.predict_cumulative_incidence(data[:1], TIMES, cause=2)
    np.testing.assert_allclose(found[0], plain_r(SET_UP + code, d=data)[:, 0], atol=1e-12)
