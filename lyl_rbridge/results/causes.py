"""Which causes are shown, and in what order."""

from ..core.document import Document, Row, rows_of
from .labels import is_gained
from .wording import horizons, select

MAIN_SHARE_OF_EVENTS = 0.1
FEW_CAUSES = 4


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


def summed_causes(document: Document) -> list[str]:
    """Those in the total, which never adds time that is gained to time that is lost."""
    kind = is_gained(document, None)
    return [one for one in document["provenance"]["causes"] if is_gained(document, one) == kind]


def with_total(document: Document, causes: list[str]) -> list[str | None]:
    """None stands for the total, where that is something else."""
    is_one = len(summed_causes(document)) == 1 and not has_unnamed_causes(document)
    return [*causes] if is_one else [*causes, None]


def every_cause(document: Document) -> list[str | None]:
    return with_total(document, list(event_counts(document)))


def difference(document: Document, cause: str | None, arm: str, horizon: float) -> Row:
    key = dict(cause=cause, arm=arm, horizon=horizon, contrast="difference")
    return select(rows_of(document, "effects"), **key)[0]


def main_causes(document: Document) -> list[str]:
    """The lead, the desired and the common ones. None is chosen for its result."""
    counts = event_counts(document)
    least = 0 if len(counts) <= FEW_CAUSES else MAIN_SHARE_OF_EVENTS * sum(counts.values())
    chosen = [lead_cause(document), *document["provenance"]["settings"]["desired"]]
    return [one for one in counts if one in chosen or counts[one] >= least]
