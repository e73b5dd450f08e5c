"""The people behind a result's rows, and the questions that every table's rule asks of them."""

from itertools import permutations, product

from ...cohort import Cohort
from ...core.document import Document, Row, names, rows_of
from ...core.document.tables import Basis
from ..formatting import select
from .covariates import Covariate
from .events import Cause, Events
from .subgroups import Along, Subgroups


class Showable:
    """What may be shown of a cohort. `causes` are those common enough to be named, lead first."""

    def __init__(self, document: Document, cohort: Cohort, causes: list[str], fewest: int) -> None:
        self.document, self.cohort, self.causes, self.fewest = document, cohort, causes, fewest
        self.horizons, self.control = document["provenance"]["settings"]["horizon"], cohort.arms[0]
        self.arms = {
            name: Events(cohort, cohort.treatment == arm, self.horizons, fewest)
            for arm, name in enumerate(cohort.arms)
        }
        self.covariates = {
            name: Covariate(cohort, position, fewest)
            for position, name in enumerate(cohort.covariates.names)
        }
        self.subgroups = Subgroups(cohort, self.horizons, fewest)
        self.along = Along(cohort, self.subgroups, self.horizons, fewest)
        # The regressions for importance are left out, since their names hold levels.
        targets = [names.CENSORING, names.TREATMENT, *map(names.cause_target, causes)]
        self.nuisances = {names.LOSS, *map(names.describe, targets)}
        self.nuisances |= {names.propensity_of(*pair) for pair in permutations(cohort.arms, 2)}
        self.nuisances |= {names.stopping_in(*one) for one in product(cohort.arms, names.WHEN)}

    def shows_effect(self, row: Row) -> bool:
        return all(self.supports(events, row) for events in self.pair(row))

    def shows_parts(self, row: Row, is_risk: bool = False) -> bool:
        """Whether an effect is shown in full, so that figures which add up to it may be too."""
        return self.shows_effect(row) and are_in_full(row, is_risk, *self.pair(row))

    def se_of_difference(self, table: str, row: Row) -> float | None:
        effects = rows_of(self.document, "risk_effects" if is_of_risks(table) else "effects")
        key = {name: row[name] for name in ("cause", "horizon", "arm")}
        return select(effects, contrast="difference", **key)[0]["se"]

    def pair(self, row: Row) -> list[Events]:
        return [self.arms[row["arm"]], self.arms[self.control]]

    def supports(self, events: Events, row: Row) -> bool:
        has_parts = "part" not in row or events.has_competitors(*key_of(row))
        return events.has_enough(*key_of(row)) and has_parts

    def is_partial_total(self, row: Row, basis: Basis | None = None) -> bool:
        """The rules count all events for a total, and this one leaves out the desired ones."""
        is_total = ("cause" in row and row["cause"] is None) or basis == "the other causes"
        return is_total and len(self.cohort.total) < len(self.cohort.causes)


def key_of(row: Row) -> tuple[Cause, float]:
    return row.get("cause"), row["horizon"]


def is_of_risks(table: str) -> bool:
    return "risk" in table


def are_in_full(row: Row, is_risk: bool, *groups: Events) -> bool:
    return all(group.is_in_full(*key_of(row), is_risk) for group in groups)
