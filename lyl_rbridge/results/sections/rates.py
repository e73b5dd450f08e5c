"""Incidence rates and hazard ratios."""

from ...core.document import Row
from ..formatting import HIDDEN, Printed, Section, count, number, select
from ..view import View
from .effects import Causes

_IN_A_YEAR = {"days": 365.25, "weeks": 365.25 / 7, "months": 12.0, "years": 1.0}


def rates(view: View, arm: str, causes: Causes) -> list[Section]:
    if not (found := view.rows("rates")):
        return []
    pair = [arm, view.all_arms[-1]]
    in_a_year = _IN_A_YEAR.get(f"{view.unit.casefold().removesuffix('s')}s")
    rows = []
    for cause in causes:
        both = [select(found, cause=cause, arm=one)[0] for one in pair]
        ratios = view.rows("hazard_ratios", cause=cause, arm=arm)
        cells = _rate_cells(both, 1000 * (in_a_year or 1))
        cells += [Printed.ratio(one).with_span("\n") for one in ratios]
        rows.append([view.cause_name(cause), *cells])
    header = [
        f"{what}\n{view.arm_name(one)}"
        for one in pair
        for what in ("Events", f"Rate ({view.confidence} CI)")
    ]
    weighting = f", weighted to {view.population} by the inverse probability of treatment"
    per = "person-years" if in_a_year else f"{view.unit} of follow-up"
    span = view.within(view.horizons[-1])
    if not view.rows("hazard_ratios"):
        title = view.of_arm(f"Incidence rates on treatment {span}", arm)
        return [Section(title, ["", *header], rows, footer=f"Rates are crude, per 1,000 {per}.")]
    footer = (
        f"Rates are crude, per 1,000 {per}. The hazard ratio is cause-specific, from a Cox model "
        f"of the arm alone{weighting if view.is_weighted else ''}, with robust standard "
        "errors. It averages over time, and needs censoring that is independent of the covariates."
    )
    title = f"Incidence rates and hazard ratios {span}"
    ratio_name = f"{'Weighted hazard' if view.is_weighted else 'Hazard'} ratio"
    ratio_name += f"\n({view.confidence} CI)"
    return [Section(view.of_arm(title, arm), ["", *header, ratio_name], rows, footer=footer)]


def _rate_cells(rows: list[Row], factor: float) -> list[str]:
    spreads = [row["se"] or 2 * (row.get("off_by_at_most") or 0) for row in rows]
    precision = factor * (max(spreads) or (rows[0]["upper"] or 0))

    def rate(row: Row) -> str:
        if row["estimate"] is None:
            return HIDDEN if row.get("hidden") else "-"
        if row["lower"] is None:
            return f"~{number(factor * row['estimate'], precision)}"
        middle, lower, upper = (
            number(factor * row[one], precision) for one in ("estimate", "lower", "upper")
        )
        return f"{middle}\n({lower} to {upper})"

    return [cell for row in rows for cell in (count(row["events"]), rate(row))]
