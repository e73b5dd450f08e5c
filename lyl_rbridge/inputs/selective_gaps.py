"""Whether a value is missing because of the outcome. Dropping those rows would then bias it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..common.arrays import Bools
from ..options.settings import Settings
from .table import Table

# The odds of lacking the value are so many times higher or lower with some outcome,
SELECTIVE = 8
# and that has a likelihood ratio statistic which chance gives once in 100,000 tables.
BEYOND_CHANCE = 19.5


@dataclass(frozen=True)
class Contrast:
    outcome: str
    share: float  # of those with the outcome, who lack the value
    of_others: float

    def __str__(self) -> str:
        return (
            f"{self.share:.0%} of those with {self.outcome}, and {self.of_others:.0%} of the others"
        )


def contrast_by_outcome(table: Table, lacking: Bools, settings: Settings) -> Contrast | None:
    """For the outcome that stands out most, if any does. Cells need only be blank or not."""
    if not lacking.any():
        return None
    outcomes: list[str] = []
    counts: list[list[Any]] = []
    if settings.status is not None:
        labels = table.labels(settings.status)
        codes, own = labels.codes[labels.codes >= 0], lacking[labels.codes >= 0]
        outcomes += [f"the status {level!r}" for level in labels.levels]
        for size, without in zip(np.bincount(codes), np.bincount(codes, own)):
            counts.append([without, size, own.sum() - without, len(own) - size])
    for name in settings.event.values():
        has_it = table.labels(name).codes >= 0
        outcomes.append(f"an event in {name!r}")
        counts.append(
            [lacking[has_it].sum(), has_it.sum(), lacking[~has_it].sum(), np.sum(~has_it)]
        )
    evidence = [_evidence(*one) for one in counts]
    if max(evidence, default=0) < BEYOND_CHANCE:
        return None
    without, size, others_without, others = counts[at := int(np.argmax(evidence))]
    return Contrast(outcomes[at], without / size, others_without / others)


def _evidence(without: float, size: float, others_without: float, others: float) -> float:
    """0 unless the odds ratio is extreme."""
    seen = np.array([[without, size - without], [others_without, others - others_without]], float)
    crossed = sorted([seen[0, 0] * seen[1, 1], seen[0, 1] * seen[1, 0]])
    if crossed[1] <= SELECTIVE * crossed[0]:
        return 0.0
    expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
    return float(2 * special.rel_entr(seen, expected).sum())
