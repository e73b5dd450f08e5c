"""Who was analysed, what happened to them, and how the fit went."""

from ..description import why_excluded
from ..formatting import HIDDEN, Section, alike, capital, count, select
from ..view import View


def flow(view: View) -> list[Section]:
    record = view.provenance
    given, *steps = view.rows("flow")
    rows = [["Given", "", count(given["remaining"])]]
    rows += [
        [
            capital(why_excluded(view, row["step"])),
            count(row["excluded"]),
            count(row["remaining"]),
        ]
        for row in steps
    ]
    rows.append(["Analysed", "", count(record["n"])])
    rows += [
        [f"In the arm {view.arm_name(arm)}", "", count(n)] for arm, n in arm_sizes(view).items()
    ]
    if record["settings"]["imputations"]:
        rows.append(["With imputed values", "", count(record["rows"]["with_imputed_values"])])
    return [Section("From the rows given to those analysed", ["", "Left out", "Rows"], rows)]


def arm_sizes(view: View) -> dict[str, int | None]:
    return {row["arm"]: row["n"] for row in view.diagnostics["events"]}


def events(view: View, horizon: float) -> list[Section]:
    found = view.diagnostics
    arms = select(found["events"], horizon=horizon)
    rows = [["Subjects", *(count(row["n"]) for row in arms)]]
    rows += [
        [f"Events of {view.cause_name(cause)}", *(count(row["events"][cause]) for row in arms)]
        for cause in view.event_counts
    ]
    censored = "Censored, or stopped" if view.is_per_protocol else "Censored"
    rows.append([censored, *(count(row["censored"]) for row in arms)])
    rows.append(["Event-free at the horizon", *(count(row["event_free"]) for row in arms)])
    footer = ""
    if follow_up := found["follow_up"]:
        rows.append([f"Person-time, {view.unit}", *(count(one["person_time"]) for one in arms)])
        rows.append(["Median follow-up", *alike([row["median"] for row in follow_up])])
        rows.append(["Median potential", *alike([row["median_potential"] for row in follow_up])])
        footer = (
            "Medians are of all follow-up, past the horizon too. Potential follow-up is by the "
            "reverse Kaplan-Meier curve."
        )
    header = ["", *(view.arm_name(arm) for arm in view.all_arms)]
    title = f"Events {view.within(horizon)}, among everyone"
    return [Section(title, header, rows, footer=footer)]


def diagnostics(view: View) -> list[Section]:
    found = view.diagnostics
    bounded, is_trial = found["bounded_weights"], view.settings["randomised"]
    ranges = {
        "Propensities, as learnt": None if is_trial else found["propensity"],
        "Propensities, as balanced for the weights": found["balanced_propensity"],
        "Staying uncensored": found["censoring_survival"],
    }
    rows = [
        [name, HIDDEN if one["min"] is None else f"{one['min']:.3f} to {one['max']:.3f}"]
        for name, one in ranges.items()
        if one is not None
    ]
    weights = ", with the balanced weights" if view.is_balanced else ""
    if not is_trial:
        rows.append(["Treatment weights bounded", count(bounded["propensity"])])
    rows.append(["Censoring weights bounded", count(bounded["censoring"])])
    rows += [
        [f"Effective size of {view.arm_name(arm)}{weights}", count(size)]
        for arm, size in found["effective_sample_size"].items()
    ]
    largest: dict[str, list[float | None]] = {
        "Largest imbalance before weighting, in SD": [row["before"] for row in found["balance"]],
        "Largest imbalance after weighting, in SD": [row["after"] for row in found["balance"]],
        "Largest gap from the plug-in estimate, in SE": [r["gap_in_se"] for r in found["plug_in"]],
        "Largest share of information missing": [
            row.get("missing_information") for row in view.rows("effects")
        ],
    }
    for name, values in largest.items():
        sizes = [abs(value) for value in values if value is not None]
        if sizes and not (is_trial and "weighting" in name):
            rows.append([name, f"{max(sizes):.2f}"])
    return [Section("Diagnostics", ["", ""], rows)]


def learners(view: View, with_regressions: bool = True) -> list[Section]:
    rows, previous = [], None
    for row in view.rows("learners"):
        if with_regressions or not row["nuisance"].startswith("the regression"):
            first, previous = row["nuisance"] != previous, row["nuisance"]
            absent = "left out" if (row["remark"] or "").startswith("left out") else "failed"
            absent = HIDDEN if row.get("hidden") else absent
            loss = absent if row["loss"] is None else f"{row['loss']:.4f}"
            name = row["nuisance"].removeprefix("the ") if first else ""
            rows.append([name, row["learner"], loss, f"{row['weight']:.2f}"])
    header = ["Nuisance", "Learner", "Loss", "Weight"]
    return [Section("Learners, by out-of-sample loss", header, rows, labels=2)] if rows else []
