"""A rule for each kind of row, by the people on whom it rests."""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from ...cohort import Cohort
from ...core.document import Document, Row, rows_of
from ...core.document.names import CENSORING, LOSS, STOP, TREATMENT, cause_target, describe
from ...core.document.tables import TABLES, Basis
from ..wording import select
from .adherence import Adherence
from .along import Along
from .covariates import MOST_VALUES_AS_LEVELS
from .events import failed_by_arm
from .rounding import LABELS, Cleared, OurWords, hidden, protected, rounded
from .subgroups import Effect

_OF_CURVES = ("a stretch of time", "a value of a number")
_OF_BENEFIT = ("a ranking", "a predicted group", "a level in a predicted group")


class Showable(Adherence):
    """What may be shown of a cohort. `causes` are those common enough to be named, lead first."""

    def __init__(self, document: Document, cohort: Cohort, causes: list[str], fewest: int) -> None:
        super().__init__(document, cohort, fewest)
        self.cohort, self.causes, self.fewest = cohort, causes, fewest
        self._along = Along(cohort, self.subgroups, self._horizons, fewest)

    def table(self, name: str) -> list[Row]:
        rows = rows_of(self._document, name)
        named = [row for row in rows if row.get("cause") in (*self.causes, None)]
        basis = TABLES[name].rests_on
        shown = [protected(row, self.fewest) for row in RULES[basis](self, name, named)]
        if basis in _OF_CURVES:
            return [row for row in shown if not self.is_partial_total(row)]
        if basis in _OF_BENEFIT or len(self.cohort.total) == len(self.cohort.causes):
            return shown
        parts = self.table("effects") if basis == "the other causes" else shown
        return [
            hidden(row) if self.is_partial_total(row, basis) and not self._adds(row, parts) else row
            for row in shown
        ]

    def _adds(self, total: Row, rows: list[Row]) -> bool:
        """Whether all the parts of this total are among the rows in full, and so give it anyway."""
        key = {name: total[name] for name in LABELS - {"cause"} if name in total}
        given = {
            row["cause"]
            for row in select(rows, **key)
            if not (row.get("hidden") or row.get("off_by_at_most"))
        }
        return all(self.cohort.causes[at] in given for at in self.cohort.total)

    def is_partial_total(self, row: Row, basis: Basis | None = None) -> bool:
        """The rules count all events for a total, and this one leaves out the desired ones."""
        is_total = ("cause" in row and row["cause"] is None) or basis == "the other causes"
        return is_total and len(self.cohort.total) < len(self.cohort.causes)

    def names_nuisance(self, nuisance: str | None) -> bool:
        """The regressions for importance are left out, since their names hold levels."""
        hazards = [describe(one) for one in (CENSORING, *map(cause_target, self.causes))]
        return nuisance in (*hazards, LOSS) or (nuisance or "").startswith(
            (describe(TREATMENT), describe(STOP))
        )

    def of_importance(self, table: str, rows: list[Row]) -> list[Row]:
        """Hidden rows come last and by name, since their rank would tell of their p-value."""
        found: list[Row] = []
        for _, ranked in groupby(rows, lambda row: (row["cause"], row["horizon"], row["arm"])):
            own = list(ranked)
            shown = [
                row | {"remark": row["remark"] and OurWords(row["remark"])}
                for row in own
                if self._shows_omega(row)
            ]
            found += shown
            for name, covariate in sorted(self.covariates.items()):
                if not (of_covariate := [row for row in own if _covariate_of(row) == name]):
                    continue  # it is adjusted for only to make subgroups
                blank = hidden(of_covariate[0]) | {"level": None, "reference": None}
                if not (told := [row for row in shown if _covariate_of(row) == name]):
                    found.append(blank)
                elif not covariate.is_number and told[0]["level"] is not None:
                    sides = {row[side] for row in told for side in ("level", "reference")}
                    found += [
                        blank | {"level": one} for one in covariate.levels if one not in sides
                    ]
        return found

    def _shows_omega(self, row: Row) -> bool:
        """Each side of a contrast needs its events."""
        covariate = self.covariates[_covariate_of(row)]
        if not (self.shows_effect(row) and covariate.is_described(row["level"], list(self.arms))):
            return False
        if row["identified"] and row["remark"]:
            return False  # a few rows carry it
        effect, values = Effect.of(row), covariate.values
        if covariate.is_number:
            has_few_values = len(np.unique(values[~np.isnan(values)])) <= MOST_VALUES_AS_LEVELS
            return self._along.has_events_beyond(1, values, effect) and not (
                has_few_values and self._along.spans_hidden_subgroup(values, effect)
            )
        names = list(covariate.levels) if covariate.is_binary else [row["level"], row["reference"]]
        if not set(names) <= covariate.levels.keys():
            return False
        failed = failed_by_arm(self.cohort, row["cause"], row["horizon"], row["arm"])
        sides = [covariate.levels[name] for name in names]
        return all((own & side).sum() >= self.fewest for own in failed for side in sides)

    def of_heterogeneity(self, table: str, rows: list[Row]) -> list[Row]:
        """The degrees of freedom would count the rare levels that entered the test."""
        found = []
        for row in rows:
            key = {name: row[name] for name in ("cause", "horizon", "arm")}
            omegas = select(rows_of(self._document, "importance"), **key)
            test = {} if all(map(self._shows_omega, omegas)) else {"statistic": None, "df": None}
            found.append(rounded(row) | test if self.shows_effect(row) else hidden(row))
        return found

    def of_effect_curves(self, table: str, rows: list[Row]) -> list[Row]:
        """A curve is shown whole or not at all, since a few of its points give the others."""
        found = []
        for (name, effect), points in groupby(rows, lambda row: (row["covariate"], Effect.of(row))):
            covariate = self.covariates[name]
            is_shown = self._along.shows_curve(covariate.values, effect)
            found += [
                (row if is_shown and self.shows_parts(row) else hidden(row))
                | {"value": Cleared(row["value"])}  # a rounded quantile
                for row in points
                if covariate.has_enough_beyond(row["value"], [row["arm"], self._control])
            ]
        return found

    def of_baseline(self, table: str, rows: list[Row]) -> list[Row]:
        by_covariate = groupby(rows, lambda row: row["covariate"])
        return [row for name, own in by_covariate for row in self.covariates[name].baseline([*own])]

    def of_weighted_baseline(self, table: str, rows: list[Row]) -> list[Row]:
        by_covariate = groupby(rows, lambda row: row["covariate"])
        return [row for name, own in by_covariate for row in self.covariates[name].weighted([*own])]

    def of_learners(self, table: str, rows: list[Row]) -> list[Row]:
        """A loss tells how many events there were, and a remark may quote the data."""
        return [
            hidden(row) | {"weight": Cleared(round(row["weight"], 2))}
            for row in rows
            if self.names_nuisance(row["nuisance"])
        ]

    def of_flow(self, table: str, rows: list[Row]) -> list[Row]:
        """It holds only the user's own rules, and counts, which are rounded as all are."""
        return rows


def _covariate_of(row: Row) -> str:
    return row.get("member") or row["covariate"]


RULES: dict[Basis, Callable[[Showable, str, list[Row]], list[Row]]] = {
    "an arm": Showable.of_arms,
    "two arms": Showable.of_effects,
    "an effect": Showable.of_derived,
    "a subgroup": Showable.of_subgroups,
    "a stretch of time": Showable.of_curves,
    "a covariate": Showable.of_importance,
    "all covariates": Showable.of_heterogeneity,
    "a level in an arm": Showable.of_baseline,
    "a fit": Showable.of_learners,
    "a step": Showable.of_flow,
    "the other causes": Showable.of_other_causes,
    "a count": Showable.of_counts,
    "a rate": Showable.of_rates,
    "an arm of a subgroup": Showable.of_subgroup_arms,
    "a weighted arm": Showable.of_weighted_baseline,
    "a value of a number": Showable.of_effect_curves,
    "those lost": Showable.of_those_lost,
    "those staying": Showable.of_those_staying,
    "those stopping": Showable.of_those_stopping,
    "measurements": Showable.of_measurements,
    "a ranking": Showable.of_rankings,
    "a predicted group": Showable.of_predicted_groups,
    "a level in a predicted group": Showable.of_profiles,
}
