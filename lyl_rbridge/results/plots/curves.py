"""Cumulative incidence, with time lost as the area beneath it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core.document import Row
from ...core.types import Floats
from ...method.grid import round_times
from ..drawing import COLOURS, LINES, LONGEST_LABEL, plain_text
from ..formatting import Printed, capital, count, select
from ..view import View
from .axes import Canvas, new_axes, set_title


def curves(view: View, canvas: Canvas, cause: str | None) -> Axes:
    arms, horizon = view.all_arms, view.horizons[-1]
    names = [plain_text(view.arm_name(arm), 18) for arm in arms]
    lines_each = 1 + max(name.count("\n") for name in names)
    ax, keys = new_axes(canvas, 4 + 0.2 * lines_each * len(arms)), []
    fate = "gained" if view.is_gained(cause) else "lost"
    for i, arm in enumerate(arms):
        colour = COLOURS[i % len(COLOURS)]
        if rows := view.rows("curves", cause=cause, arm=arm):
            (of_arm,) = view.rows("arms", cause=cause, arm=arm, horizon=horizon)
            time, (risk, lower, upper) = _paths(rows, of_arm["estimate"])
            style: dict[str, Any] = dict(color=colour, linestyle=LINES[i % len(LINES)], linewidth=2)
            ax.fill_between(time, lower, upper, color=colour, alpha=0.16, linewidth=0)
            printed = Printed.time(of_arm).beside(view.difference(cause, arms[0], horizon))
            area = f"{view.arm_name(arm)}: {printed.estimate} {view.unit} {fate}"
            label = plain_text(area, LONGEST_LABEL + 10)
            keys += ax.plot(time, risk, label=label, clip_on=False, **style)
        at_risk = {
            row["time"]: "-" if row["n"] is None else count(row["n"])
            for row in select(view.diagnostics["at_risk"], arm=arm)
        }
        if at_risk:
            _line_below(ax, 1 + i * lines_each, names[i], at_risk, colour)
    if at_risk:
        _line_below(ax, 0, "At risk, about" if view.hidden else "At risk", {}, "black")
    times = round_times(horizon)
    ax.set_xticks(times, [f"{time:,.6g}" for time in times])
    ax.set(xlim=(0, horizon), ylim=(0, None), ylabel="Cumulative incidence (%)")
    ax.set_xlabel(plain_text(capital(view.unit)))
    staying = ", per protocol" if view.is_per_protocol else ""
    chance = "Chance" if view.is_gained(cause) else "Risk"
    title = f"{chance} of {view.cause_name(cause)} among {view.population}{staying}"
    set_title(
        ax,
        f"{title}, with {view.confidence} bands. The area under a curve is the time {fate}.",
        70,
    )
    ax.legend(handles=keys, frameon=False, loc="upper left")
    return ax


def _paths(rows: list[Row], whole_area: float | None) -> tuple[Floats, Floats]:
    """The times of a curve's corners, and its estimate and band there, in per cent.

    Between two rows it rises in a straight line, as early or as late as gives the stored area. That
    is a step where all the events fell on the later row's time.
    """
    names = ("time", "area", "estimate", "band_lower", "band_upper")
    points = np.array([[0] * len(names), *([row[one] for one in names] for row in rows)], float)
    (time, area, risk), heights = points.T[:3], points.T[2:]
    heights[2, 0] = heights[2, 1]  # no events yet is no certainty of none
    widths, rises = np.diff(time), np.diff(risk)
    # Where the rows have no areas, as under --min-count, the whole area is shared out.
    above_steps, room = np.diff(area) - risk[:-1] * widths, rises * widths
    if np.isnan(area).any():
        rest = room.sum() / 2 if whole_area is None else whole_area - risk[:-1] @ widths
        above_steps = rest * room / (room.sum() or 1)
    filled = np.divide(above_steps, room, out=np.zeros(len(room)), where=room > 1e-12).clip(0, 1)
    starts, ends = np.maximum(1 - 2 * filled, 0), np.minimum(2 - 2 * filled, 1)
    corners = np.column_stack([time[:-1] + starts * widths, time[:-1] + ends * widths])
    path = np.concatenate([time[:1], corners.ravel(), time[-1:]])
    return path, 100 * np.repeat(heights, 2, axis=1)


def _line_below(ax: Axes, line: int, label: str, cells: dict[float, str], colour: str) -> None:
    """One line of a table beneath the plot."""
    style: dict[str, Any] = dict(
        xycoords=ax.get_xaxis_transform(), textcoords="offset points", color=colour
    )
    down = -36 - 13 * line
    ax.annotate(label, (0, 0), (-30, down), ha="right", va="top", **style)
    for x, text in cells.items():
        ax.annotate(text, (x, 0), (0, down), ha="center", va="top", annotation_clip=False, **style)
