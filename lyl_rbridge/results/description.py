"""What was analysed and how, in sentences."""

from ..core.document import Document, rows_of
from ..core.document.names import (
    BEYOND_LANDMARK,
    COMPLETE,
    IN_THE_ARMS,
    KNOWN_WHETHER,
    WITH_WEIGHT,
    same_key,
)
from .formatting import count
from .labels import cause_name, column_name, rule_name
from .wording import about, all_arms, all_of, capital, unit, whom

_FOREST_PACKAGES = {"SurvivalForest": "randomForestSRC", "RangerSurvival": "ranger"}
_REASONS = {
    IN_THE_ARMS: "in other arms",
    WITH_WEIGHT: "with weight 0",
    BEYOND_LANDMARK: "not followed beyond the landmark",
    COMPLETE: "with missing values",
}


def description(document: Document) -> list[str]:
    """What was analysed and how."""
    record = document["provenance"]
    settings = record["settings"]
    sizes = {row["arm"]: row["n"] for row in document["diagnostics"]["events"]}
    lines = [f"Data: {record['data']}."] if record["data"] else []
    *treated, control = (f"{arm} ({sizes[arm]:,})" for arm in all_arms(document))
    column = f"{settings['treatment']} = " if settings["treatment_start"] is None else "arm "
    lines.append(
        f"{capital(about(document))}{record['n']:,} subjects. "
        f"Treated: {column}{', '.join(treated)}. "
        f"Control: {control}."
    )
    if settings["status"] is not None:
        lines.append(f"Censored: {settings['status']} = {settings['censored']}.")
    lines += [*time_zero(document), *recodings(document), *staying(document)]
    if settings["cluster"] is not None:
        lines.append(f"Inference allows for {clusters(document)}.")
    if settings["weights"] is not None:
        lines.append(f"Estimates are weighted by {settings['weights']}. Counts are of rows.")
    if population := whom(document):
        importance = " Importance is about everyone." if rows_of(document, "importance") else ""
        lines.append(f"Effects are averaged over {population}.{importance}")
    if left := [
        f"{'some' if rows is None else about(document) + count(rows)} rows {why}"
        for why, rows in left_out(document)
    ]:
        lines.append(f"Left out: {all_of(left)}.")
    if imputed := imputed_values(document):
        lines.append(f"Imputed {settings['imputations']} times, and pooled: {imputed}.")
    if added := record["adjusted_for_subgroups"]:
        lines.append(f"Also adjusted for, to make subgroups: {all_of(added)}.")
    lines += accepted_doubts(document)
    if settings["randomised"]:
        lines.append("Treatment was randomised.")
    if settings["unadjusted"]:
        return [*lines, "Unadjusted (Aalen-Johansen)."]
    own = " with your own choices" if settings["nuisance"] or settings["formula"] else ""
    repeats = f", {settings['repeats']} repeats" if settings["repeats"] > 1 else ""
    how = f"{settings['learners']}{own}, {splitting(document)}{repeats}, seed {record['seed']}"
    used = {name for models in record["models"].values() for name in models["classes"].values()}
    packages = [name for mark, name in _FOREST_PACKAGES.items() if mark in used]
    forests = f" Forests: {' and '.join(packages)}." if packages else ""
    return [*lines, f"Learners: {how}.{forests}"]


def clusters(document: Document) -> str:
    number = document["diagnostics"]["clusters"]
    many = "" if number is None else f"{about(document)}{number:,} "
    return f"{many}clusters of {document['provenance']['settings']['cluster']}"


def accepted_doubts(document: Document) -> list[str]:
    kinds = document["provenance"]["accepted"]
    return [f"Doubts about the data that were accepted: {all_of(kinds)}."] if kinds else []


def left_out(document: Document) -> list[tuple[str, int | None]]:
    steps = rows_of(document, "flow")[1:]
    return [
        (why_excluded(document, row["step"]), row["excluded"])
        for row in steps
        if row["excluded"] != 0
    ]


