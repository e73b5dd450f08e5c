"""The sizes and parts from which a result's plots are made."""

from matplotlib.axes import Axes

from ..document import Row
from .drawing import COLOURS, LONGEST_LABEL, plain_text, tidy_axes
from .wording import has_limits, p_value

MOST_ROWS = 40


def time_lost_height(arms: int) -> float:
    return 1.6 + 0.6 * arms


def curves_height(arms: int) -> float:
    return 4.4 + 0.2 * arms


def rows_height(rows: int) -> float:
    return 1.3 + 0.3 * min(rows, MOST_ROWS)


def new_or_given(ax: Axes | None, height: float) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # picks a window system, which files do not need

        ax = pyplot.figure(figsize=(7.5, height), layout="constrained").add_subplot()
    tidy_axes(ax)
    return ax


def set_title(ax: Axes, text: str) -> None:
    ax.set_title(plain_text(text, 90), loc="left", fontsize="medium")


def line_below(ax: Axes, line: int, label: str, cells: dict[float, str], colour: str) -> None:
    """One line of a table beneath the plot."""
    style = dict(xycoords=ax.get_xaxis_transform(), textcoords="offset points", color=colour)
    down = -44 - 13 * line
    ax.annotate(label, (0, 0), (-26, down), ha="right", **style)
    for x, text in cells.items():
        ax.annotate(text, (x, 0), (0, down), ha="center", annotation_clip=False, **style)


def p_text(name: str, value: float | None) -> str:
    if value is None:
        return "not identified"
    return f"{name} < 0.001" if value < 0.001 else f"{name} = {p_value(value)}"


def labelled_rows(ax: Axes | None, labels: list[str]) -> Axes:
    ax = new_or_given(ax, rows_height(len(labels)))
    ax.set_yticks(range(len(labels)), [plain_text(label, LONGEST_LABEL) for label in labels])
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.axvline(0, color="0.4", linewidth=0.8, zorder=0)
    return ax


def forest(ax: Axes | None, rows: list[Row], labels: list[str], margin: list[str]) -> Axes:
    ax = labelled_rows(ax, labels[:MOST_ROWS])
    for y, (row, text) in enumerate(zip(rows[:MOST_ROWS], margin)):
        if has_limits(row):
            ax.plot([row["lower"], row["upper"]], [y, y], color=COLOURS[0])
        elif row["estimate"] is not None:
            ax.axhline(y, color=COLOURS[0], linestyle=":", linewidth=1)
        if row["estimate"] is not None:
            ax.plot(row["estimate"], y, "s", color=COLOURS[0], markersize=5)
        ax.text(1.02, y, text, transform=ax.get_yaxis_transform(), va="center", fontsize="small")
    return ax
