"""The parts from which a result's plots are made."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...document import Row
from ..drawing import COLOURS, LONGEST_LABEL, plain_text, tidy_axes
from ..wording import has_limits

WIDTH, MOST_ROWS = 7.5, 40
INCHES_A_LINE = 0.16
# Gives the axes to draw on, for a plot that would like this height in inches.
Canvas = Callable[[float], Axes]


@dataclass(frozen=True)
class Line:
    """A row of a forest plot, whose values are drawn times `factor`."""

    label: str
    row: Row
    margin: str = ""
    factor: float = 1.0


def new_axes(canvas: Canvas, height: float) -> Axes:
    tidy_axes(ax := canvas(height))
    return ax


def set_title(ax: Axes, text: str, width: int = 62) -> None:
    ax.set_title(plain_text(text, width), loc="left", fontsize="medium")


def make_room(ax: Axes) -> None:
    """A figure grows by the lines that long names add to its title, label and legend."""
    legend = ax.get_legend()
    texts = [ax.get_title("left"), ax.get_xlabel()]
    texts += [text.get_text() for text in legend.get_texts()] if legend else []
    figure = cast(Figure, ax.figure)
    figure.set_figheight(figure.get_figheight() + INCHES_A_LINE * "".join(texts).count("\n"))


def labelled_rows(canvas: Canvas, labels: list[str]) -> Axes:
    wrapped = [plain_text(label, LONGEST_LABEL) for label in labels]
    lines = max(label.count("\n") for label in wrapped)
    ax = new_axes(canvas, 1.4 + (0.28 + INCHES_A_LINE * lines) * len(labels))
    ax.set_yticks(range(len(labels)), wrapped)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.axvline(0, color="0.4", linewidth=0.8, zorder=0)
    return ax


def forest(canvas: Canvas, lines: list[Line], title: str, measure: str) -> Axes:
    shown = lines[:MOST_ROWS]
    ax = labelled_rows(canvas, [line.label for line in shown])
    for y, line in enumerate(shown):
        row = line.row
        if has_limits(row):
            limits = [row["lower"] * line.factor, row["upper"] * line.factor]
            ax.plot(limits, [y, y], color=COLOURS[0])
        elif row["estimate"] is not None:
            ax.axhline(y, color=COLOURS[0], linestyle=":", linewidth=1)
        if row["estimate"] is not None:
            ax.plot(row["estimate"] * line.factor, y, "s", color=COLOURS[0], markersize=5)
        place = ax.get_yaxis_transform()
        ax.text(1.02, y, line.margin, transform=place, va="center", fontsize="small")
    set_title(ax, title + (f" (the first {MOST_ROWS})" if len(lines) > MOST_ROWS else ""))
    ax.set_xlabel(plain_text(measure, 56))
    return ax
