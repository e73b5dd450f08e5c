"""The parts from which a result's plots are made, and names that are short enough for them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from os.path import commonprefix
from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.document import Row
from ..drawing import COLOURS, LONGEST_LABEL, drawable, plain_text, tidy_axes
from ..formatting import has_limits
from ..view import View

LONGEST_NAME = 70
_TABLES = ("baseline", "importance", "subgroups", "benchmarks")
WIDTH, MOST_ROWS = 7.5, 40
INCHES_A_LINE = 0.16
# Gives the axes to draw on, for a plot that would like this height in inches.
Canvas = Callable[[float], Axes]


def drawn_names(view: View) -> dict[str, str]:
    """Only for those that cannot be drawn as they are."""
    rows = [row for table in _TABLES for row in view.rows(table)]
    rows += map(dict, view.diagnostics["balance"])
    names = [row.get(key) for row in rows for key in ("covariate", "by", "level", "reference")]
    record = view.provenance
    names += [*record["causes"], *view.all_arms, record["settings"]["treatment"]]
    names += record["settings"]["label"].values()
    found = told_apart([one for one in [*names, view.unit] if isinstance(one, str)])
    return {name: drawn for name, drawn in found.items() if drawn != name}


def told_apart(names: list[str]) -> dict[str, str]:
    """Names that would still look alike, as boxes for a missing font do, are numbered."""
    whole = {name: drawable(name) for name in dict.fromkeys(names)}
    short = {name: _abridged(text, list(whole.values())) for name, text in whole.items()}
    uses, seen = Counter(short.values()), Counter[str]()
    for name, text in short.items():
        if uses[text] > 1 and text != name:
            seen[text] += 1
            short[name] = f"{text} [{seen[text]}]"
    return short


def _abridged(text: str, others: list[str]) -> str:
    """Its beginning, and if another begins alike, the place where they part."""
    if len(text) <= LONGEST_NAME:
        return text
    shared = max((len(commonprefix([text, one])) for one in others if one != text), default=0)
    if shared < LONGEST_NAME - 10:
        return _cut(text, LONGEST_NAME)
    word = text.rfind(" ", shared - 15, shared) + 1 or shared - 5
    return f"{_cut(text, LONGEST_NAME // 2)} {_cut(text[word:], LONGEST_NAME // 2)}"


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1].rstrip()}…"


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
