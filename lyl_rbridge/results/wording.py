"""The names of a result's parts, shared by the terminal, notebooks, figures and the report."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from ..core.document import Document, Row
from ..errors import listing
from .labels import arm_name, cause_name, column_name, has_both_kinds, is_gained, level_name

AnyRow = TypeVar("AnyRow", bound=Mapping[str, object])
MOST_HORIZONS_IN_FULL = 6
SEPARABLE_ASSUMPTIONS = (
    "A causal reading needs a treatment with two components, one acting only on the cause and the "
    "other only on its competitors, and no unmeasured common cause of the two kinds of event."
)


def unit(document: Document) -> str:
    return document["provenance"]["settings"]["time_unit"] or "time units"


def confidence(document: Document) -> str:
    return f"{100 * document['provenance']['settings']['confidence_level']:g}%"


def lost(document: Document) -> str:
    """What becomes of the time after an event, for a title over several causes."""
    if has_both_kinds(document):
        return "lost or gained"
    return "gained" if is_gained(document, None) else "lost"


def units_lost(document: Document) -> str:
    """Such as "days lost"."""
    return f"{unit(document)} {lost(document)}"


def lost_to(document: Document, cause: str | None) -> str:
    verb = "gained through" if is_gained(document, cause) else "lost to"
    return f"{verb} {cause_name(document, cause)}"


def lost_to_each(document: Document) -> str:
    return f"{lost(document)} {'to' if lost(document) == 'lost' else 'through'} each cause"


def timed_cause(document: Document, cause: str | None) -> str:
    """Its name beneath such a title."""
    is_marked = has_both_kinds(document) and is_gained(document, cause)
    return cause_name(document, cause) + (" (gained)" if is_marked else "")


def about(document: Document) -> str:
    """What goes before a count, which --min-count rounds."""
    return "about " if (hidden := document["hidden"]) and hidden["rounded_counts"] else ""


def treated_arms(document: Document) -> list[str]:
    treated = document["provenance"]["settings"]["treated"]
    return treated if isinstance(treated, list) else [treated]


def all_arms(document: Document) -> list[str]:
    return [*treated_arms(document), document["provenance"]["settings"]["control"]]


def of_arm(document: Document, text: str, arm: str) -> str:
    """Says which treated arm `text` is about, where there are several."""
    return f"{text}, {arm_name(document, arm)}" if len(treated_arms(document)) > 1 else text


def whom(document: Document) -> str | None:
    """Whom the effects describe, unless that is everyone."""
    *treated, control = (arm_name(document, arm) for arm in all_arms(document))
    return {
        "treated": f"those who got {' or '.join(treated)}",
        "control": f"those who got {control}",
        "overlap": "the overlap population (weighted by how likely each arm was for them)",
    }.get(document["provenance"]["settings"]["population"])


def population(document: Document) -> str:
    names = {"treated": "the treated", "control": "the controls", "overlap": "the overlap"}
    return names.get(document["provenance"]["settings"]["population"], "everyone")


def is_weighted(document: Document) -> bool:
    """By a propensity score that rests on covariates."""
    settings = document["provenance"]["settings"]
    return not (settings["unadjusted"] or settings["randomised"])


def is_balanced(document: Document) -> bool:
    """Whether the weights rest on other propensities than the learnt ones."""
    return document["diagnostics"]["balanced_propensity"] is not None


def is_per_protocol(document: Document) -> bool:
    return document["provenance"]["settings"]["stop"] is not None


def among(document: Document, text: str) -> str:
    """Says whom `text` is about, unless that is everyone."""
    return f"{text}, among {population(document)}" if whom(document) else text


def covariate_name(document: Document, row: Mapping[str, Any]) -> str:
    column = row.get("member") or row["covariate"]
    name = column_name(document, column)
    if row.get("member"):
        name = f"{column_name(document, row['covariate'])}: {name}"
    if row["level"] is None:
        return name
    levels = [
        level_name(document, column, one) for one in (row["level"], row.get("reference")) if one
    ]
    return f"{name}: {' vs '.join(levels)}"


def select(rows: Sequence[AnyRow], **wanted: object) -> list[AnyRow]:
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def horizons(document: Document) -> list[float]:
    return document["provenance"]["settings"]["horizon"]


def horizons_in_full(document: Document) -> list[float]:
    """Those that get tables and figures of their own, the last first."""
    every = horizons(document)[::-1]
    return every if len(every) <= MOST_HORIZONS_IN_FULL else every[:1]


def within(document: Document, horizon: float) -> str:
    return f"within {horizon:,.10g} {unit(document)}"


def scope(document: Document, horizon: float) -> str:
    """What every table's title ends with."""
    staying = ", per protocol" if is_per_protocol(document) else ""
    return f"{within(document, horizon)}, among {population(document)}{staying}"


def versus(document: Document, arm: str) -> str:
    return f"{arm_name(document, arm)} against {arm_name(document, all_arms(document)[-1])}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def all_of(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [listing(items[:-1], 60, quoted=False), items[-1]]))


def has_limits(row: Row) -> bool:
    """Whether the data set the interval. An estimated Omega has a remark only where they do not."""
    return row["estimate"] is not None and row["lower"] is not None and not row.get("remark")
