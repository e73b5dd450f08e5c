"""The answer in words."""

from ..document import Document, Row, rows_of
from .causes import difference, has_unnamed_causes, lead_cause, main_causes, with_total
from .labels import arm_name, cause_name
from .numbers import Printed, percent
from .wording import all_of, among, capital, horizons, select, treated_arms, unit, versus, within


def answer(document: Document) -> list[str]:
    """A paragraph for each treated arm."""
    return [_for_arm(document, arm) for arm in treated_arms(document)]


def _for_arm(document: Document, arm: str) -> str:
    horizon, main = horizons(document)[-1], main_causes(document)
    rows = [difference(document, cause, arm, horizon) for cause in with_total(document, main)]
    sentences = []
    if shown := [row for row in rows if row["estimate"] is not None]:
        first, *others = shown
        sentences.append(
            f"{among(document, capital(within(document, horizon)))}, subjects lose on average "
            f"{_amount(first)} {unit(document)} to {cause_name(document, first['cause'])} with "
            f"{arm_name(document, arm)} than with {arm_name(document, first['reference'])} "
            f"(95% interval for the difference: {Printed.time(first).span()})."
        )
        parts = [
            f"{_amount(row)} to {cause_name(document, row['cause'])} ({Printed.time(row).span()})"
            for row in others
            if row["cause"] is not None
        ]
        has_rest = len(main) < len(document["provenance"]["causes"]) or has_unnamed_causes(document)
        if has_rest and len(shown) == len(rows):
            rest = rows[-1]["estimate"] - sum(row["estimate"] for row in rows[:-1])
            slack = sum(row.get("off_by_at_most") or 0 for row in rows)
            others_together = rows[-1] | {"estimate": rest, "off_by_at_most": slack}
            parts.append(f"{_amount(others_together)} to the other causes together")
        if parts:
            sentences.append(f"They lose {all_of(parts)}.")
        sentences += [
            f"In all they lose {_amount(row)} {unit(document)} ({Printed.time(row).span()})."
            for row in others
            if row["cause"] is None
        ]
    if hidden := [cause_name(document, row["cause"]) for row in rows if row["estimate"] is None]:
        sentences.append(
            f"For {versus(document, arm)}, the effect on {all_of(hidden)} is hidden. "
            "It may run either way."
        )
    return " ".join(sentences)


def _amount(row: Row) -> str:
    amount = Printed.time(row).like(abs(row["estimate"]))
    direction = "fewer" if row["estimate"] < 0 and amount != "0" else "more"
    return f"{'about ' if row.get('off_by_at_most') else ''}{amount} {direction}"


def definition(document: Document) -> str:
    horizon = horizons(document)[-1]
    start = "the landmark" if document["provenance"]["settings"]["landmark"] else "time zero"
    return (
        f"Time lost to a cause runs from a person's first event, if it is of that cause, to the "
        f"horizon, which is {horizon:,.10g} {unit(document)} after {start}. Whoever has no such "
        "event by then loses none. The mean is the area under the cause's cumulative incidence "
        "curve. The times lost to all causes and the event-free time add up to the horizon."
    )


def robustness(document: Document) -> list[str]:
    """A sentence for each treated arm, on the lead cause."""
    key = dict(cause=lead_cause(document), horizon=horizons(document)[-1])
    rows = select(rows_of(document, "sensitivity"), **key)
    return [_robustness(document, row) for row in rows if not row.get("hidden")]


def _robustness(document: Document, row: Row) -> str:
    of_arm = f" of {arm_name(document, row['arm'])}" if len(treated_arms(document)) > 1 else ""
    effect = f"the effect{of_arm} on {cause_name(document, row['cause'])}"
    if row["robustness_value"] is None:
        return f"Events are too few to say how much unmeasured confounding would undo {effect}."
    interval = "its interval holds zero already"
    if row["robustness_value_limit"] > 0:
        interval = f"{percent(row['robustness_value_limit'])} would take its interval to zero"
    return (
        f"To undo {effect}, unmeasured confounders would have to explain "
        f"{percent(row['robustness_value'])} of the remaining variation in both treatment and "
        f"time lost; {interval}."
    )
