"""A result in words and formatted tables, shared by the terminal, notebooks and the report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ..document import Document, Row, rows_of

AnyRow = TypeVar("AnyRow", bound=Mapping[str, object])
_FOREST_PACKAGES = {"SurvivalForest(": "randomForestSRC", "RangerSurvival(": "ranger"}
SEPARABLE_ASSUMPTIONS = (
    "A causal reading needs a treatment with two components, one acting only on the cause and the "
    "other only on its competitors, and no unmeasured common cause of the two kinds of event."
)


@dataclass(frozen=True)
class Section:
    """The first `labels` columns are text, and the rest numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    footer: str = ""


def unit(document: Document) -> str:
    return document["provenance"]["settings"]["time_unit"] or "time units"


def cause_name(cause: str | None) -> str:
    if cause is None:
        return "all causes"
    return f"cause {cause}" if cause.lstrip("-").isdigit() else cause


def arm_name(document: Document, arm: str) -> str:
    """A bare code such as 1 or yes needs its column's name."""
    bare = arm.lstrip("-").isdigit() or arm.casefold() in ("yes", "no", "true", "false", "y", "n")
    return f"{document['provenance']['settings']['treatment']} = {arm}" if bare else arm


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


def among(document: Document, title: str) -> str:
    names = {"treated": "the treated", "control": "the controls", "overlap": "the overlap"}
    name = names.get(document["provenance"]["settings"]["population"])
    return f"{title}, among {name}" if name else title


def covariate_name(row: Mapping[str, Any]) -> str:
    if row["level"] is None:
        return row["covariate"]
    against = f" vs {row['reference']}" if row.get("reference") else ""
    return f"{row['covariate']}: {row['level']}{against}"


def select(rows: Sequence[AnyRow], **wanted: object) -> list[AnyRow]:
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def main_cause(document: Document) -> str:
    ranked = rows_of(document, "importance")
    return ranked[0]["cause"] if ranked else document["provenance"]["causes"][0]


def horizons(document: Document) -> list[float]:
    return document["provenance"]["settings"]["horizon"]


def number(value: float | None, se: float | None = None) -> str:
    """To the second significant digit of the SE, or else to three of its own."""
    if value is None:
        return "-"
    scale = se or abs(value) / 10
    decimals = max(1 - math.floor(math.log10(scale)), 0) if scale else 0
    if decimals > 7 or abs(value) >= 1e12:
        return f"{value:.3g}"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def p_value(value: float | None) -> str:
    return "-" if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"


def span(row: Row, lower: str = "lower", upper: str = "upper") -> str:
    if row["estimate"] is None:
        return "-"
    if row[lower] is None:
        return "too few events"
    if row[upper] is None:
        return f"{number(row[lower], row['se'])} or more"
    return f"{number(row[lower], row['se'])} to {number(row[upper], row['se'])}"


def has_limits(row: Row) -> bool:
    """Whether the data set the interval. An estimated Omega has a remark only where they do not."""
    return row["estimate"] is not None and not row.get("remark")


def answer(document: Document) -> str:
    cause, horizon = main_cause(document), horizons(document)[-1]
    found = select(
        rows_of(document, "effects"), cause=cause, horizon=horizon, contrast="difference"
    )
    return " ".join(_in_words(document, effect) for effect in found)


def _in_words(document: Document, effect: Row) -> str:
    cause, horizon = effect["cause"], effect["horizon"]
    treated, control = (arm_name(document, effect[role]) for role in ("arm", "reference"))
    amount = number(abs(effect["estimate"]), effect["se"])
    direction = "fewer" if effect["estimate"] < 0 else "more"
    return (
        f"{among(document, f'Within {horizon:,.10g} {unit(document)}')}, subjects lose on average "
        f"{amount} {direction} {unit(document)} to {cause_name(cause)} with {treated} than with "
        f"{control} (95% interval for the difference: {span(effect)})."
    )


def description(document: Document) -> list[str]:
    """What was analysed and how."""
    record = document["provenance"]
    settings, rows = record["settings"], record["rows"]
    sizes = {row["arm"]: row["n"] for row in document["diagnostics"]["events"]}
    lines = [f"Data: {record['data']}."] if record["data"] else []
    *treated, control = (f"{arm} ({sizes[arm]:,})" for arm in all_arms(document))
    lines.append(
        f"{record['n']:,} subjects. Treated: {settings['treatment']} = {', '.join(treated)}. "
        f"Control: {control}. "
        f"Censored: {settings['status']} = {settings['censored']}."
    )
    lines += recodings(document)
    if settings["weights"] is not None:
        lines.append(f"Estimates are weighted by {settings['weights']}. Counts are of rows.")
    if population := whom(document):
        importance = " Importance is about everyone." if rows_of(document, "importance") else ""
        lines.append(f"Effects are averaged over {population}.{importance}")
    reasons = {
        "in other arms": rows["in_other_arms"],
        "with weight 0": rows["with_zero_weight"],
        "with missing values": rows["dropped_for_missing"],
    }
    if left := [f"{count:,} rows {reason}" for reason, count in reasons.items() if count]:
        lines.append(f"Left out: {' and '.join(left)}.")
    if settings["unadjusted"]:
        return [*lines, "Unadjusted (Aalen-Johansen)."]
    own = " with your own choices" if settings["nuisance"] or settings["formula"] else ""
    repeats = f", {settings['repeats']} repeats" if settings["repeats"] > 1 else ""
    how = f"{settings['learners']}{own}, {splitting(document)}{repeats}, seed {record['seed']}"
    used = " ".join(record["nuisances"].values())
    packages = [name for mark, name in _FOREST_PACKAGES.items() if mark in used]
    forests = f" Forests: {' and '.join(packages)}." if packages else ""
    return [*lines, f"Learners: {how}.{forests}"]


def recodings(document: Document) -> list[str]:
    """Sentences on the causes that were merged and the times that were converted."""
    settings = document["provenance"]["settings"]
    merges = [
        f"{name} is " + " or ".join("any other" if one == "*" else str(one) for one in levels)
        for name, levels in settings.get("merge_causes", {}).items()
    ]
    merged = f"Among the values of {settings['status']}, {'; '.join(merges)}." if merges else None
    return [one for one in (merged, document["provenance"].get("time_remark")) if one]


def splitting(document: Document) -> str:
    folds = document["provenance"]["settings"]["folds"]
    return {None: "out of bag", 1: "no cross-fitting"}.get(folds, f"{folds}-fold cross-fitting")
