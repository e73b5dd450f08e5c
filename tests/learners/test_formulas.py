"""Every documented term with every model, against plain R."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import plain_r

import lyl_rbridge as lyl
from lyl_rbridge import learners
from lyl_rbridge.learners.formula import COX_TERMS, GAM_TERMS

pytestmark = pytest.mark.needs("glmnet")

FOR_ALL = [
    "log(p) + log2(x2 + 2) + log10(x3 + 2) + log1p(p) + exp(x4) + sqrt(x3 + 1) + abs(x2)",
    "pmin(x1, 0) + pmax(x2, 0.2) + I(g %in% c('a', 'c')):x3 + factor(k) + I(x4^2)",
    "poly(x1, 2) + ns(x2, df = 3) + bs(x3, df = 4)",
    "x1 + x2 - 1",
    "0 + g + x1",
    "(x1 + x2 + g)^2 - x1:x2",
]
FOR_COX = ["strata(g) * x1", "strata(g, k) + x1 + x2:g", "pspline(x1, df = 3) + strata(k)"]
FOR_GAMS = ["s(x1, k = 5, by = g) + g + ns(x2, 2)", "te(x1, x2, k = 3) + ti(x3, x4, k = 3)"]
# The new rows lack levels and strata, and have another spread than the training rows.
SET_UP = """library(survival); library(splines); library(mgcv); new <- d[1:4 * 6 + 1, ]
    f <- function(response, rhs) as.formula(paste(response, "~", rhs), globalenv())
    relative <- function(predictor) exp(predictor - predictor[1])
    net <- function(rhs, y, ...) {
      terms <- terms(f("", rhs)); cox <- is.Surv(y)
      if (cox) attr(terms, "intercept") <- 1
      M <- model.matrix(terms, d); M <- M[, attr(M, "assign") > 0]
      options <- if (cox) list(cox.ties = "breslow") else list(intercept = attr(terms, "intercept"))
      fit <- do.call(glmnet::glmnet, c(list(M, y, lambda = 0.01, ...), options))
      drop(predict(fit, M[1:4 * 6 + 1, ], type = "response"))
    }
"""
IN_R = {
    learners.Linear: "predict(lm(f('time', rhs), d), new)",
    learners.Logistic: "predict(glm(f('A', rhs), binomial, d), new, 'response')",
    learners.CoxPH: """relative(predict(coxph(f('Surv(time, e)', rhs), d, ties = 'breslow'),
        reference = 'sample')[1:4 * 6 + 1])""",
    learners.LinearNet: "net(rhs, d$time)",
    learners.LogisticNet: "net(rhs, d$A, family = 'binomial')",
    learners.CoxNet: "relative(log(net(rhs, Surv(d$time, d$e), family = 'cox')))",
    learners.GAMRegressor: "predict(gam(f('time', rhs), data = d), new)",
    learners.GAMClassifier: "predict(gam(f('A', rhs), binomial, d), new, 'response')",
    learners.CoxGAM: "relative(predict(gam(f('time', rhs), cox.ph(), d, weights = e), new))",
}


def formulas(model):
    own = {COX_TERMS: FOR_COX, GAM_TERMS: FOR_GAMS}.get(model.formula_terms, [])
    return FOR_ALL + own


@pytest.fixture(scope="module")
def data():
    drawn = lyl.simulate("paper", 300, seed=2).round(4)
    levels = np.array(["a", "b", "c"])[drawn.index % 3]
    return drawn.assign(
        g=levels, k=drawn.index % 2, p=np.exp(3 * drawn.x1).round(4), e=(drawn.status == 1) * 1
    )


@pytest.fixture(scope="module")
def expected(data):
    calls = {
        (model, rhs): f"{{ rhs <- {rhs!r}; {code} }}"
        for model, code in IN_R.items()
        for rhs in formulas(model)
    }
    return dict(
        zip(
            calls,
            plain_r(SET_UP + "rbind(" + ",\n".join(calls.values()) + ")", d=data),
            strict=True,
        )
    )


@pytest.mark.parametrize("model", IN_R)
def test_each_term_gives_rs_numbers(data, expected, model):
    X = data[["x1", "x2", "x3", "x4", "g", "k", "p"]]
    y = {"hazard": (data.time, data.e), "probability": data.A, "mean": data.time}[model.kind]
    new, options = X.iloc[6:25:6], dict(penalty=0.01) if "Net" in model.__name__ else {}
    for rhs in formulas(model):
        fitted = model(rhs, **options).fit(X, y)
        found = (
            fitted.predict_proba(new)[:, 1] if model.kind == "probability" else fitted.predict(new)
        )
        if model.kind == "hazard":
            found = found / found[0]
        np.testing.assert_allclose(found, expected[model, rhs], rtol=1e-4, err_msg=rhs)
    assert not [name for name in model.formula_terms if f"{name}(" not in " ".join(formulas(model))]


@pytest.mark.slow
def test_levels_match_in_any_locale():
    code = """
import numpy as np, lyl_rbridge as lyl
from lyl_rbridge import learners
data, level = lyl.simulate("paper", 200, seed=1), "m\\xe6nd"
X = data[["x1"]].assign(g=np.where(data.A == 1, level, "m\\xf8nd"), A=data.A)
cox, gam = learners.CoxPH, learners.CoxGAM
for model, other in [(gam, "s(x1)"), (cox, "strata(x1 > 0)"), (cox, "x1")]:
    by_level, by_number = (
        model(f"{other} + {term}").fit(X, (data.time, data.status)).predict(X)
        for term in (f"I(g == '{level}')", "A")
    )
    np.testing.assert_allclose(by_level, by_number, rtol=1e-6)
"""
    environment = {**os.environ, "LC_ALL": "C"}
    finished = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert finished.returncode == 0, finished.stderr


def test_strata_within_a_product_alone_are_strata_too(small):
    data = small[["x1"]].assign(g=np.where(small.x2 > 0, "a", "b"))
    alone, spelt_out = (
        learners.CoxPH(formula).fit(data, (small.time, small.status)).predict(data)
        for formula in ("x1:strata(g)", "x1 * strata(g)")
    )
    np.testing.assert_allclose(alone, spelt_out, rtol=1e-6)
