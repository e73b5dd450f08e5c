"""Who was analysed, what happened to them, and how the fit went."""

from ...document import Document, Row, rows_of
from ..causes import event_counts
from ..description import why_excluded
from ..labels import arm_name, cause_name
from ..numbers import HIDDEN, count, number
from ..wording import all_arms, capital, of_arm, select, treated_arms, unit, within
from .section import Section


def flow(document: Document) -> list[Section]:
    record = document["provenance"]
    given, *steps = rows_of(document, "flow")
    rows = [["Given", "", count(given["remaining"])]]
    rows += [
        [
            capital(why_excluded(document, row["step"])),
            count(row["excluded"]),
            count(row["remaining"]),
        ]
        for row in steps
    ]
    rows.append(["Analysed", "", count(record["n"])])
    rows += [
        [f"In the arm {arm_name(document, arm)}", "", count(n)]
        for arm, n in arm_sizes(document).items()
    ]
    if record["settings"]["imputations"]:
        rows.append(["With imputed values", "", count(record["rows"]["with_imputed_values"])])
    return [Section("From the rows given to those analysed", ["", "Left out", "Rows"], rows)]


def arm_sizes(document: Document) -> dict[str, int | None]:
    return {row["arm"]: row["n"] for row in document["diagnostics"]["events"]}


def baseline(document: Document) -> list[Section]:
    found, settings = rows_of(document, "baseline"), document["provenance"]["settings"]
    rows = []
    for covariate in dict.fromkeys(row["covariate"] for row in found):
        own = select(found, covariate=covariate)
        levels = list(dict.fromkeys(row["level"] for row in own))
        for level in levels:
            name = covariate if level is None else f"{covariate}: {level}"
            cells = [_baseline_cell(row) for row in select(own, level=level)]
            rows.append([name, *cells, *_imbalances(document, covariate, level, levels)])
        if any(row["missing"] != 0 for row in own) and settings["imputations"]:
            cells = [count(row["missing"]) for row in select(own, level=levels[0])]
            rows.append([f"{covariate}, imputed", *cells, *["", ""] * len(treated_arms(document))])
    header = [
        "",
        *(f"{arm_name(document, arm)}\n(n = {count(n)})" for arm, n in arm_sizes(document).items()),
    ]
    for arm in treated_arms(document):
        header += [of_arm(document, when, arm).replace(", ", ",\n", 1) for when in _WHEN.values()]
    footer = (
        "Mean (SD) or count (%). SMD is the standardised difference from the control, before and "
        "after weighting."
    )
    if settings["imputations"]:
        footer += " Means and counts are of observed values, and SMDs of imputed ones too."
    if settings["weights"] is not None:
        footer += " Counts are of rows, and all else takes the sampling weights."
    return [Section("At baseline, among everyone", header, rows, footer=footer)] if rows else []


_WHEN = {"before": "SMD before", "after": "SMD after"}


def _baseline_cell(row: Row) -> str:
    if row["level"] is not None:
        return count(row["n"]) + ("" if row["share"] is None else f" ({row['share']:.1%})")
    if row["mean"] is None:
        return HIDDEN
    return " ".join([number(row["mean"], row["sd"] / 10), f"({number(row['sd'])})"])


def _imbalances(
    document: Document, covariate: str, level: str | None, levels: list[str | None]
) -> list[str]:
    """Of two levels, only the second has any."""
    rows = select(document["diagnostics"]["balance"], covariate=covariate)
    rows = select(rows, level=level) or (select(rows, level=None) if level == levels[-1] else [])
    by_arm = {
        row["arm"]: [f"{round(value, 2) + 0.0:.2f}" for value in (row["before"], row["after"])]
        for row in rows
    }
    return [cell for arm in treated_arms(document) for cell in by_arm.get(arm, ["", ""])]


def events(document: Document, horizon: float) -> list[Section]:
    found = document["diagnostics"]
    arms = select(found["events"], horizon=horizon)
    rows = [["Subjects", *(count(row["n"]) for row in arms)]]
    rows += [
        [f"Events of {cause_name(document, cause)}", *(count(row["events"][cause]) for row in arms)]
        for cause in event_counts(document)
    ]
    rows.append(["Censored", *(count(row["censored"]) for row in arms)])
    rows.append(["Event-free at the horizon", *(count(row["event_free"]) for row in arms)])
    footer = ""
    if follow_up := found["follow_up"]:
        rows.append(
            [f"Person-time, {unit(document)}", *(count(one["person_time"]) for one in arms)]
        )
        rows.append(["Median follow-up", *(number(row["median"]) for row in follow_up)])
        rows.append(["Median potential", *(number(row["median_potential"]) for row in follow_up)])
        footer = (
            "Medians are of all follow-up, past the horizon too. Potential follow-up is by the "
            "reverse Kaplan-Meier curve."
        )
    header = ["", *(arm_name(document, arm) for arm in all_arms(document))]
    title = f"Events {within(document, horizon)}, among everyone"
    return [Section(title, header, rows, footer=footer)]


def diagnostics(document: Document) -> list[Section]:
    found = document["diagnostics"]
    ranges = {
        "Propensities": found["propensity"],
        "Staying uncensored": found["censoring_survival"],
    }
    rows = [
        [name, HIDDEN if one["min"] is None else f"{one['min']:.3f} to {one['max']:.3f}"]
        for name, one in ranges.items()
    ]
    bounded = found["bounded_weights"]
    rows.append(["Treatment weights bounded", count(bounded["propensity"])])
    rows.append(["Censoring weights bounded", count(bounded["censoring"])])
    rows += [
        [f"Effective size of {arm_name(document, arm)}", count(size)]
        for arm, size in found["effective_sample_size"].items()
    ]
    largest: dict[str, list[float | None]] = {
        "Largest imbalance before weighting, in SD": [row["before"] for row in found["balance"]],
        "Largest imbalance after weighting, in SD": [row["after"] for row in found["balance"]],
        "Largest gap from the plug-in estimate, in SE": [r["gap_in_se"] for r in found["plug_in"]],
        "Largest share of information missing": [
            row.get("missing_information") for row in rows_of(document, "effects")
        ],
    }
    for name, values in largest.items():
        if sizes := [abs(value) for value in values if value is not None]:
            rows.append([name, f"{max(sizes):.2f}"])
    return [Section("Diagnostics", ["", ""], rows)]


def learners(document: Document, with_regressions: bool = True) -> list[Section]:
    rows, previous = [], None
    for row in rows_of(document, "learners"):
        if with_regressions or not row["nuisance"].startswith("the regression"):
            first, previous = row["nuisance"] != previous, row["nuisance"]
            absent = "left out" if (row["remark"] or "").startswith("left out") else "failed"
            absent = HIDDEN if row.get("hidden") else absent
            loss = absent if row["loss"] is None else f"{row['loss']:.4f}"
            name = row["nuisance"].removeprefix("the ") if first else ""
            rows.append([name, row["learner"], loss, f"{row['weight']:.2f}"])
    header = ["Nuisance", "Learner", "Loss", "Weight"]
    return [Section("Learners, by out-of-sample loss", header, rows, labels=2)] if rows else []
