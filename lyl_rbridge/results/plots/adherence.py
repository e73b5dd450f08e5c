"""Adherence over time, and what is left of each arm."""

import numpy as np
from matplotlib.axes import Axes

from ...document import Document, rows_of
from ..drawing import COLOURS, LONGEST_LABEL, plain_text
from ..labels import arm_name
from ..wording import all_arms, capital, horizons, select, unit
from .axes import Canvas, new_axes, set_title


def adherence(document: Document, canvas: Canvas) -> Axes:
    ax, horizon = new_axes(canvas, 4), horizons(document)[-1]
    sizes = {row["arm"]: row["n"] for row in document["diagnostics"]["events"]}
    for i, arm in enumerate(all_arms(document)):
        rows, name = select(rows_of(document, "adherence"), arm=arm), arm_name(document, arm)
        time, staying, effective = (
            np.array([row[column] for row in rows], dtype=float)
            for column in ("time", "adherence", "effective_size")
        )
        name += " (hidden later)" if document["hidden"] and len(rows) < 2 else ""
        lines = {"adherence": (staying, "-"), "effective size": (effective / sizes[arm], ":")}
        for what, (shares, style) in lines.items():
            label = plain_text(f"{name}: {what}", LONGEST_LABEL)
            colour = COLOURS[i % len(COLOURS)]
            ax.plot(time, 100 * shares, style, marker=".", color=colour, label=label, clip_on=False)
    ax.set(xlim=(0, horizon), ylim=(0, 102), ylabel="%")
    ax.set_xlabel(plain_text(capital(unit(document))))
    set_title(ax, "Adherence, and the effective size of those still followed on treatment", 75)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
