"""The flow diagram, from those given to each arm."""

from typing import Any

from matplotlib.axes import Axes

from ..description import why_excluded
from ..drawing import plain_text
from ..formatting import capital, count
from ..sections.cohort import arm_sizes
from ..view import View
from .axes import INCHES_A_LINE, Canvas

_TRUNK, _SIDE = 0.3, 0.46  # shares of the width
_BOX: dict[str, Any] = dict(boxstyle="square,pad=0.5", facecolor="white", edgecolor="0.25")
_LINE: dict[str, Any] = dict(color="0.25", linewidth=1, zorder=0)


def flow(view: View, canvas: Canvas) -> Axes:
    """Laid out downwards, in lines of text."""

    def people(n: int | None) -> str:
        return "n hidden" if n is None else f"n = {view.about if n else ''}{count(n)}"

    given, *steps = view.rows("flow")
    boxes, y = [(_TRUNK, 1.5, f"Given\n{people(given['remaining'])}", "center")], 3.0
    for row in steps:
        why = plain_text(f"Excluded, {why_excluded(view, row['step'])}", 46)
        half = (why.count("\n") + 2) / 2
        boxes.append((_SIDE, y + 0.5 + half, f"{why}\n{people(row['excluded'])}", "left"))
        y += 2 * half + 2.5
        stage = "Analysed" if row is steps[-1] else "Remaining"
        boxes.append((_TRUNK, y, f"{stage}\n{people(row['remaining'])}", "center"))
        y += 1.5
    sizes, fork = arm_sizes(view), y + 1
    width = min(1 / len(sizes), 0.33)
    left = max(_TRUNK - width * len(sizes) / 2, 0)
    places = [left + width * (k + 0.5) for k in range(len(sizes))]
    names = [plain_text(capital(view.arm_name(arm)), int(76 * width)) for arm in sizes]
    half = (max(name.count("\n") for name in names) + 2) / 2
    y = fork + 1.5 + half
    ax = canvas(0.3 + INCHES_A_LINE * 1.1 * (y + half + 1))
    for x, name, n in zip(places, names, sizes.values(), strict=True):
        ax.plot([_TRUNK, _TRUNK, x, x], [1.5, fork, fork, y], **_LINE)
        boxes.append((x, y, f"{name}\n{people(n)}", "center"))
    for x, height, text, alignment in boxes:
        if alignment == "left":
            ax.plot([_TRUNK, _SIDE], [height, height], **_LINE)
        ax.text(x, height, text, ha=alignment, va="center", bbox=_BOX)
    ax.set(xlim=(-0.02, 1.02), ylim=(y + half + 1, -0.3))
    ax.set_axis_off()
    return ax
