"""What was analysed and how, in sentences."""

from ..document import Document, rows_of
from .numbers import count
from .wording import about, all_arms, all_of, capital, whom

_FOREST_PACKAGES = {"SurvivalForest(": "randomForestSRC", "RangerSurvival(": "ranger"}


def description(document: Document) -> list[str]:
    """What was analysed and how."""
    record = document["provenance"]
    settings = record["settings"]
    sizes = {row["arm"]: row["n"] for row in document["diagnostics"]["events"]}
    lines = [f"Data: {record['data']}."] if record["data"] else []
    *treated, control = (f"{arm} ({sizes[arm]:,})" for arm in all_arms(document))
    lines.append(
        f"{capital(about(document))}{record['n']:,} subjects. "
        f"Treated: {settings['treatment']} = {', '.join(treated)}. "
        f"Control: {control}. "
        f"Censored: {settings['status']} = {settings['censored']}."
    )
    lines += recodings(document)
    if settings["weights"] is not None:
        lines.append(f"Estimates are weighted by {settings['weights']}. Counts are of rows.")
    if population := whom(document):
        importance = " Importance is about everyone." if rows_of(document, "importance") else ""
        lines.append(f"Effects are averaged over {population}.{importance}")
    if left := [
        f"{'some' if rows is None else about(document) + count(rows)} rows {why}"
        for why, rows in left_out(document)
    ]:
        lines.append(f"Left out: {' and '.join(left)}.")
    if imputed := imputed_values(document):
        lines.append(f"Imputed {settings['imputations']} times, and pooled: {imputed}.")
    if settings["unadjusted"]:
        return [*lines, "Unadjusted (Aalen-Johansen)."]
    own = " with your own choices" if settings["nuisance"] or settings["formula"] else ""
    repeats = f", {settings['repeats']} repeats" if settings["repeats"] > 1 else ""
    how = f"{settings['learners']}{own}, {splitting(document)}{repeats}, seed {record['seed']}"
    used = " ".join(record["nuisances"].values())
    packages = [name for mark, name in _FOREST_PACKAGES.items() if mark in used]
    forests = f" Forests: {' and '.join(packages)}." if packages else ""
    return [*lines, f"Learners: {how}.{forests}"]


def left_out(document: Document) -> list[tuple[str, int | None]]:
    rows = document["provenance"]["rows"]
    reasons = {
        "in other arms": rows["in_other_arms"],
        "with weight 0": rows["with_zero_weight"],
        "with missing values": rows["dropped_for_missing"],
    }
    return [(why, lost) for why, lost in reasons.items() if lost != 0]


def imputed_values(document: Document) -> str | None:
    if not document["provenance"]["settings"]["imputations"]:
        return None
    columns = document["provenance"]["rows"]["imputed_by_column"]
    names = [name if cells is None else f"{name} ({cells:,})" for name, cells in columns.items()]
    return all_of(names) if names else "nothing that is used here"


def recodings(document: Document) -> list[str]:
    """Sentences on the causes that were merged, the blanks filled and the times converted."""
    settings = document["provenance"]["settings"]
    merges = [
        f"{name} is " + " or ".join("any other" if one == "*" else str(one) for one in levels)
        for name, levels in settings.get("merge_causes", {}).items()
    ]
    merged = f"Among the values of {settings['status']}, {'; '.join(merges)}." if merges else None
    blanks = [f"{value} in {name}" for name, value in settings.get("blank_means", {}).items()]
    filled = f"A blank was taken as {all_of(blanks)}." if blanks else None
    return [one for one in (merged, filled, document["provenance"].get("time_remark")) if one]


def splitting(document: Document) -> str:
    folds = document["provenance"]["settings"]["folds"]
    return {None: "out of bag", 1: "no cross-fitting"}.get(folds, f"{folds}-fold cross-fitting")
