"""Parsing an analysis's options, once, into its specifications."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, TypeVar

from ...errors import InputError, listing, suggestion
from ..limits import require_within
from . import option, refusal
from .conflicts import conflicts, unmet_needs
from .declaration import Option
from .specs import CohortSpec, EstimandSpec, FittingSpec, OutputSpec, SourceSpec
from .values import OWN_CHECKS, check_magnitude, several, whole_number

Spec = TypeVar("Spec")
_FIELDS = [
    field
    for spec in (CohortSpec, SourceSpec, FittingSpec, EstimandSpec, OutputSpec)
    for field in fields(spec)
    if "option" in field.metadata
]
OPTIONS: dict[str, Option] = {field.name: field.metadata["option"] for field in _FIELDS}
DEFAULTS = {field.name: {} if field.default is MISSING else field.default for field in _FIELDS}
RECORDED_DEFAULTS = {name: DEFAULTS[name] for name in OPTIONS if not OPTIONS[name].operational}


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
    if declared.accepts not in ("Data", "object") and name != "nuisance":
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
