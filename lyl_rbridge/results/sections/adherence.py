"""Who stayed on treatment, and how fresh their covariates were."""

from ...core.document import Row
from ..formatting import HIDDEN, Section, count, number, percent, select, under
from ..view import View

TIMES_IN_BRIEF, TIMES_IN_FULL = 3, 7


def adherence(view: View, brief: bool) -> list[Section]:
    if not (found := view.rows("adherence")):
        return []
    rows, wanted = [], TIMES_IN_BRIEF if brief else TIMES_IN_FULL
    is_rounded = view.hidden is not None
    for arm in view.all_arms:
        own = select(found, arm=arm)
        steps = sorted({round(k * (len(own) - 1) / (wanted - 1)) for k in range(wanted)})
        rows += under(view.arm_name(arm), [_cells(own[k], is_rounded) for k in steps if own])
    header = ["", view.unit.capitalize(), "Adherence", "At risk", "Effective size"]
    header += ["Mean weight", "Largest"]
    footer = " ".join(
        ["Adherence is the Kaplan-Meier share still in the arm.", *_after_stops(view)]
    )
    section = Section("Adherence and inverse probability weights", header, rows, footer=footer)
    if view.settings["unadjusted"]:
        section = Section("Adherence", header[:4], [row[:4] for row in rows], footer=footer)
    return [section, *_measurements(view)]


def _cells(row: Row, is_rounded: bool) -> list[str]:
    weights = [
        HIDDEN if row[name] is None else f"~{row[name]:g}" if is_rounded else number(row[name])
        for name in ("mean_weight", "largest_weight")
    ]
    sizes = [count(row["at_risk"]), count(row["effective_size"])]
    return [
        f"{row['time']:,.4g}" if row["time"] < 1000 else count(row["time"]),
        percent(row["adherence"]),
        *sizes,
        *weights,
    ]


def _after_stops(view: View) -> list[str]:
    def sentence(row: Row) -> str:
        if row["stopped"] is None:
            return "the stops are hidden"
        left = f"{count(row['stopped'])} left the arm"
        if view.provenance["has_rounded_stops"] or row["share_after_stop"] is None:
            return left
        events = row["events_after_stop"]
        also = "" if events is None else f" and {count(events)} of the events"
        return f"{left}, which censored {percent(row['share_after_stop'])} of the person-time{also}"

    return [
        f"With {view.arm_name(row['arm'])}, {sentence(row)}."
        for row in view.rows("stops")
        if row["stopped"] != 0
    ]


def _measurements(view: View) -> list[Section]:
    rows = [
        [
            view.column_name(row["covariate"]),
            view.arm_name(row["arm"]),
            number(row["median_age"]),
            number(row["old_age"]),
            count(row["missing"]),
        ]
        for row in view.rows("measurements")
    ]
    title = f"How old the values carried forward were, in {view.unit}"
    header = ["", "Arm", "Median", "90th percentile", "None at time zero"]
    return [Section(title, header, rows, labels=2)] if rows else []
