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
    without_treatment = ["none", *(one for one in terms if one != "interactions")]
    return Preset(
        Stack([UNADJUSTED.hazard, *(learners.CoxPH(terms=one) for one in terms), forests.hazard]),
        Stack([*(learners.Logistic(terms=one) for one in without_treatment), forests.propensity]),
        Stack([*(learners.Linear(terms=one) for one in without_treatment), forests.regression]),
    )


def _affordable_terms(features: Features) -> list[str]:
    """Richer models are offered while the rows can support them and they stay quick to fit."""
    rich = ("interactions", "splines", "pairwise")
    width = {one: Design.learn(features, one).width(features) for one in ("main", *rich)}
    most = min(len(features) / ROWS_PER_COEFFICIENT, width["main"] + MOST_EXTRA_COEFFICIENTS)
    offered = ["main"] if width["main"] <= len(features) / 2 else []
    for one in rich:
        if offered and width[one] <= most and width[one] not in [width[old] for old in offered]:
            offered.append(one)
    return offered
