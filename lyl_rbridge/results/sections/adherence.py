"""Who stayed on treatment, and how fresh their covariates were."""

from ...document import Document, Row, rows_of
from ..labels import arm_name, column_name
from ..numbers import HIDDEN, count, number, percent
from ..wording import all_arms, select, unit
from .section import Section, under

TIMES_IN_BRIEF, TIMES_IN_FULL = 3, 7


def adherence(document: Document, brief: bool) -> list[Section]:
    if not (found := rows_of(document, "adherence")):
        return []
    rows, wanted = [], TIMES_IN_BRIEF if brief else TIMES_IN_FULL
    for arm in all_arms(document):
        own = select(found, arm=arm)
        steps = sorted({round(k * (len(own) - 1) / (wanted - 1)) for k in range(wanted)})
        rows += under(arm_name(document, arm), [_cells(own[k]) for k in steps if own])
    header = ["", unit(document).capitalize(), "Adherence", "At risk", "Effective size"]
    header += ["Mean weight", "Largest"]
    footer = " ".join(_after_stops(document))
    return [Section("Staying on treatment", header, rows, footer=footer), *_measurements(document)]


def _cells(row: Row) -> list[str]:
    weights = [
        HIDDEN if row[name] is None else number(row[name])
        for name in ("mean_weight", "largest_weight")
    ]
    sizes = [count(row["at_risk"]), count(row["effective_size"])]
    return [
        f"{row['time']:,.4g}" if row["time"] < 1000 else count(row["time"]),
        percent(row["adherence"]),
        *sizes,
        *weights,
    ]


def _after_stops(document: Document) -> list[str]:
    return [
        f"With {arm_name(document, row['arm'])}, {count(row['stopped'])} stopped, and "
        f"{percent(row['share_after_stop'])} of the time counted came after a stop."
        for row in rows_of(document, "stops")
        if row["stopped"] and row["share_after_stop"] is not None
    ]


def _measurements(document: Document) -> list[Section]:
    rows = [
        [column_name(document, row["covariate"]), arm_name(document, row["arm"])]
        + [number(row["median_age"]), number(row["old_age"]), count(row["missing"])]
        for row in rows_of(document, "measurements")
    ]
    title = f"How old the values carried forward were, in {unit(document)}"
    header = ["", "Arm", "Median", "90th percentile", "None at time zero"]
    return [Section(title, header, rows, labels=2)] if rows else []
