"""Setting up the cross-fitting of a cohort, and running it as often as asked."""

from dataclasses import dataclass, replace
from itertools import product
from typing import cast

import numpy as np

from ..common.seeds import derive_seed
from ..document import LearnerRow
from ..errors import InputError, LearnerError, concerning
from ..imputation import impute
from ..inputs.cohort import Cohort
from ..inputs.feasibility import check_folds, check_follow_up
from ..inputs.labels import require_level
from ..learners.forests import Forest
from ..maths.grid import separate_grids, shared_grid
from ..notes import note
from ..options.settings import Settings
from ..r.versions import IMPUTER_PACKAGE, require_package
from ..workers.checkpoints import fingerprint
from ..workers.runner import Runner
from . import by_fold, by_nuisance
from .folds import draw_folds
from .modifiers import screen
from .plan import make_plan
from .problem import Problem, located, raise_notes
from .scores import Scores

GRID_POINTS = 100
ROUNDED_GRID_POINTS = 50
MIN_PROBABILITY = 0.01


@dataclass(frozen=True)
class CrossFitting:
    """`problem` lacks only its folds and seed, which each repeat draws."""

    problem: Problem
    unidentified: dict[int, str]
    fold_count: int
    grid_points: int | None
    places: tuple[str, ...] = ()  # what tells its tasks and warnings from the main fit's

    def key(self) -> str:
        """A fingerprint of the data and of the settings that decide the fits."""
        problem, cohort = self.problem, self.problem.cohort
        data = [cohort.time, cohort.status, cohort.treatment, cohort.covariates.values]
        data += [cohort.weights, *(one.covariates.values for one in cohort.imputed)]
        if cohort.needs_imputing:  # the imputation model has the subgroups in it
            data += [groups.codes for groups in cohort.groups.values()]
        labels = [cohort.with_treatment(slice(0)).columns, cohort.causes, cohort.fold_labels]
        fitting: list[object] = [
            problem.plan.identity(),
            problem.modifiers,
            problem.importance_causes,
        ]
        fitting.append(problem.separable and not problem.plan.by_nuisance)  # those tasks score
        grid = [problem.grid.times, problem.grid.horizons, self.grid_points]
        splits = [cohort.folds, cohort.clusters, self.fold_count, problem.min_probability]
        return fingerprint(*data, *labels, *fitting, *grid, *splits)

    def imputed(self, count: int, runner: Runner, seed: int) -> "CrossFitting":
        cohort = impute(self.problem.cohort, count, runner, seed)
        return replace(self, problem=replace(self.problem, cohort=cohort))

    def without(self, position: int, seed: int) -> "CrossFitting":
        """For the effects alone, with a covariate shuffled. Unlike dropping it, that suits every
        formula and learner, and leaves them as much to overfit."""
        cohort = self.problem.cohort.with_shuffled(position, derive_seed(seed, "shuffle"))
        problem = replace(self.problem, cohort=cohort, modifiers=(), importance_causes=())
        problem = replace(problem, separable=False, has_curves=False)
        return replace(
            self, problem=problem, places=(f"without {cohort.covariates.names[position]!r}",)
        )

    def run(self, runner: Runner, seed: int, repeats: int) -> tuple[list[Scores], list[LearnerRow]]:
        """The scores by imputation and then repeat, and the first fit's table of learners.

        All imputations have the same folds and seeds, so that only their values tell them apart.
        """
        engine = by_nuisance if self.problem.plan.by_nuisance else by_fold
        all_scores, facts = [], []
        for (k, cohort), repeat in product(
            enumerate(self.problem.cohort.completed), range(repeats)
        ):
            own_seed = derive_seed(seed, repeat)
            folds = draw_folds(cohort, self.fold_count, own_seed)
            problem = replace(self.problem, cohort=cohort, folds=folds, seed=own_seed)
            places = list(self.places)
            places += [f"imputation {k + 1}"] if self.problem.cohort.imputed else []
            places += [f"repeat {repeat + 1}"] if repeat else []
            prefix = "".join(f"{place}, " for place in places)
            scores, outputs = engine.cross_fit(problem, runner, prefix)
            if not all(np.isfinite(values).all() for values in scores.arrays().values()):
                raise LearnerError("The learners gave values that are not finite. Try other ones.")
            all_scores.append(scores)
            with located(place=", ".join(places)):
                raise_notes(outputs)
            facts.append([output.facts for output in outputs])
        return all_scores, [row for task in facts[0] for row in task.get("learners", [])]


