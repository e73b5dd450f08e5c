"""Cumulative incidence, with time lost as the area beneath it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...document import Document, rows_of
from ...maths.grid import round_times
from ..causes import difference
from ..drawing import COLOURS, LINES, LONGEST_LABEL, plain_text
from ..labels import arm_name, cause_name
from ..numbers import Printed, count
from ..wording import all_arms, capital, horizons, is_per_protocol, population, select, unit
from .axes import Canvas, new_axes, set_title


def curves(document: Document, canvas: Canvas, cause: str | None) -> Axes:
    arms, horizon = all_arms(document), horizons(document)[-1]
    names = [plain_text(arm_name(document, arm), 18) for arm in arms]
    lines_each = 1 + max(name.count("\n") for name in names)
    ax, keys = new_axes(canvas, 4 + 0.2 * lines_each * len(arms)), []
    for i, arm in enumerate(arms):
        colour = COLOURS[i % len(COLOURS)]
        if rows := select(rows_of(document, "curves"), cause=cause, arm=arm):
            time = np.array([0, *(row["time"] for row in rows)])
            risk, lower, upper = (
                100 * np.array([0, *(row[column] for row in rows)])
                for column in ("estimate", "band_lower", "band_upper")
            )
            style: dict[str, Any] = dict(color=colour, linestyle=LINES[i % len(LINES)], linewidth=2)
            ax.fill_between(time, lower, upper, step="post", color=colour, alpha=0.16, linewidth=0)
            (lost,) = select(rows_of(document, "arms"), cause=cause, arm=arm, horizon=horizon)
            printed = Printed.time(lost).beside(difference(document, cause, arms[0], horizon))
            area = f"{arm_name(document, arm)}: {printed.estimate} {unit(document)} lost"
            label = plain_text(area, LONGEST_LABEL + 10)
            keys += ax.step(time, risk, where="post", label=label, clip_on=False, **style)
        at_risk = {
            row["time"]: "-" if row["n"] is None else count(row["n"])
            for row in select(document["diagnostics"]["at_risk"], arm=arm)
        }
        if at_risk:  # an earlier release's result has none
            _line_below(ax, 1 + i * lines_each, names[i], at_risk, colour)
    if at_risk:
        _line_below(ax, 0, "At risk, about" if document["hidden"] else "At risk", {}, "black")
    times = round_times(horizon)
    ax.set_xticks(times, [f"{time:,.6g}" for time in times])
    ax.set(xlim=(0, horizon), ylim=(0, None), ylabel="Cumulative incidence (%)")
    ax.set_xlabel(plain_text(capital(unit(document))))
    staying = ", per protocol" if is_per_protocol(document) else ""
    title = f"Risk of {cause_name(document, cause)} among {population(document)}{staying}"
    set_title(ax, f"{title}, with 95% bands. The area under a curve is the time lost.", 70)
    ax.legend(handles=keys, frameon=False, loc="upper left")
    return ax


def _line_below(ax: Axes, line: int, label: str, cells: dict[float, str], colour: str) -> None:
    """One line of a table beneath the plot."""
    style: dict[str, Any] = dict(
        xycoords=ax.get_xaxis_transform(), textcoords="offset points", color=colour
    )
    down = -36 - 13 * line
    ax.annotate(label, (0, 0), (-30, down), ha="right", va="top", **style)
    for x, text in cells.items():
        ax.annotate(text, (x, 0), (0, down), ha="center", va="top", annotation_clip=False, **style)
