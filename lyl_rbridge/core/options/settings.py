"""Parsing an analysis's options, once, and refusing those that rule each other out.

An analysis that breaks one of these is refused. A study's variant drops the key that it inherited.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, NamedTuple, TypeVar

from ...errors import InputError, listing, suggestion
from ..limits import require_within
from . import option, refusal
from .declaration import Option
from .rules import compares_dates, parse_rule
from .specs import CohortSpec, EstimandSpec, FittingSpec, OutputSpec, SourceSpec
from .values import OWN_CHECKS, check_magnitude, several, whole_number

Spec = TypeVar("Spec")
_SPECS = (CohortSpec, SourceSpec, FittingSpec, EstimandSpec, OutputSpec)
_FIELDS = [field for spec in _SPECS for field in fields(spec) if "option" in field.metadata]
OPTIONS: dict[str, Option] = {field.name: field.metadata["option"] for field in _FIELDS}
DEFAULTS = {field.name: {} if field.default is MISSING else field.default for field in _FIELDS}
FLAGS = {name: declared for name, declared in OPTIONS.items() if not declared.python_only}
RECORDED_DEFAULTS = {name: DEFAULTS[name] for name in OPTIONS if not OPTIONS[name].operational}
# The options that differ from their defaults.
Given = Mapping[str, Any]

MODELS = ("formula", "nuisance")
OF_COVARIATES = ("benchmark", "along")
_OF_FITTING = ("learners", *MODELS, "metalearner", "fold_column", "repeats", "folds")
_OF_HAZARDS = ("external_predictions", "store_models")
_OF_ADJUSTING = ("covariates", "varying", *_OF_FITTING, *OF_COVARIATES, "benefit", "population")
_RULES_OUT = {
    "unadjusted": (*_OF_ADJUSTING, "propensity", *_OF_HAZARDS),
    "importance_group": ("unadjusted", "no_importance"),
    "imputation_column": ("unadjusted", "imputations"),
    "missing": ("unadjusted", "imputation_column", "external_predictions"),
    "fold_column": ("folds", "repeats"),
    "min_count": ("per_subject", "store_predictions", "store_models"),
    "propensity": ("benchmark", *MODELS),
    "external_predictions": ("repeats", "benchmark", "imputation_column"),
    "treatment": ("treatment_start",),
    "randomised": ("benchmark", "treatment_start", "landmark", "population", *MODELS),
    "time": ("start", "end", "date_format", "date_origin"),
    "stop": ("separable", "benchmark", "lost", *_OF_HAZARDS),
}
_NEEDS = [("censored", "status"), ("lost", "status"), ("imputations", "missing")]
_NEEDS += [("history", "history_time"), ("history_time", "history"), ("history", "varying")]
_NEEDS += [("varying", "id"), ("interval", "stop")]
_NEEDS += [("per_subject", "out"), ("figure_format", "out")]
_NOT_PER_PROTOCOL = {
    "separable": "the parts of an effect are not identified once treatment moves the covariates",
    "benchmark": "its bound is for the choice of treatment at time zero alone",
    "lost": "its factors are for a treatment that is fixed at time zero. Give those as censored",
} | dict.fromkeys(
    _OF_HAZARDS,
    "its hazards are those of person-periods, and no one has a single curve from time zero",
)


@dataclass(frozen=True)
class Settings:
    """`given` has the options that differ from their defaults, for the record."""

    cohort: CohortSpec
    fitting: FittingSpec
    estimand: EstimandSpec
    output: OutputSpec
    given: Mapping[str, Any]

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Settings:
        options = {name: value for name, value in options.items() if value is not None}
        if not options.pop("importance", True):
            options["no_importance"] = True
        for name in options.keys() - OPTIONS.keys():
            raise InputError(f"There is no option {name!r}. {suggestion(name, OPTIONS)}")
        values = {name: checked_option(name, options[name]) for name in OPTIONS if name in options}
        given = {name: value for name, value in values.items() if value != DEFAULTS[name]}

        def spec(kind: type[Spec], **parts: object) -> Spec:
            own = given.keys() & kind.__annotations__
            return kind(**{name: given[name] for name in own}, **parts)

        cohort = spec(CohortSpec, source=spec(SourceSpec))
        _check_roles(cohort)
        for conflict in (*conflicts(given), *unmet_needs(given)):
            raise InputError(conflict.message).at(conflict.one, conflict.other)
        return cls(cohort, spec(FittingSpec), spec(EstimandSpec), spec(OutputSpec), given)


def _check_roles(spec: CohortSpec) -> None:
    if spec.status is None and not spec.event:
        by_dates = f"Or give each cause's dates with {option('event')}."
        raise refusal("status", f"is needed: name its column. {by_dates}")
    if spec.arm_column is None:
        raise refusal("treatment", "is needed: name its column.")
    if not spec.horizon:
        raise refusal("horizon", "is needed: the time up to which losses are counted.")
    if (spec.start is not None) + (spec.end is not None) != (2 if spec.time is None else 0):
        raise InputError(
            f"Give the follow-up either as {option('time')}, or as {option('start')} and "
            f"{option('end')}."
        ).at("time", "start", "end")
    if bool(spec.covariates or spec.varying) == bool(spec.unadjusted):
        raise InputError(
            f"Give either {option('covariates')} to adjust for, or {option('unadjusted', True)}."
        ).at("covariates", "unadjusted")


def checked_option(name: str, value: Any) -> Any:
    """The value as a field holds it. All that does not rest on other options is checked here."""
    declared = OPTIONS[name]
    if value is None:
        return None
    if declared.accepts not in ("Data", "object", "NuisancePredictions") and name != "nuisance":
        check_magnitude(value, option(name))
    if name == "na_values" and isinstance(value, Mapping):
        value = [f"{column}={one}" for column, some in value.items() for one in several(some)]
    if declared.takes_several:
        value = several(value)
    if declared.form == "mapping":
        if not isinstance(value, Mapping):
            raise InputError(f"{name} must be a dict such as {{{declared.example_key!r}: ...}}.")
        value = {str(key): one for key, one in value.items()}
    if declared.choices and value not in declared.choices:
        choices = listing(declared.choices)
        raise refusal(name, f"must be one of {choices}, not {value!r}.")
    if declared.lowest is not None:
        value = whole_number(name, value, declared.lowest)
    if declared.counts is not None:
        require_within(value, declared.counts, option(name), "Give fewer.")
    return OWN_CHECKS[name](value) if name in OWN_CHECKS else value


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
    if one in ("randomised", "propensity") and other in MODELS:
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
    if one == "propensity" and other in MODELS:
        return f"With {first} the treatment needs no model. Leave out that of {second}."
    if "external_predictions" in (one, other) and one != "unadjusted":
        return (
            f"{first} and {second} cannot go together: one set of predictions cannot serve "
            "several fits. Leave one out."
        )
    if one == "min_count":
        return f"{second} keeps values for each person, which {first} forbids. Leave one out."
    if other == "population":
        return (
            f"{second} needs {option('covariates')}: without them, the arms are taken to be alike."
        )
    if one == "missing":
        first, second = second, first
    return f"{second} has no use with {first}. Leave one out."


def _spelt(name: str, given: Given) -> str:
    return option(name, "impute" if name == "missing" else given.get(name) is True or None)
