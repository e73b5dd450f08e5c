"""The models that were really fitted, in a paper's words."""

import re

from ..core.document import Document, rows_of
from ..core.document.names import (
    CATE,
    CENSORING,
    COVARIATES,
    SHARED_RIDGE_OR,
    STOP,
    TREATMENT,
    cause_target,
    describe,
    is_of,
)
from .labels import cause_name
from .wording import all_of, capital

_RFSRC, _RANGER = "a random forest (randomForestSRC)", "a random forest (ranger)"
_LIGHTGBM = "gradient-boosted trees (lightgbm)"
_MODELS = {
    "NelsonAalen": "the Nelson-Aalen estimator",
    "CoxPH": "a Cox model",
    "Logistic": "logistic regression",
    "Linear": "linear regression",
    "ShrunkCox": "penalised Cox models",
    "ShrunkLogistic": "penalised logistic regressions",
    "ShrunkLinear": "penalised linear regressions",
    "CoxGAM": "an additive Cox model (mgcv)",
    **dict.fromkeys(["GAMClassifier", "GAMRegressor"], "an additive model (mgcv)"),
    **dict.fromkeys(["CoxNet", "LogisticNet", "LinearNet"], "an elastic net (glmnet)"),
    **dict.fromkeys(["BoostedCox", "BoostedClassifier", "BoostedRegressor"], _LIGHTGBM),
    **dict.fromkeys(["SurvivalForest", "ForestClassifier", "ForestRegressor"], _RFSRC),
    **dict.fromkeys(["RangerSurvival", "RangerClassifier", "RangerRegressor"], _RANGER),
}
# A quoted text is matched too, so that a formula is never taken for a learner.
_CALL = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\b([A-Z]\w+)\(""")
_FORMULA = re.compile(r"""formula=(['"])(.*?)\1""")
_OWN = "a model of our own"
_WRAPPERS = ("Stack", "PerArm", "OutOfBag")


def fitted_models(document: Document) -> list[str]:
    """A sentence for each set of nuisances that had the same learners."""
    record, by_method = document["provenance"], dict[str, list[str]]()
    names = {
        cause_target(one): f"the hazard of {cause_name(document, one)}" for one in record["causes"]
    }
    names |= {CENSORING: "the censoring hazard", TREATMENT: "the propensity score"}
    names[STOP] = "the chance of stopping in each arm"
    names |= {
        CATE: "the effect given other covariates",
        COVARIATES: "each covariate given the others",
    }
    if record["settings"]["randomised"]:
        del names[TREATMENT]
    for target, specification in record["nuisances"].items():
        if target in names:
            by_method.setdefault(_method(document, target, specification), []).append(names[target])
    return [
        f"{capital(all_of(some))} {'was' if len(some) == 1 else 'were'} estimated {method}."
        for method, some in by_method.items()
    ]


def _method(document: Document, target: str, specification: str) -> str:
    if _has_no_events(document, target):
        return "as zero, since no one was censored before the horizon"
    if specification.startswith(SHARED_RIDGE_OR):
        apart = _method(document, target, specification.removeprefix(SHARED_RIDGE_OR))
        return f"by ridge regression or, where that seemed too simple for a covariate, {apart}"
    models = _models(specification) or [_OWN]  # a user's class may print itself in any way
    text = f"by {all_of(models)}"
    if specification.startswith("Stack("):
        # A candidate can fail, and then has no part.
        rows = [row for row in rows_of(document, "learners") if is_of(row["nuisance"], target)]
        used = [row["learner"] for row in rows if row["loss"] is not None or row.get("hidden")]
        text = f"by a super learner of {all_of(_models(', '.join(used)) or models)}"
    elif specification.startswith("PerArm("):
        text += " in each arm"
    if formulas := [found[2] for found in _FORMULA.finditer(specification)]:
        text += f", with the terms {all_of(formulas)}"
    if specification.endswith("balanced=True)"):
        text += ", and then tilted to balance the covariates"
    if any(
        one["kind"] == "covariate_free" and one["nuisance"] == describe(target)
        for one in document["warning_details"]
    ):
        text += ", but without covariates where events were too few"
    return text


def _models(specification: str) -> list[str]:
    names = [name for name in _CALL.findall(specification) if name and name not in _WRAPPERS]
    return list(dict.fromkeys(_MODELS.get(name, _OWN) for name in names))


def _has_no_events(document: Document, target: str) -> bool:
    return target == CENSORING and all(
        row["censored"] == 0 for row in document["diagnostics"]["events"]
    )
