"""The tasks of one candidate learner for one nuisance, and what comes of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..core import tuning
from ..core.notes import Note, located
from ..core.types import Floats, Ints
from ..errors import LearnerError
from ..learners.combined import mean_of
from ..learners.composite import Candidate, OutOfBag, Stack
from ..learners.forests import Forest
from ..learners.interface import StandAlone
from . import held_out
from .models import Keeper
from .out_of_bag import OutOfBagFit, batch_sizes
from .predictions import HAZARD_TYPE, Prediction, room_for
from .sample import Nuisance, Sample
from .workers.tasks import Output, Task, Work, models_of, notes_of, pickled


@dataclass(frozen=True)
class CandidateFit:
    """It has a `prediction` for every row, unless it failed or is only a pilot.

    The `pilots` are some rows, each with quick predictions for its own stratum.
    """

    candidate: Candidate
    notes: list[Note]
    error: str | None
    prediction: Prediction | None = None
    node_sizes: list[int | None] = field(default_factory=list)
    pilots: list[tuple[Ints, Floats]] = field(default_factory=list)
    models: list[StandAlone] = field(default_factory=list)  # each fold's, if they are kept

    @property
    def has_diverged(self) -> bool:
        return any(one.kind == "diverged" for one in self.notes)


@dataclass(frozen=True)
class CandidateTasks:
    sample: Sample
    nuisance: Nuisance
    candidate: Candidate
    name: str

    def predict(self) -> Work[CandidateFit]:
        if isinstance(self.candidate, OutOfBag):
            return (yield from self._grow(self.candidate.learner))
        groups = held_out.fold_groups(self.sample, self.candidate)
        names = ["all folds"] if len(groups) == 1 else [self.sample.place(f) for (f,) in groups]
        parts = {name: (self.candidate, folds) for name, folds in zip(names, groups, strict=True)}
        outputs = yield self._tasks(held_out.predict_folds, parts)
        if (fit := self._fit_from(outputs)).error:
            return fit
        prediction = held_out.joined(self.sample, self.nuisance, groups, outputs)
        return replace(fit, prediction=prediction, models=models_of(outputs))

    def pilot(self) -> Work[CandidateFit]:
        if isinstance(self.candidate, OutOfBag):
            parts = {f"pilot {part + 1}": (self.candidate.learner, part) for part in self._parts}
            outputs = yield self._tasks(_pilot, parts)
        else:
            outputs = yield self._tasks(held_out.pilot, {"pilot": (self.candidate,)})
        pilots = [(one.arrays["rows"], one.arrays["values"]) for one in outputs if one.arrays]
        return replace(self._fit_from(outputs), pilots=pilots)

    @property
    def _parts(self) -> range:
        """A hazard has a forest for each stratum."""
        return range(1 if self.nuisance.times is None else self.sample.strata.count)

    def _grow(self, forest: Forest) -> Work[CandidateFit]:
        rows = len(self.sample)
        parts = {f"forest {part + 1}": (forest, part) for part in self._parts}
        sized = grown = yield self._tasks(
            _node_size if rows > tuning.LARGE_COHORT else _whole, parts
        )
        fit = self._fit_from(sized)
        if rows > tuning.LARGE_COHORT and not fit.error:
            batches = {
                f"{name}, batch {batch + 1}": (*arguments, size.facts["node_size"], batch, trees)
                for (name, arguments), size in zip(parts.items(), sized, strict=True)
                for batch, trees in enumerate(batch_sizes(forest, rows))
            }
            grown = yield self._tasks(_batch, batches)
            fit = self._fit_from(sized + grown)
        if fit.error:
            return fit
        values, each = room_for(self.sample, self.nuisance, rows), len(grown) // len(parts)
        for part, own in enumerate(np.atleast_2d(values)):
            own[:] = sum(one.arrays.pop("values") for one in grown[part * each :][:each]) / each
        node_sizes = [one.facts["node_size"] for one in sized]
        models = self._as_one(models_of(grown), each) if self.nuisance.keeps_models else []
        return replace(fit, prediction=Prediction(values), node_sizes=node_sizes, models=models)

    def _as_one(self, batches: list[StandAlone], each: int) -> list[StandAlone]:
        """The same forests serve every fold. `batches` has `each` for every stratum."""
        forests = [mean_of(batches[start : start + each]) for start in range(0, len(batches), each)]
        whole = forests[0]
        if self.nuisance.times is not None:
            keeper = Keeper(replace(self.sample, folds=0 * self.sample.folds), self.nuisance)
            whole = keeper.by_stratum(repr(self.candidate), 0, forests)
        return [whole for _ in self.sample.fold_numbers]

    def _tasks(
        self, work: Callable[..., Output], parts: Mapping[str, tuple[object, ...]]
    ) -> list[Task]:
        shared = (k for k, one in enumerate(self.sample.nuisances) if one is self.nuisance)
        given = next(shared, self.nuisance)
        return [
            Task(f"{self.name}, {name}", _run, (given, work, *arguments))
            for name, arguments in parts.items()
        ]

    def _fit_from(self, outputs: list[Output]) -> CandidateFit:
        error = next((one.facts["error"] for one in outputs if "error" in one.facts), None)
        return CandidateFit(self.candidate, notes_of(outputs), error)


def _run(
    sample: Sample, given: Nuisance | int, work: Callable[..., Output], *more: object
) -> Output:
    """A super learner can do without a candidate, so there a failure is an output like others."""
    nuisance = sample.nuisances[given] if isinstance(given, int) else given
    if not isinstance(nuisance.specification, Stack):
        with located(nuisance.name):
            return work(sample, nuisance, *more)
    try:
        return work(sample, nuisance, *more)
    except LearnerError as error:
        return Output(facts={"error": str(error)})


def _forest(sample: Sample, nuisance: Nuisance, forest: Forest, part: int) -> OutOfBagFit:
    training, seed = nuisance.among, nuisance.seed
    if nuisance.times is not None:
        training, seed = sample.strata.codes == part, sample.strata.seed(part, seed)
    data = (nuisance.features(sample.features), nuisance.outcome, nuisance.times)
    kept: list[StandAlone] | None = [] if nuisance.keeps_models else None
    rows = np.flatnonzero(training)
    return OutOfBagFit(forest, *data, rows, sample.clusters, seed, nuisance.delay, kept)


def _compact(values: Floats) -> Floats:
    return values if values.ndim == 1 else values.astype(HAZARD_TYPE)


def _whole(sample: Sample, nuisance: Nuisance, forest: Forest, part: int) -> Output:
    values, node_size = (fit := _forest(sample, nuisance, forest, part)).predict()
    models = pickled(fit.kept) if fit.kept else None
    return Output({"values": _compact(values)}, {"node_size": node_size}, models=models)


def _pilot(sample: Sample, nuisance: Nuisance, forest: Forest, part: int) -> Output:
    if (found := _forest(sample, nuisance, forest, part).pilot()) is None:
        return Output()
    return Output({"rows": found[0], "values": _compact(found[1])})


def _node_size(sample: Sample, nuisance: Nuisance, forest: Forest, part: int) -> Output:
    return Output(facts={"node_size": _forest(sample, nuisance, forest, part).node_size()})


def _batch(
    sample: Sample,
    nuisance: Nuisance,
    forest: Forest,
    part: int,
    node_size: int | None,
    batch: int,
    trees: int,
) -> Output:
    values = (fit := _forest(sample, nuisance, forest, part)).predict_batch(node_size, batch, trees)
    return Output({"values": _compact(values)}, models=pickled(fit.kept) if fit.kept else None)
