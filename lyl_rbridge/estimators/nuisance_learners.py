"""Which learner fits which nuisance."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from ..cohort import Cohort
from ..core.document.names import (
    CATE,
    CENSORING,
    COVARIATES,
    SHARED_RIDGE_OR,
    STOP,
    TREATMENT,
    cause_target,
)
from ..core.notes import gather_notes
from ..core.options import option
from ..core.options.settings import Settings
from ..core.types import Ints
from ..errors import InputError, suggestion
from ..learners import OutOfBag, PerArm, Stack
from ..learners.base import Kind, Learner, require_count
from ..learners.catalogue import per_arm, resolve
from ..learners.composite import Specification, members
from ..learners.regression import CoxPH, Logistic, RegressionModel
from ..tables.labels import match_level
from .presets import UNADJUSTED, Shortcut, preset

T = TypeVar("T")
_KINDS: dict[str, Kind] = {
    TREATMENT: "probability",
    STOP: "probability",
    CATE: "mean",
    COVARIATES: "mean",
}


@dataclass(frozen=True)
class Plan:
    """A learner for each target: `cause:LABEL`, censoring, treatment, stop, cate and covariates."""

    learners: dict[str, Specification]
    # It changes no stored task, so it stays out of `identity`.
    shortcut: Shortcut | None = dataclasses.field(default=None, repr=False)

    @property
    def cause_targets(self) -> list[str]:
        return [target for target in self.learners if target not in (*_KINDS, CENSORING)]

    @property
    def hazard_targets(self) -> list[str]:
        return [*self.cause_targets, CENSORING]

    @property
    def statuses(self) -> dict[str, int]:
        """The status that is each hazard's event."""
        return {CENSORING: 0, **{one: j for j, one in enumerate(self.cause_targets, start=1)}}

    def parts(self) -> Iterator[Specification]:
        for specification in self.learners.values():
            yield from members(specification)

    @property
    def needs_all_rows(self) -> bool:
        """Super learners and out-of-bag forests cannot go fold by fold."""
        return any(isinstance(part, (Stack, OutOfBag)) for part in self.parts())

    @property
    def balances_propensity(self) -> bool:
        specification = self.learners[TREATMENT]
        return isinstance(specification, Stack) and specification.balanced

    @property
    def has_users_code(self) -> bool:
        return any(isinstance(part, Learner) and part.is_users_own for part in self.parts())

    @property
    def users_code(self) -> frozenset[str]:
        found = (part.users_code() for part in self.parts() if isinstance(part, Learner))
        return frozenset(filter(None, found))

    @property
    def uses_folds(self) -> bool:
        return not all(isinstance(one, OutOfBag) for one in self.learners.values())

    def describe(self, target: str) -> str:
        is_shared = self.shortcut == "ridge" and target in (CATE, COVARIATES)
        return f"{SHARED_RIDGE_OR if is_shared else ''}{self.learners[target]!r}"

    def identity(self) -> object:
        return repr(self), [part.identity() for part in self.parts() if isinstance(part, Learner)]


def make_plan(
    cohort: Cohort,
    settings: Settings,
    horizon: float,
    person_periods: Cohort | None = None,
    stops: Ints | None = None,
) -> Plan:
    """A sustained strategy gives the rows that its hazards learn from, and each arm's stops."""
    base = UNADJUSTED if settings.unadjusted else preset(settings.preset, cohort)
    later, of_later = cohort, base
    if person_periods is not None:
        with gather_notes():  # the other preset has said it all
            later, of_later = person_periods, preset(settings.preset, person_periods, True)
    censorings, *events = cohort.events(horizon).T
    given: dict[str, object] = {
        cause_target(one): of_later.hazard(count) for one, count in zip(cohort.causes, events)
    }
    given[CENSORING] = of_later.hazard(censorings if stops is None else censorings - stops)
    given[TREATMENT] = base.propensity
    if stops is not None:
        given[STOP] = of_later.stopping(int(stops.max()))
    if settings.randomised:
        given[TREATMENT] = UNADJUSTED.propensity
    if settings.wants_importance:
        given[CATE] = given[COVARIATES] = base.regression()
    own = _by_target(settings.nuisance, cohort, given)
    given.update(own)
    chosen = {target: resolve(one, _KINDS.get(target, "hazard")) for target, one in given.items()}
    formulas = _by_target(settings.formula, cohort, chosen)
    for target, formula in formulas.items():
        chosen[target] = _with_formula(chosen[target], formula, target)
    added = [cohort.covariates.names[at] for at in cohort.only_for_subgroups]
    chosen = {target: _with_terms(one, added) for target, one in chosen.items()}
    for target in Plan(chosen).hazard_targets:
        chosen[target] = _with_metalearner(chosen[target], settings.metalearner)
    for target, specification in chosen.items():
        _check(specification, target, cohort if target in (TREATMENT, CATE, COVARIATES) else later)
    return Plan(chosen, None if {CATE, COVARIATES} & set(own) else base.shortcut)


