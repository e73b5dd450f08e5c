"""The models that were really fitted, in a paper's words."""

from ..core.document import Models
from ..core.document.names import (
    CATE,
    CENSORING,
    COVARIATES,
    STOP,
    TREATMENT,
    cause_target,
    describe,
)
from .formatting import all_of, capital
from .view import View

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
_OWN = "a model of our own"


def fitted_models(view: View) -> list[str]:
    """A sentence for each set of nuisances that had the same learners."""
    record, by_method = view.provenance, dict[str, list[str]]()
    names = {cause_target(one): f"the hazard of {view.cause_name(one)}" for one in record["causes"]}
    names |= {CENSORING: "the censoring hazard", TREATMENT: "the propensity score"}
    names[STOP] = "the chance of stopping in each arm"
    names |= {
        CATE: "the effect given other covariates",
        COVARIATES: "each covariate given the others",
    }
    if record["settings"]["randomised"]:
        del names[TREATMENT]
    for target, models in record["models"].items():
        if target in names:
            by_method.setdefault(_method(view, target, models), []).append(names[target])
    return [
        f"{capital(all_of(some))} {'was' if len(some) == 1 else 'were'} estimated {method}."
        for method, some in by_method.items()
    ]


def _method(view: View, target: str, models: Models) -> str:
    if _has_no_events(view, target):
        return "as zero, since no one was censored before the horizon"
    # A candidate can fail, and then has no part.
    rows = view.rows("learners", target=target)
    worked = [row["learner"] for row in rows if row["loss"] is not None or row.get("hidden")]
    classes = models["classes"]
    used = [classes[code] for code in worked if code in classes] or classes.values()
    named = all_of(list(dict.fromkeys(_MODELS.get(name, _OWN) for name in used)))
    text = f"by a super learner of {named}" if models["is_stack"] else f"by {named}"
    if models["is_shared"]:
        text = f"by ridge regression or, where that seemed too simple for a covariate, {text}"
    if models["is_per_arm"]:
        text += " in each arm"
    if models["formulas"]:
        text += f", with the terms {all_of(models['formulas'])}"
    if models["is_balanced"]:
        text += ", and then tilted to balance the covariates"
    if any(
        one["kind"] == "covariate_free" and one["nuisance"] == describe(target)
        for one in view.warning_details
    ):
        text += ", but without covariates where events were too few"
    return text


def _has_no_events(view: View, target: str) -> bool:
    return target == CENSORING and all(row["censored"] == 0 for row in view.diagnostics["events"])