@concerning("models")
def prepare(cohort: Cohort, settings: Settings, horizons: tuple[float, ...]) -> CrossFitting:
    """Everything that can be refused is refused here, before any fitting."""
    check_follow_up(cohort, horizons[-1], settings.time_unit)
    if settings.separable and len(cohort.causes) == 1:
        raise InputError(
            f"--separable needs a competing cause, and there is only {cohort.causes[0]!r}. "
            "Leave it out: the whole effect is direct."
        )
    causes = _importance_causes(cohort, settings)
    if cohort.needs_imputing:
        require_package(IMPUTER_PACKAGE, "or give --missing drop")
    filled = replace(cohort, covariates=cohort.covariates.roughly_filled())
    plan = make_plan(filled, settings, horizons[-1])
    fold_count = (len(cohort.fold_labels) or settings.fold_count) if plan.uses_folds else 1
    check_folds(cohort, fold_count)
    if not plan.uses_folds and (settings.folds or cohort.fold_labels):
        note("folds_unused")
    elif fold_count == 1 and plan.uses_folds and plan.by_nuisance:
        raise InputError("A stack needs held-out rows: use 2 folds or more, or --learners cox.")
    elif fold_count == 1 and plan.uses_folds and any(isinstance(p, Forest) for p in plan.parts()):
        note("forests_in_sample")
    follows_paper = not plan.by_nuisance
    if follows_paper:
        points = settings.grid or (None if settings.unadjusted else GRID_POINTS)
        grid = separate_grids(cohort.time, horizons, points, cohort.weights)
    else:
        points = settings.grid or ROUNDED_GRID_POINTS
        grid = shared_grid(cohort.time, horizons, points, cohort.weights)
    modifiers, unidentified = screen(cohort) if causes else ((), {})
    bound = settings.min_probability or _default_bound(cohort, settings)
    problem = Problem(
        cohort,
        plan,
        grid,
        np.zeros(0, dtype=int),
        modifiers,
        causes,
        bound,
        0,
        follows_paper,
        settings.separable,
    )
    return CrossFitting(problem, unidentified, fold_count, points)


def prepare_crude(cohort: Cohort, settings: Settings) -> CrossFitting:
    """The same subjects, weights and clusters, without covariates."""
    bare = replace(cohort.covariates, values=np.empty((len(cohort), 0)), columns=())
    cohort = replace(cohort, covariates=bare, groups={}, imputed=(), folds=None, fold_labels=())
    kept = ("time", "start", "end", "status", "treatment", "horizon", "time_unit")
    plain = Settings(unadjusted=True, **{name: getattr(settings, name) for name in kept})
    crude = prepare(cohort, plain, cast(tuple[float, ...], settings.horizon))
    return replace(crude, problem=replace(crude.problem, has_curves=False))


def _default_bound(cohort: Cohort, settings: Settings) -> float:
    """Unadjusted weights need no bound, and a rare arm's ordinary propensity must stay clear."""
    if settings.unadjusted:
        return 0.0
    shares = np.bincount(cohort.treatment, cohort.weights) / len(cohort)
    return float(min(MIN_PROBABILITY, shares.min() / 10))


def named_causes(cohort: Cohort, settings: Settings) -> tuple[int, ...]:
    """Those that --cause names one by one."""
    wants_all = "all" in settings.cause and "all" not in cohort.causes
    named = [
        require_level(one, cohort.causes, cohort.cause_aliases, "--cause", settings.status)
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
