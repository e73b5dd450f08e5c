"""What was run, on what, and with which versions."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from ..cohort import Cohort
from ..cohort.build import Selection
from ..cohort.records.reading import Derived
from ..cohort.status import BLANK
from ..core.document import Provenance, Row
from ..core.options import flag
from ..core.options.settings import OPTIONS, Settings
from ..core.options.values import InMemory
from ..estimators.estimator import Estimation
from ..estimators.preparation import named_causes
from ..method.extensions.effect_model import SPLITS
from ..r.lock import lock_differences
from ..r.versions import versions
from ..results.characters import encodable
from ..tables.times.units import TimeUnit
from .examples import find_example


@dataclass(frozen=True)
class Origin:
    file: str | None  # as the user wrote it
    path: str | None
    derived: Sequence[Derived] = ()
    study_command: str | None = None


def provenance(
    settings: Settings,
    estimation: Estimation,
    selection: Selection,
    seed: int,
    origin: Origin,
    accepted: list[str],
) -> Provenance:
    cohort, plan = estimation.cohort, estimation.plan
    recorded = {
        name: _as_text(getattr(settings, name))
        for name, declared in OPTIONS.items()
        if not declared.operational
    }
    recorded.update(
        learners=None if settings.unadjusted else settings.preset,
        folds=estimation.fold_count if plan.uses_folds else None,
        grid=estimation.grid_points,
        min_probability=estimation.estimand.min_probability,
        time_unit=selection.time_unit.name,
        treatment=_as_text(settings.arm_column),
        control=cohort.arms[0],
        treated=cohort.arms[1] if len(cohort.arms) == 2 else cohort.arms[1:],
        censored=cohort.censored,
        desired=[cohort.causes[one] for one in cohort.desired],
        imputations=len(cohort.imputed) or None,
        seed=seed,
    )
    if settings.varying or cohort.only_for_subgroups:
        recorded["covariates"] = cohort.covariates.names
    recorded["interval"] = cohort.strategy.interval
    # None has no spelling at the prompt: it either meant a blank, or had no effect.
    censored = [one for one in settings.censored if one is not None or BLANK in cohort.censored]
    as_run = replace(
        settings, seed=seed, censored=tuple("" if one is None else one for one in censored)
    )
    given = {name: value for name, value in as_run.given().items() if name in recorded}
    return {
        "n": len(cohort),
        "rows": selection.counts,
        "data": find_example(settings.example).credit if settings.example else origin.file,
        "derived": [_described(one, selection.time_unit) for one in origin.derived],
        "accepted": accepted,
        "adjusted_for_subgroups": [cohort.covariates.names[at] for at in cohort.only_for_subgroups],
        "time_remark": selection.time_unit.remark(),
        "has_rounded_stops": False,
        "causes": list(cohort.causes),
        "lead_cause": lead_cause(cohort, settings),
        "settings": recorded,
        "nuisances": {target: plan.describe(target) for target in plan.learners},
        "seed": seed,
        "benefit_splits": SPLITS,
        "command": origin.study_command or _command(given, origin.file),
        "versions": versions(),
        "lock_differences": lock_differences(versions()),
    }


def lead_cause(cohort: Cohort, settings: Settings) -> str:
    events = cohort.events(cast(float, settings.horizon[-1]))[:, 1:].sum(axis=0)
    return cohort.causes[(*named_causes(cohort, settings), int(events.argmax()))[0]]


def _described(derived: Derived, unit: TimeUnit) -> Row:
    within = None if derived.within is None else unit.horizon(derived.within)
    about = dict(column=derived.name, summary=derived.summary, records=derived.records.name)
    return about | dict(codes=list(derived.codes), within=within, where=list(derived.where))


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_text(item) for name, item in value.items()}
    if isinstance(value, (tuple, list)):
        return [_as_text(item) for item in value]
    return value if isinstance(value, (str, int, float, type(None))) else str(value)


def _command(given: dict[str, Any], source: str | None) -> str:
    """A shell command where the data are a file or an example, and otherwise a Python call."""
    objects = any(not isinstance(one, str) for one in given.get("nuisance", {}).values())
    if (
        objects
        or isinstance(given.get("history"), InMemory)
        or (source is None and "example" not in given)
    ):
        data = [] if "example" in given else ["data" if source is None else repr(source)]
        options = [f"{name}={value!r}" for name, value in given.items()]
        return f"lyl.estimate({', '.join(data + options)})"
    words = ["lyl", "estimate", *([source] if source else [])]
    for name, value in given.items():
        if value is True and name != "control":
            words.append(flag(name))
            continue
        if isinstance(value, dict):
            items = [
                f"{_protected(key, '=')}={_joined(one) if isinstance(one, tuple) else one}"
                for key, one in value.items()
            ]
        elif isinstance(value, tuple):
            items = [
                str(one).removesuffix(".0") if name == "horizon" else str(one) for one in value
            ]
            if OPTIONS[name].form != "repeated":
                items = [_joined(items)]
        else:
            items = [str(value)]
        for item in items:
            words += [f"{flag(name)}={item}"] if item.startswith("-") else [flag(name), item]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Bash's $'...' spells the bytes of a name that is not UTF-8."""
    if encodable(word) == word:
        return shlex.quote(word)
    return "$'" + encodable(word.replace("\\", "\\\\").replace("'", "\\'")) + "'"


def _joined(items: Sequence[Any]) -> str:
    return ",".join(_protected(str(one), ",") for one in items)


def _protected(text: str, mark: str) -> str:
    return f"`{text}`" if mark in text else text
