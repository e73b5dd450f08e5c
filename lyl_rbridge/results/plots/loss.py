"""The tipping-point plot for loss to follow-up."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator

from ...document import Document, Row
from ..drawing import COLOURS, plain_text
from ..labels import arm_name
from ..wording import all_arms, confidence, lost_to, of_arm, scope, unit
from .axes import Canvas, new_axes, set_title


def tipping_point(document: Document, canvas: Canvas, rows: list[Row]) -> Axes:
    ax, first = new_axes(canvas, 5.4), rows[0]
    factors = sorted({row["factor"] for row in rows})
    cells = {(row["factor"], row["reference_factor"]): row for row in rows}
    estimate, lower, upper = (
        np.array([[cells[x, y][column] for x in factors] for y in factors])
        for column in ("estimate", "lower", "upper")
    )
    at = np.log(factors)
    # Positive where the interval holds zero.
    if (margin := np.minimum(-lower, upper)).max() > 0:
        ax.contourf(at, at, margin, [0, 2 * margin.max()], colors=[COLOURS[1]], alpha=0.25)
    levels = np.array(MaxNLocator(9).tick_values(estimate.min(), estimate.max()))
    levels = levels[(levels > estimate.min()) & (levels < estimate.max())]
    if len(levels):
        colours = [COLOURS[5] if level == 0 else "0.45" for level in levels]
        widths = [2.5 if level == 0 else 0.8 for level in levels]
        lines = ax.contour(
            at, at, estimate, levels, colors=colours, linewidths=widths, linestyles="-"
        )
        ax.clabel(lines, fmt=lambda level: f"{level:,.6g}", fontsize="small")
    (main,) = ax.plot(0, 0, "s", color=COLOURS[0], label="The main estimate")
    ax.legend(
        handles=[
            main,
            Patch(
                label=f"The {confidence(document)} interval holds 0", color=COLOURS[1], alpha=0.25
            ),
        ],
        loc="upper left",
    )
    for axis, arm in [(ax.xaxis, first["arm"]), (ax.yaxis, all_arms(document)[-1])]:
        axis.set_ticks(at, [f"{one:g}" for one in factors])
        axis.set_minor_locator(NullLocator())
        axis.set_label_text(
            plain_text(f"Hazard ratio once lost, with {arm_name(document, arm)}", 50)
        )
    ax.set(xlim=(at[0], at[-1]), ylim=(at[0], at[-1]))
    title = f"The difference in {unit(document)} {lost_to(document, first['cause'])}"
    set_title(
        ax, of_arm(document, f"{title} {scope(document, first['horizon'])}", first["arm"]), 70
    )
    return ax
