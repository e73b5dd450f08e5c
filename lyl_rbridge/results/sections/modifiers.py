"""For whom the effect differs: importance and subgroups."""

from ...core.document import Document, Row, rows_of
from ..causes import lead_cause
from ..formatting import HIDDEN, Printed, Section, count, p_is, p_value, under
from ..labels import arm_name, cause_name, column_name, level_name
from ..wording import (
    all_arms,
    confidence,
    covariate_name,
    of_arm,
    scope,
    select,
    timed_cause,
    unit,
    units_lost,
    within,
)
from .effects import Causes

MOST_ROWS_IN_BRIEF = 10
VALUES_SHOWN = 5


def ranked_causes(document: Document) -> list[str]:
    return list(dict.fromkeys(row["cause"] for row in rows_of(document, "importance")))


def is_joint(row: Row, rows: list[Row]) -> bool:
    """Whether its p-value tests several levels of a factor, or members of a group, together."""
    if row["p_value"] is None:
        return False
    levels = select(rows, covariate=row["covariate"], identified=True)
    return len(levels) > 1 or row["p_value"] != row["level_p_value"]


def omega(row: Row) -> Printed:
    return Printed(row, row["horizon"] / (row["sd"] or float("inf")))


def importance(document: Document, cause: str, arm: str, horizon: float, brief: bool) -> Section:
    key = dict(cause=cause, horizon=horizon, arm=arm)
    found = select(rows_of(document, "importance"), **key)
    shown = found[:MOST_ROWS_IN_BRIEF] if brief else found
    rows = []
    for row in shown:
        tests = [p_value(row["p_value"]), p_value(row["p_adjusted"])]
        if is_joint(row, found):
            tests[0] += " joint"
        per_sd = [] if brief else [_per_sd(row)]
        rows.append([covariate_name(document, row), _omega_cell(row), *per_sd, *tests])
    notes = [f"Omega: the change in the difference, in {unit(document)} per unit of a covariate."]
    notes += [
        f"All zero (joint test{df}): {p_is(test['p_value'])}."
        for test in select(rows_of(document, "heterogeneity"), **key)
        for df in [f", {test['df']} df" if test["df"] else ""]
        if test["p_value"] is not None
    ]
    if any(is_joint(row, found) for row in shown):
        notes.append("A joint p, and its adjusted p, test a factor's levels or a group together.")
    if len(shown) < len(found):
        notes.append(f"--verbose shows all {len(found)} rows.")
    if lead_cause(document) not in ranked_causes(document):
        notes.append(
            f"{cause_name(document, cause)} comes first among the causes; --cause picks another."
        )
    header = [
        "",
        f"Omega ({confidence(document)} CI)",
        *([] if brief else ["Per SD"]),
        "p",
        "Adjusted p",
    ]
    title = (
        f"Importance for {cause_name(document, cause)} {within(document, horizon)}, among everyone"
    )
    return Section(of_arm(document, title, arm), header, rows, footer=" ".join(notes))


def _omega_cell(row: Row) -> str:
    if row.get("hidden"):
        return HIDDEN
    if not row["identified"]:
        return "not identified"
    if row["remark"]:
        return f"{omega(row).estimate} (too few rows to say)"
    return omega(row).with_span()


def _per_sd(row: Row) -> str:
    return Printed(row, omega(row).whole, row["sd"]).estimate if row["sd"] else "-"


def subgroups(
    document: Document, arm: str, horizon: float, causes: Causes, brief: bool
) -> list[Section]:
    sections = []
    found = select(rows_of(document, "subgroups"), horizon=horizon, arm=arm)
    pair = [] if brief or not rows_of(document, "subgroup_arms") else [arm, all_arms(document)[-1]]
    for by in dict.fromkeys(row["by"] for row in found):
        rows = []
        for cause in causes:
            lines = [
                [level_name(document, by, row["level"]), count(row["n_in_population"])]
                + [_arm_cell(document, row, one) for one in pair]
                + [Printed.time(row).with_span("\n" if pair else " ")]
                + [p_value(row["p_equal"]) if position == 0 else ""]
                for position, row in enumerate(select(found, by=by, cause=cause))
            ]
            rows += under(timed_cause(document, cause), lines)
        name = column_name(document, by)
        header = ["", name, "n", *(arm_name(document, one) for one in pair)]
        header += [
            f"Difference\n({confidence(document)} CI)"
            if pair
            else f"Difference ({confidence(document)} CI)",
            "p, all equal",
        ]
        title = f"By {name}: {units_lost(document)} {scope(document, horizon)}"
        footer = (
            f"Each arm has its {units_lost(document)}, its risk, and its events among its people."
        )
        sections.append(
            Section(of_arm(document, title, arm), header, rows, 2, footer if pair else "")
        )
    return sections


def _arm_cell(document: Document, difference: Row, arm: str) -> str:
    key = {name: difference[name] for name in ("cause", "horizon", "by", "level")}
    time, risk = (
        select(rows_of(document, table), arm=arm, **key)[0]
        for table in ("subgroup_arms", "risk_subgroup_arms")
    )
    share = "" if risk["estimate"] is None else f"risk {100 * risk['estimate']:.1f}%\n"
    counts = f"{count(time['events'])} of {count(time['n'])}"
    return f"{Printed.time(time).beside(difference).estimate}\n{share}{counts}"


def covariates_along(document: Document) -> list[str]:
    return list(dict.fromkeys(row["covariate"] for row in rows_of(document, "effect_curves")))


def effect_curves(document: Document, arm: str, horizon: float, causes: Causes) -> list[Section]:
    sections = []
    for covariate in covariates_along(document):
        key, rows = dict(covariate=covariate, horizon=horizon, arm=arm), []
        for cause in causes:
            points = select(rows_of(document, "effect_curves"), cause=cause, **key)
            lines = [
                [f"{row['value']:,.6g}", Printed.time(row).estimate]
                + [Printed.time(row).span("band_lower", "band_upper")]
                + [p_value(row["p_constant"]) if position == 0 else ""]
                for position, row in enumerate(_a_few(points))
            ]
            rows += under(timed_cause(document, cause), lines)
        name = column_name(document, covariate)
        title = of_arm(
            document,
            f"Along {name}: {units_lost(document)} {scope(document, horizon)}",
            arm,
        )
        header = ["", name, "Difference", f"{confidence(document)} band", "p, constant"]
        sections.append(
            Section(title, header, rows, footer="The band holds at all values together.")
        )
    return sections


def _a_few(points: list[Row]) -> list[Row]:
    steps = {round(k * (len(points) - 1) / (VALUES_SHOWN - 1)) for k in range(VALUES_SHOWN)}
    return [row for position, row in enumerate(points) if position in steps]
