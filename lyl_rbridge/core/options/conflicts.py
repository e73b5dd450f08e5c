"""Which options rule each other out, and which need another.

An analysis that breaks one of these is refused. A study's variant drops the key that it inherited.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from . import option
from .rules import compares_dates, parse_rule
from .values import several

# The options that differ from their defaults.
Given = Mapping[str, Any]

MODELS = ("formula", "nuisance")
OF_COVARIATES = ("benchmark", "along")
_OF_FITTING = ("learners", *MODELS, "metalearner", "fold_column", "repeats", "folds")
_RULES_OUT = {
    "unadjusted": ("covariates", "varying", *_OF_FITTING, *OF_COVARIATES, "benefit", "population"),
    "importance_group": ("unadjusted", "no_importance"),
    "imputation_column": ("unadjusted", "imputations"),
    "missing": ("unadjusted", "imputation_column"),
    "fold_column": ("folds", "repeats"),
    "min_count": ("per_subject",),
    "treatment": ("treatment_start",),
    "randomised": ("benchmark", "treatment_start", "landmark", "population", *MODELS),
    "time": ("start", "end", "date_format", "date_origin"),
    "stop": ("separable", "benchmark", "lost"),
}
_NEEDS = [("censored", "status"), ("lost", "status"), ("imputations", "missing")]
_NEEDS += [("history", "history_time"), ("history_time", "history"), ("history", "varying")]
_NEEDS += [
    ("varying", "id"),
    ("interval", "stop"),
    ("per_subject", "out"),
    ("figure_format", "out"),
]
_NOT_PER_PROTOCOL = {
    "separable": "the parts of an effect are not identified once treatment moves the covariates",
    "benchmark": "its bound is for the choice of treatment at time zero alone",
    "lost": "its factors are for a treatment that is fixed at time zero. Give those as censored",
}


class Conflict(NamedTuple):
    """The message is about `one`."""

    one: str
    other: str
    message: str


def conflicts(given: Given) -> Iterator[Conflict]:
    """Pairs of options that are both given, and cannot go together."""
    for one, others in _RULES_OUT.items():
        for other in others:
            if _is_on(one, given) and _is_on(other, given) and _values_clash(one, other, given):
                first, second = (one, other) if one == "missing" else (other, one)
                yield Conflict(first, second, _why_not(one, other, given))


def unmet_needs(given: Given) -> Iterator[Conflict]:
    """Pairs of an option that is given, and one that it needs and lacks."""
    for one, needed in _NEEDS:
        if one in given and not _is_on(needed, given):
            verbs = {"status": "has no use without", "out": "writes a file, so it needs"}
            verb = verbs.get(needed, "needs")
            yield Conflict(one, needed, f"{_spelt(one, given)} {verb} {_spelt(needed, given)}.")


def _is_on(name: str, given: Given) -> bool:
    """`missing` matters to other options only where it imputes."""
    return name in given and (name != "missing" or given[name].startswith("impute"))


def _values_clash(one: str, other: str, given: Given) -> bool:
    if (one, other) == ("unadjusted", "folds"):
        return given["folds"] != 1
    if one == "randomised" and other in MODELS:
        return "treatment" in given[other]
    if one == "time" and other.startswith("date_"):
        return not any(compares_dates(parse_rule(text)) for text in several(given.get("where", ())))
    return True


def _why_not(one: str, other: str, given: Given) -> str:
    first, second = _spelt(one, given), _spelt(other, given)
    if one == "stop":
        return f"{second} cannot go with {first}: {_NOT_PER_PROTOCOL[other]}."
    if one == "randomised" and other in ("population", *MODELS):
        return (
            f"With {first}, everyone has the same chance of each arm. Leave out "
            f"{option('population')}, and any model for the treatment."
        )
    if other == "population":
        return (
            f"{second} needs {option('covariates')}: without them, the arms are taken to be alike."
        )
    if one == "missing":
        first, second = second, first
    return f"{second} has no use with {first}. Leave one out."


def _spelt(name: str, given: Given) -> str:
    return option(name, "impute" if name == "missing" else given.get(name) is True or None)
