"""Which causes are shown, and in what order."""

from ..document import Document, Row, rows_of
from .wording import horizons, select, treated_arms

MAIN_SHARE_OF_EVENTS = 0.1
FEW_CAUSES = 4
FEWEST_EVENTS_FOR_A_CLEAR_EFFECT = 10


def lead_cause(document: Document) -> str:
    return document["provenance"]["lead_cause"]


def event_counts(document: Document) -> dict[str, int]:
    """Within the last horizon, the lead cause first and then the commonest."""
    rows = select(document["diagnostics"]["events"], horizon=horizons(document)[-1])
    counts = {
        cause: sum(row["events"][cause] or 0 for row in rows)
        for cause in document["provenance"]["causes"]
    }
    order = sorted(counts, key=lambda cause: (cause != lead_cause(document), -counts[cause]))
    return {cause: counts[cause] for cause in order}


def has_unnamed_causes(document: Document) -> bool:
    hidden = document["hidden"]
    return hidden is not None and hidden["unnamed_causes"]


def with_total(document: Document, causes: list[str]) -> list[str | None]:
    """None stands for all causes together, where that is something else."""
    is_one = len(document["provenance"]["causes"]) == 1 and not has_unnamed_causes(document)
    return [*causes] if is_one else [*causes, None]


def every_cause(document: Document) -> list[str | None]:
    return with_total(document, list(event_counts(document)))


def difference(document: Document, cause: str | None, arm: str, horizon: float) -> Row:
    key = dict(cause=cause, arm=arm, horizon=horizon, contrast="difference")
    return select(rows_of(document, "effects"), **key)[0]


def main_causes(document: Document) -> list[str]:
    """The lead, the common ones and any with a clear effect. A saving never stands without the
    largest loss, nor a loss without the largest saving."""
    counts, last = event_counts(document), horizons(document)[-1]
    if len(counts) <= FEW_CAUSES:
        return list(counts)
    main = {lead_cause(document)}
    main |= {one for one in counts if counts[one] > MAIN_SHARE_OF_EVENTS * sum(counts.values())}
    for arm in treated_arms(document):
        rows = [difference(document, cause, arm, last) for cause in counts]
        rows = [row for row in rows if row["estimate"] is not None]
        clear = [row["cause"] for row in rows if row["p_value"] < 0.05 / len(counts)]
        main |= {cause for cause in clear if counts[cause] >= FEWEST_EVENTS_FOR_A_CLEAR_EFFECT}
        for sign in (1, -1):
            side = {
                row["cause"]: sign * row["estimate"] for row in rows if sign * row["estimate"] > 0
            }
            if side and not main & side.keys():
                main.add(max(side, key=side.__getitem__))
    return [cause for cause in counts if cause in main]