def _by_target(named: Mapping[str, T], cohort: Cohort, targets: Container[str]) -> dict[str, T]:
    """The general comes before the particular, so that one cause can be an exception."""
    names = sorted(named, key=lambda name: name != "causes")
    return {target: named[name] for name in names for target in _targets(name, cohort, targets)}


def _targets(name: str, cohort: Cohort, targets: Container[str]) -> list[str]:
    causes = [cause_target(label) for label in cohort.causes]
    reserved = name in ("causes", CENSORING, *_KINDS) and (name != STOP or STOP in targets)
    if reserved and name in cohort.causes:
        raise InputError(f"{name!r} names both a cause and a nuisance. Relabel the cause.")
    if name == "causes":
        return causes
    if not reserved and (cause := match_level(name, cohort.causes, cohort.cause_aliases)):
        return [cause_target(cause)]
    if name in targets:
        return [name]
    if reserved:
        raise InputError(f"The nuisance {name!r} serves importance, which is switched off.")
    if name == STOP:
        raise InputError(f"The nuisance {name!r} needs {option('stop')}.")
    known = [*cohort.causes, "causes", CENSORING, *_KINDS]
    raise InputError(f"There is no nuisance {name!r}. {suggestion(name, known)}")


def _with_formula(specification: Specification, formula: str, target: str) -> Specification:
    if isinstance(specification, Stack):
        candidate = Logistic(formula) if target in (TREATMENT, STOP) else CoxPH(formula)
        return Stack([candidate, *specification.candidates], specification.balanced)
    if isinstance(specification, PerArm):
        return PerArm(_model_with_formula(specification.learner, formula, target))
    return _model_with_formula(specification, formula, target)


def _model_with_formula(specification: Specification, formula: str, target: str) -> Learner:
    if not isinstance(specification, RegressionModel) or specification.formula is not None:
        raise InputError(
            f"The formula for {target} cannot be used by {specification!r}. Use "
            f"{option('learners', 'cox')}, or give that nuisance a regression model with "
            f"{option('nuisance')}."
        )
    return dataclasses.replace(specification, formula=formula)


def _with_terms(specification: Specification, names: list[str]) -> Specification:
    """A formula gains a main effect for each of these columns."""
    if not names:
        return specification
    if isinstance(specification, Stack):
        candidates: list[Any] = [_with_terms(one, names) for one in specification.candidates]
        return Stack(candidates, specification.balanced)
    if isinstance(specification, PerArm):
        return PerArm(cast(Learner, _with_terms(specification.learner, names)))
    if not isinstance(specification, RegressionModel) or specification.formula is None:
        return specification
    quoted = ["`" + re.sub(r"([`\\])", r"\\\1", name) + "`" for name in names]
    return dataclasses.replace(specification, formula=" + ".join([specification.formula, *quoted]))


def _with_metalearner(specification: Specification, metalearner: str | None) -> Specification:
    if metalearner == "S" and any(
        isinstance(part, (PerArm, OutOfBag)) for part in members(specification)
    ):
        raise InputError(
            f"{specification!r} fits per arm, so cannot be an S-learner. Leave out "
            f"{option('metalearner')}, or use the learners cox or rf."
        )
    return per_arm(specification) if metalearner == "T" else specification


def _check(specification: Specification, target: str, cohort: Cohort, shared: bool = True) -> None:
    if isinstance(specification, Stack):
        for candidate in specification.candidates:
            _check(candidate, target, cohort)
    elif isinstance(specification, (PerArm, OutOfBag)):
        _check(specification.learner, target, cohort, shared=False)
    elif target in (CATE, COVARIATES) and getattr(specification, "formula", None):
        raise InputError(f"{target} takes no formula: its columns change with each covariate.")
    else:
        require_count(specification, "seed")
        with_treatment = shared and specification.kind == "hazard"
        specification.check(cohort.with_treatment() if with_treatment else cohort.covariates)
