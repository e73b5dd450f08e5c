"""The tasks of one candidate for one nuisance, and what comes of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..common.arrays import Floats, Ints
from ..document import LearnerRow
from ..errors import LearnerError
from ..learners.base import LARGE_COHORT
from ..learners.composite import Candidate, OutOfBag, Stack
from ..learners.forests import Forest
from ..workers.tasks import Output
from . import held_out
from .hazards import arm_seed
from .nuisances import Nuisance, Source
from .out_of_bag import OutOfBagFit, batch_sizes
from .predictions import HAZARD_TYPE, Prediction
from .problem import Problem, located
from .rounds import Step, Work


@dataclass
class Attempt:
    """A candidate's row in the table of learners, and its predictions unless it failed.

    A forest's `pilots` are some rows, each with quick predictions for its own arm.
    """

    source: Source
    nuisance: Nuisance
    candidate: Candidate
    name: str
    outputs: list[Output] = field(default_factory=list)
    prediction: Prediction | None = None
    pilots: list[tuple[Ints, Floats]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.row = LearnerRow(
            nuisance=self.nuisance.name,
            learner=repr(self.candidate),
            loss=None,
            weight=0.0,
            node_size=None,
            remark=None,
        )

    @property
    def error(self) -> str | None:
        return next((one.facts["error"] for one in self.outputs if "error" in one.facts), None)

    def predict(self) -> Work[None]:
        if isinstance(self.candidate, OutOfBag):
            return (yield from self._grow(self.candidate.learner))
        groups = held_out.fold_groups(self.nuisance, self.candidate)
        place = self.nuisance.problem.place
        names = ["all folds"] if len(groups) == 1 else [place(fold) for (fold,) in groups]
        steps = {name: (self.candidate, folds) for name, folds in zip(names, groups)}
        if outputs := (yield from self._round(held_out.predict_folds, steps)):
            self.prediction = held_out.joined(self.nuisance, groups, outputs)

    def pilot(self) -> Work[None]:
        assert isinstance(self.candidate, OutOfBag)
        steps = {f"pilot {part + 1}": (self.candidate.learner, part) for part in self._parts}
        outputs = yield from self._round(_pilot, steps)
        self.pilots = [(one.arrays["rows"], one.arrays["values"]) for one in outputs if one.arrays]

    @property
    def _parts(self) -> range:
        """A hazard has a forest for each arm."""
        return range(1 if self.nuisance.times is None else len(self.nuisance.problem.cohort.arms))

    def _grow(self, forest: Forest) -> Work[None]:
        rows = len(self.nuisance.outcome)
        steps = {f"forest {part + 1}": (forest, part) for part in self._parts}
        if rows <= LARGE_COHORT:
            sizes = grown = yield from self._round(_whole_forest, steps)
        else:
            sizes = yield from self._round(_node_size, steps)
            batches = {
                f"{name}, batch {batch + 1}": (*arguments, size.facts["node_size"], batch, trees)
                for (name, arguments), size in zip(steps.items(), sizes)
                for batch, trees in enumerate(batch_sizes(forest, rows))
            }
            grown = (yield from self._round(_batch, batches)) if batches else []
        if grown:
            values, each = self.nuisance.empty_predictions(rows), len(grown) // len(steps)
            for part, own in enumerate(np.atleast_2d(values)):
                own[:] = sum(one.arrays.pop("values") for one in grown[part * each :][:each]) / each
            self.prediction = Prediction(values)
            self.row["node_size"] = ", ".join(str(one.facts["node_size"] or "-") for one in sizes)

    def _round(
        self, work: Callable[..., Output], steps: Mapping[str, tuple[object, ...]]
    ) -> Work[list[Output]]:
        """The outputs, or none if any step failed."""
        outputs = yield [
            Step(f"{self.name}, {name}", _run, (self.source, work, *arguments))
            for name, arguments in steps.items()
        ]
        self.outputs += outputs
        return [] if self.error else outputs


def _run(problem: Problem, source: Source, work: Callable[..., Output], *more: object) -> Output:
    """A stack can do without a candidate, so there a failure is an output like any other."""
    nuisance = source(problem)
    if not isinstance(nuisance.specification, Stack):
        with located(nuisance.name):
            return work(nuisance, *more)
    try:
        return work(nuisance, *more)
    except LearnerError as error:
        return Output(facts={"error": str(error)})


def _fit(nuisance: Nuisance, forest: Forest, part: int) -> OutOfBagFit:
    cohort, training, seed = nuisance.problem.cohort, nuisance.among, nuisance.seed
    if nuisance.times is not None:
        training, seed = cohort.treatment == part, arm_seed(cohort, part, seed)
    data = (nuisance.features, nuisance.outcome, nuisance.times)
    return OutOfBagFit(forest, *data, np.flatnonzero(training), cohort.clusters, seed)


def _compact(values: Floats) -> Floats:
    return values if values.ndim == 1 else values.astype(HAZARD_TYPE)


def _whole_forest(nuisance: Nuisance, forest: Forest, part: int) -> Output:
    values, node_size = _fit(nuisance, forest, part).predict()
    return Output({"values": _compact(values)}, {"node_size": node_size})


def _pilot(nuisance: Nuisance, forest: Forest, part: int) -> Output:
    if (found := _fit(nuisance, forest, part).pilot()) is None:
        return Output()
    return Output({"rows": found[0], "values": _compact(found[1])})


def _node_size(nuisance: Nuisance, forest: Forest, part: int) -> Output:
    return Output(facts={"node_size": _fit(nuisance, forest, part).node_size()})


def _batch(
    nuisance: Nuisance, forest: Forest, part: int, node_size: int | None, batch: int, trees: int
) -> Output:
    values = _fit(nuisance, forest, part).predict_batch(node_size, batch, trees)
    return Output({"values": _compact(values)})
