"""The answer in words."""

from ..core.document import Document, Row, rows_of
from .causes import difference, has_unnamed_causes, lead_cause, summed_causes, with_total
from .formatting import Printed, percent
from .labels import arm_name, cause_name, has_both_kinds, is_gained
from .loss import tipping_sentences
from .wording import (
    all_of,
    among,
    capital,
    confidence,
    horizons,
    is_per_protocol,
    select,
    treated_arms,
    unit,
    versus,
    within,
)


def answer(document: Document) -> list[str]:
    """A paragraph for each treated arm."""
    return [_for_arm(document, arm) for arm in treated_arms(document)]


def _for_arm(document: Document, arm: str) -> str:
    horizon, rows = horizons(document)[-1], _told(document, arm)
    sentences: list[str] = []
    for name, row in rows.items():
        if row["estimate"] is None:
            continue
        amount, interval = _amount(row, row["estimate"]), _interval(row)
        verb, to = ("gain", "through") if is_gained(document, row.get("cause")) else ("lose", "to")
        if not sentences:
            staying = " if all stay on their treatment," if is_per_protocol(document) else ""
            sentences.append(
                f"{among(document, capital(within(document, horizon)))},{staying} subjects {verb} "
                f"on average {amount} {unit(document)} {to} {name} with {arm_name(document, arm)} "
                f"than with {arm_name(document, row['reference'])} ({confidence(document)} CI: "
                f"{interval})."
            )
        else:
            text = f"They {verb} {amount} {to} {name}"
            if name == cause_name(document, None) and not has_both_kinds(document):
                text = f"In all they {verb} {amount} {unit(document)}"
            sentences.append(f"{text} ({interval})." if interval else f"{text}.")
    if hidden := [name for name, row in rows.items() if row["estimate"] is None]:
        sentences.append(
            f"For {versus(document, arm)}, the effect on {all_of(hidden)} is hidden. "
            "It may run either way."
        )
    return " ".join(sentences)


def _told(document: Document, arm: str) -> dict[str, Row]:
    """The lead, the rest of the total, the total and the desired causes, whatever their results."""
    horizon, lead, summed = horizons(document)[-1], lead_cause(document), summed_causes(document)

    def named(cause: str | None) -> tuple[str, Row]:
        return cause_name(document, cause), difference(document, cause, arm, horizon)

    told, total = [named(lead)], with_total(document, summed)[-1]
    if lead in summed and total is None:
        told.append(_others(document, told[0][1], named(None)[1]))
    apart = [one for one in document["provenance"]["causes"] if one not in summed]
    return dict([*told, named(total), *map(named, apart)])


def _others(document: Document, lead: Row, total: Row) -> tuple[str, Row]:
    key = {name: lead[name] for name in ("arm", "horizon")}
    others = [one for one in summed_causes(document) if one != lead["cause"]]
    if len(others) == 1 and not has_unnamed_causes(document):
        return cause_name(document, others[0]), difference(document, others[0], **key)
    name = f"the other {'harmful ' if has_both_kinds(document) else ''}causes together"
    found = select(rows_of(document, "other_effects"), **key)
    if found and found[0]["estimate"] is not None:
        return name, found[0]
    # A total that --min-count has coarsened would leave only its rounding.
    if None in (lead["estimate"], total["estimate"]) or total.get("off_by_at_most"):
        return name, lead | {"estimate": None}
    rest = total["estimate"] - lead["estimate"]
    return name, total | {"estimate": rest, "lower": None, "upper": None}


def _amount(row: Row, value: float, is_limit: bool = False) -> str:
    amount = Printed.time(row).like(abs(value))
    direction = "fewer" if value < 0 and amount != "0" else "more"
    return f"{'about ' if row.get('off_by_at_most') and not is_limit else ''}{amount} {direction}"


def _interval(row: Row) -> str:
    """In the estimate's own words, with no signs to read against them."""
    if row["lower"] is None:
        return ""
    lower, upper = (_amount(row, row[limit], is_limit=True) for limit in ("lower", "upper"))
    if row["upper"] < 0:
        return f"{upper.split()[0]} to {lower}"
    return f"{lower.split()[0] if row['lower'] >= 0 else lower} to {upper}"


def definition(document: Document) -> str:
    horizon = horizons(document)[-1]
    start = "the landmark" if document["provenance"]["settings"]["landmark"] else "time zero"
    text = (
        f"Time lost to a cause runs from a person's first event, if it is of that cause, to the "
        f"horizon, which is {horizon:,.10g} {unit(document)} after {start}. Whoever has no such "
        "event by then loses none. The mean is the area under the cause's cumulative incidence "
        "curve. "
    )
    if not (desired := document["provenance"]["settings"]["desired"]):
        return f"{text}The times lost to all causes and the event-free time add up to the horizon."
    names = all_of([cause_name(document, one) for one in desired])
    return (
        f"{text}After {names}, that time is gained instead, and more is better. The rest of the "
        "horizon is event-free time."
    )


def robustness(document: Document) -> list[str]:
    """For each treated arm, sentences on what would undo its effect on the lead cause."""
    key = dict(cause=lead_cause(document), horizon=horizons(document)[-1])
    rows = select(rows_of(document, "sensitivity"), **key)
    confounding = [_robustness(document, row) for row in rows if not row.get("hidden")]
    return confounding + tipping_sentences(document)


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
        f"time {'gained' if is_gained(document, row['cause']) else 'lost'}; {interval}."
    )
