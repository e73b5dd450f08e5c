"""How much worse those lost to follow-up would have to fare to overturn an effect."""

import itertools

import numpy as np

from ..core.document import Row
from .formatting import select
from .view import View

SIDES = {"factor": "reference_factor", "reference_factor": "factor"}
FACTORS_IN_BRIEF = (0.5, 1, 2, 4, 10)


def loss_rows(view: View, cause: str | None, arm: str, horizon: float) -> list[Row]:
    return view.rows("loss_sensitivity", cause=cause, arm=arm, horizon=horizon)


def in_one_arm(rows: list[Row], side: str) -> list[Row]:
    """Those in which only this factor differs from 1."""
    return select(rows, **{SIDES[side]: 1})


def tipping_point(rows: list[Row], side: str, column: str) -> float | None:
    """The factor above 1 at which `column` reaches zero, interpolated on the scale of logs."""
    own = [row for row in in_one_arm(rows, side) if row[side] >= 1]
    for before, after in itertools.pairwise(own):
        if before[column] * after[column] <= 0 and before[column] != after[column]:
            share = before[column] / (before[column] - after[column])
            return float(np.exp(np.interp(share, [0, 1], np.log([before[side], after[side]]))))
    return None


def tipping_sentences(view: View) -> list[str]:
    """One for each treated arm, on the lead cause."""
    cause, horizon = view.lead_cause, view.horizons[-1]
    each = [loss_rows(view, cause, arm, horizon) for arm in view.treated_arms]
    return [_sentence(view, rows) for rows in each if rows and not rows[0].get("hidden")]


def _sentence(view: View, rows: list[Row]) -> str:
    (usual,) = select(rows, factor=1, reference_factor=1)
    of_arm = f" of {view.arm_name(usual['arm'])}" if len(view.treated_arms) > 1 else ""
    effect = f"the effect{of_arm} on {view.cause_name(usual['cause'])}"
    arms = dict(zip(SIDES, [usual["arm"], view.all_arms[-1]], strict=True))
    most = f"{max(row['factor'] for row in rows):g}"

    def needed(column: str) -> str | None:
        points = {side: tipping_point(rows, side, column) for side in SIDES}
        found = [(factor, arms[side]) for side, factor in points.items() if factor is not None]
        if not found:
            return None
        factor, arm = min(found)
        return f"{factor:.1f} times the hazards of those who stay, with {view.arm_name(arm)}"

    undone = needed("estimate")
    if usual["lower"] <= 0 <= usual["upper"]:
        interval = "its interval holds zero already"
    elif reached := needed("upper" if usual["estimate"] < 0 else "lower"):
        interval = f"its interval would reach zero at {reached}"
    else:
        interval = "nor would its interval reach zero"
    if undone:
        return f"To undo {effect}, those lost to follow-up would need {undone}; {interval}."
    return (
        f"Even if those lost to follow-up in either arm had {most} times the hazards of those who "
        f"stay, {effect} would keep its sign; {interval}."
    )
