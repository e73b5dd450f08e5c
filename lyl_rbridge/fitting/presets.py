"""The named sets of learners."""

from dataclasses import dataclass
from typing import Any

from .. import learners
from ..errors import InputError, suggestion
from ..features import Features
from ..learners import OutOfBag, PerArm, Stack
from ..learners.design import Design
from ..notes import note
from ..r.versions import FOREST_PACKAGE, is_installed

PRESETS = ("auto", "cox", "rf", "rf-oob", "ranger")
ROWS_PER_COEFFICIENT = 10
MOST_EXTRA_COEFFICIENTS = 120


@dataclass(frozen=True)
class Preset:
    hazard: Any
    propensity: Any
    regression: Any


UNADJUSTED = Preset(PerArm(learners.NelsonAalen()), learners.Logistic(terms="none"), None)


def preset(name: str, features: Features) -> Preset:
    """`features` are the covariates and the treatment."""
    if name == "cox":
        return Preset(learners.CoxPH(), learners.Logistic(), learners.GAMRegressor())
    if name == "rf":
        return Preset(
            learners.SurvivalForest(), learners.ForestClassifier(), learners.ForestRegressor()
        )
    if name == "rf-oob":
        return _out_of_bag(
            learners.SurvivalForest, learners.ForestClassifier, learners.ForestRegressor
        )
    if name == "ranger":
        return _out_of_bag(
            learners.RangerSurvival, learners.RangerClassifier, learners.RangerRegressor
        )
    if name == "auto":
        return _auto(features)
    raise InputError(f"There are no learners called {name!r}. {suggestion(name, PRESETS)}")


def _out_of_bag(*forests: Any) -> Preset:
    return Preset(*(OutOfBag(forest()) for forest in forests))


def _auto(features: Features) -> Preset:
    if is_installed(FOREST_PACKAGE):
        forests = preset("rf-oob", features)
    else:
        note(
            f"{FOREST_PACKAGE} is not installed, so `auto` uses ranger's forests. "
            "Run `lyl setup` to install it."
        )
        forests = preset("ranger", features)
    terms = _affordable_terms(features)
    cox = [learners.CoxPH(terms=one) for one in terms]
    logistic = [learners.Logistic(terms=one) for one in ("none", *terms) if one != "interactions"]
    # Selection would cost more than all else here, and these regressions need the least care.
    fixed = [one for one in ("none", *terms) if one not in ("interactions", "selected")]
    return Preset(
        Stack([UNADJUSTED.hazard, *cox, forests.hazard]),
        Stack([*logistic, forests.propensity]),
        Stack([*(learners.Linear(terms=one) for one in fixed), forests.regression]),
    )


def _affordable_terms(features: Features) -> list[str]:
    """Richer models are offered while the rows can support them and they stay quick to fit."""
    main, interactions, splines, flexible = (
        Design.learn(features, one).width for one in ("main", "interactions", "splines", "flexible")
    )
    if main > len(features) / 2:
        return []
    most = min(len(features) / ROWS_PER_COEFFICIENT, main + MOST_EXTRA_COEFFICIENTS)
    offered = {
        "main": True,
        "interactions": interactions <= most,
        "splines": interactions < splines <= most < flexible,
        "flexible": interactions < flexible <= most,
        "selected": main <= most,
    }
    return [terms for terms, affordable in offered.items() if affordable]