def why_excluded(document: Document, step: str) -> str:
    if step in document["provenance"]["settings"]["where"]:
        return f"not meeting {rule_name(document, step)}"
    if step.startswith(KNOWN_WHETHER):
        return f"not known to meet {rule_name(document, step.removeprefix(KNOWN_WHETHER))}"
    return _REASONS[step]


def time_zero(document: Document) -> list[str]:
    """Sentences on the landmark, and on arms and events that come from dates."""
    settings, sentences = document["provenance"]["settings"], []
    if (landmark := settings["landmark"]) is not None:
        sentences.append(
            f"The clock starts at a landmark of {landmark:,.10g} {unit(document)}, among those "
            "followed beyond it."
        )
    if settings["treatment_start"] is not None:
        when = "then" if landmark else "time zero"
        sentences.append(f"Treated means started by {when}, going by {settings['treatment']}.")
    if events := settings["event"]:
        sources = all_of([f"{events[one]} ({cause_name(document, one)})" for one in events])
        sentences.append(f"Follow-up ends at the first event. Event times are in {sources}.")
    return sentences


def staying(document: Document) -> list[str]:
    """Sentences on a per-protocol effect, and on covariates that change."""
    settings = document["provenance"]["settings"]
    varying = settings["varying"] and all_of(
        [column_name(document, one) for one in settings["varying"]]
    )
    if settings["stop"] is None:
        return [f"The last value by time zero was used for {varying}."] if varying else []
    if document["provenance"]["has_rounded_stops"]:
        return [
            f"The effect is per protocol, but each stop ({settings['stop']}) was moved to the next "
            f"multiple of {settings['interval']:,.6g} {unit(document)}, as releases before 0.6.0 "
            "did. That biases the result, so run the analysis again."
        ]
    starts = "" if settings["treatment_start"] is None else ", or when a control started it"
    return [
        "The effect is per protocol: follow-up was censored when treatment was discontinued or "
        f"changed ({settings['stop']}){starts}. Counts and crude estimates use that follow-up.",
        *([f"The last value of {varying} was carried forward."] if varying else []),
    ]


def derivation(document: Document, column: object) -> str | None:
    """How a column comes from records, if it does."""
    found = [
        one for one in document["provenance"]["derived"] if same_key(one["column"], str(column))
    ]
    if not found:
        return None
    what, codes, length = (found[0][name] for name in ("summary", "codes", "within"))
    records = f"in {found[0]['records']}" + (f" ({', '.join(codes)})" if codes else "")
    if rules := found[0]["where"]:
        records += f" with {all_of(rules)}"
    if what == "first":
        settings = document["provenance"]["settings"]
        from_zero = any(
            same_key(str(column), str(settings[one])) for one in ("treatment_start", "stop")
        )
        return f"the first record {records} {'from' if from_zero else 'after'} time zero"
    when = "up to" if length is None else f"from {length:,.10g} {unit(document)} before, up to"
    lead = {"any": "any record", "count": "the number of records", "last": "the last value"}[what]
    return f"{lead} {records} {'at' if length == 0 else when} time zero"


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
        f"{cause_name(document, name)} is "
        + " or ".join("any other" if one == "*" else str(one) for one in levels)
        for name, levels in settings["merge_causes"].items()
    ]
    among = "the events" if settings["event"] else f"the values of {settings['status']}"
    merged = f"Among {among}, {'; '.join(merges)}." if merges else None
    blanks = [f"{value} in {name}" for name, value in settings["blank_means"].items()]
    filled = f"A blank was taken as {all_of(blanks)}." if blanks else None
    return [one for one in (merged, filled, document["provenance"]["time_remark"]) if one]


def splitting(document: Document) -> str:
    folds = document["provenance"]["settings"]["folds"]
    return {None: "out of bag", 1: "no cross-fitting"}.get(folds, f"{folds}-fold cross-fitting")
