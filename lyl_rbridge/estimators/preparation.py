"""From the options to an estimation. All that can be refused is refused before any fitting."""

from dataclasses import replace
from typing import cast

import numpy as np

from ..cohort import Cohort
from ..cohort.feasibility import check_folds, check_follow_up
from ..core import tuning
from ..core.notes import note
from ..core.options import OVERLAP, option
from ..core.options.settings import Settings
from ..errors import InputError, concerning
from ..learners.boosting import Boosted
from ..learners.forests import Forest
from ..method.estimand import Estimand
from ..method.grid import separate_grids, shared_grid
from ..r.versions import IMPUTER_PACKAGE, require_package
from ..tables.labels import require_level
from .benefit import PARTS
from .estimator import Estimation
from .importance.screening import importance_groups, screen
from .strategies import fitting_for


@concerning("models")
def prepare(cohort: Cohort, settings: Settings, horizons: tuple[float, ...]) -> Estimation:
    check_follow_up(cohort, horizons[-1], settings.time_unit)
    if settings.separable and len(cohort.causes) == 1:
        raise InputError(
            f"{option('separable', True)} needs a competing cause, and there is only "
            f"{cohort.causes[0]!r}. Leave it out: the whole effect is direct."
        )
    if cohort.is_lost is not None and not np.any(cohort.is_lost & (cohort.time < horizons[-1])):
        note("no_one_lost")
    if settings.benefit and cohort.clusters is not None and cohort.clusters.max() + 1 < PARTS:
        raise InputError(
            f"{option('benefit', True)} learns from some clusters and tests on others, so it needs "
            f"{PARTS} or more. If they are a few centres, make them a covariate."
        )
    causes = _importance_causes(cohort, settings)
    if cohort.needs_imputing:
        require_package(IMPUTER_PACKAGE, f"or give {option('missing', 'drop')}")
    filled = replace(cohort, covariates=cohort.covariates.roughly_filled())
    fitting = fitting_for(cohort)
    plan = fitting.plan(filled, settings, horizons[-1])
    fold_count = _fold_count(cohort, settings) if plan.uses_folds else 1
    check_folds(cohort, fold_count)
    if not plan.uses_folds and (settings.folds or cohort.fold_labels):
        note("folds_unused")
    elif fold_count == 1 and plan.uses_folds and plan.needs_all_rows:
        raise InputError(
            "A super learner (a stack) needs held-out rows: use 2 folds or more, or "
            f"{option('learners', 'cox')}."
        )
    elif (
        fold_count == 1
        and plan.uses_folds
        and any(isinstance(p, (Forest, Boosted)) for p in plan.parts())
    ):
        note("forests_in_sample")
    algorithm = fitting.algorithm(plan)
    points = settings.grid or algorithm.grid_points
    # The Aalen-Johansen estimate takes every time.
    most = None if settings.unadjusted and not settings.grid else points
    if algorithm.rounds_times:
        grid = shared_grid(cohort.time, horizons, points, cohort.weights)
    else:
        grid = separate_grids(cohort.time, horizons, most, cohort.weights)
    groups = importance_groups(cohort, settings)
    modifiers, unidentified = screen(cohort, groups) if causes else ((), {})
    bound = settings.min_probability or _default_bound(cohort, settings)
    estimand = Estimand(cohort, grid, bound, causes, modifiers, unidentified, settings.separable)
    estimand = fitting.adapted(replace(estimand, importance_groups=groups))
    for_overlap = plan.balances_propensity and settings.population == OVERLAP
    return Estimation(estimand, plan, algorithm, fold_count, most, for_overlap=for_overlap)


def prepare_crude(cohort: Cohort, settings: Settings) -> Estimation:
    """The same subjects, weights and clusters, without covariates."""
    bare = replace(cohort.covariates, values=np.empty((len(cohort), 0)), columns=())
    cohort = replace(
        cohort,
        covariates=bare,
        groups={},
        imputed=(),
        is_lost=None,
        folds=None,
        fold_labels=(),
        only_for_subgroups=(),
    )
    kept: tuple[str, ...] = (
        "time",
        "start",
        "end",
        "status",
        "event",
        "treatment",
        "treatment_start",
    )
    kept += ("horizon", "time_unit")
    plain = Settings(unadjusted=True, **{name: getattr(settings, name) for name in kept})
    crude = prepare(cohort, plain, cast(tuple[float, ...], settings.horizon))
    return replace(crude, estimand=replace(crude.estimand, has_curves=False))


def _fold_count(cohort: Cohort, settings: Settings) -> int:
    """By default, no more than there are clusters."""
    if cohort.fold_labels or cohort.clusters is None or settings.folds:
        return len(cohort.fold_labels) or settings.fold_count
    return min(settings.fold_count, int(cohort.clusters.max()) + 1)


def _default_bound(cohort: Cohort, settings: Settings) -> float:
    """Unadjusted weights need no bound, and a rare arm's ordinary propensity must stay clear."""
    if settings.unadjusted:
        return 0.0
    shares = np.bincount(cohort.treatment, cohort.weights) / len(cohort)
    return float(min(tuning.MIN_PROBABILITY, shares.min() / 10))


def named_causes(cohort: Cohort, settings: Settings) -> tuple[int, ...]:
    """Those that --cause names one by one."""
    wants_all = "all" in settings.cause and "all" not in cohort.causes
    named = [
        require_level(one, cohort.causes, cohort.cause_aliases, option("cause"), settings.status)
        for one in settings.cause
        if not (wants_all and one == "all")
    ]
    return tuple(dict.fromkeys(map(cohort.causes.index, named)))


def _importance_causes(cohort: Cohort, settings: Settings) -> tuple[int, ...]:
    named = named_causes(cohort, settings)
    if not settings.wants_importance:
        return ()
    if "all" in settings.cause and "all" not in cohort.causes:
        return tuple(range(len(cohort.causes)))
    return named or (0,)
