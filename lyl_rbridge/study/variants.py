"""A variant is the main analysis with some keys changed. What those rule out is not inherited."""

from typing import Any

from ..inputs.names import folded
from ..options.settings import FITTING_OPTIONS
from ..options.values import several
from .keys import MERGED_BY_ENTRY

Keys = dict[str, Any]
_ADJUSTING = (*FITTING_OPTIONS, "covariates", "benchmark", "folds", "imputations", "population")
_IN_PLACE_OF = {
    "data": ("example",),
    "example": ("data",),
    "time": ("start", "end", "date_format", "date_origin"),
    "start": ("time",),
    "treatment": ("treatment_start", "treated", "control"),
    "treatment_start": ("treatment", "treated", "control"),
    "covariates": ("unadjusted",),
    "unadjusted": (*_ADJUSTING, "along", "benefit", "varying", "history", "history_time"),
    "stop": ("separable", "benchmark"),
    "randomised": ("benchmark",),
    "folds": ("fold_column",),
    "fold_column": ("folds", "repeats"),
    "importance": ("no_importance",),
    "no_importance": ("importance",),
}
_WITHOUT_IMPUTING = {"impute": "error", "impute-or-drop": "drop"}


def with_changes(main: Keys, changes: Keys) -> Keys:
    replaced = {
        other
        for name, value in changes.items()
        if value != main.get(name, name == "importance")
        for other in _IN_PLACE_OF.get(name, ())
    }
    keys = {name: value for name, value in main.items() if name not in replaced}
    if changes.get("unadjusted") and keys.get("missing") in _WITHOUT_IMPUTING:
        keys["missing"] = _WITHOUT_IMPUTING[keys["missing"]]
    if not str(changes.get("missing", "impute")).startswith("impute"):
        keys.pop("imputations", None)
    if changes.get("stop") is False:
        keys.pop("interval", None)
        for name in {"formula", "nuisance"} & keys.keys():
            keys[name] = {one: model for one, model in (keys[name] or {}).items() if one != "stop"}
    elif changes.get("stop") and keys.get("lost"):
        keys["censored"] = [*several(keys.get("censored") or ()), *several(keys.pop("lost"))]
    if "varying" in changes and not changes["varying"]:
        keys = {name: one for name, one in keys.items() if name not in ("history", "history_time")}
    if "covariates" in changes or "covariates" in replaced:
        _forget_covariates(keys, main, changes)
    merged = {
        name: (keys.get(name) or {}) | changes[name]
        for name in MERGED_BY_ENTRY
        if changes.get(name)
    }
    return keys | changes | merged


def _forget_covariates(keys: Keys, main: Keys, changes: Keys) -> None:
    before, after = (
        set(map(folded, several(one.get("covariates") or ()))) for one in (main, changes)
    )
    gone = before - after
    for name in ("categorical", "benchmark", "along"):
        keys[name] = [one for one in several(keys.get(name) or ()) if folded(one) not in gone]
    gone -= set(map(folded, several(changes.get("by", keys.get("by")) or ())))
    blanks = keys.get("blank_means") or {}
    keys["blank_means"] = {name: one for name, one in blanks.items() if folded(name) not in gone}
