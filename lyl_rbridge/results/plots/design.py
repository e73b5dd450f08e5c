"""The design's windows on a timeline, after Schneeweiss et al. (doi:10.7326/M18-3079)."""

import math
from typing import NamedTuple

from matplotlib.axes import Axes

from ...core.document import Row
from ...core.document.names import same_key
from ...core.options.rules import columns_in, parse_rule
from ...tables.times.units import DAYS_IN, convert
from ..derivations import window_in_words
from ..drawing import COLOURS, plain_text
from ..formatting import all_of
from ..view import View
from .axes import INCHES_A_LINE, MOST_ROWS, Canvas

MOST_NAMES = 3
_ROLES = ("Eligibility", "Treatment", "Covariates", "Outcomes", "Stop", "Follow-up")


class Window(NamedTuple):
    role: str
    first: float
    last: float
    anchor: str | None = None


def has_windows(view: View) -> bool:
    return len(_windows(view)) > 1


def _windows(view: View) -> dict[Window, list[str]]:
    """With the columns that use each. They are in days, so there are none without a unit."""
    settings, found = view.settings, dict[Window, list[str]]()
    if view.unit not in DAYS_IN:
        return found

    def days(time: float) -> float:
        return round(convert(time, view.unit, "days"), 1)

    roles = {
        "Eligibility": [
            name for text in settings["where"] for name in columns_in(parse_rule(text))
        ],
        "Treatment": [settings["treatment"]],
        "Covariates": settings["covariates"],
        "Outcomes": list(settings["event"].values()),
        "Stop": [settings["stop"]],
    }
    zero = days(settings["landmark"] or 0)
    end = zero + days(view.horizons[-1])
    for row in view.provenance["derived"]:
        if span := _span(row, row["within"] and days(row["within"]), end):
            anchor = row.get("anchor") and view.column_name(row["anchor"])
            for role, names in roles.items():
                if any(same_key(row["column"], str(name)) for name in names):
                    name = view.column_name(row["column"])
                    name += " (updated)" * (row["column"] in settings["varying"])
                    found.setdefault(Window(role, *span, anchor), []).append(name)
    found[Window("Follow-up", zero, end)] = []
    return dict(sorted(found.items(), key=lambda pair: _ROLES.index(pair[0].role))[-MOST_ROWS:])


def _span(row: Row, within: float | None, end: float) -> tuple[float, float] | None:
    if "window" in row:
        first, last = row["window"]
        first = -math.inf if first is None else first
        return first, max(end, first) if last is None else last
    if row["summary"] in ("any", "count", "last"):
        return -math.inf if within is None else 0 - within, 0
    return {"first": (1, end), "supply_ends": (0, end)}.get(row["summary"])


def design(view: View, canvas: Canvas) -> Axes:
    """The days are in order, but not to scale: a window of one day must show beside ten years."""
    windows = _windows(view)
    days = sorted({0, *(day for one in windows if not one.anchor for day in one[1:3])})
    ax = canvas(1 + 2.8 * INCHES_A_LINE * len(windows))
    labels = []
    for height, (window, names) in enumerate(windows.items()):
        more = [f"{len(names) - MOST_NAMES} more"] * (len(names) > MOST_NAMES)
        columns = f": {all_of([*names[:MOST_NAMES], *more])}" if names else ""
        labels.append(plain_text(window.role + columns, 40))
        if window.anchor:  # whose day differs from person to person
            ends = (None if math.isinf(one) else one for one in window[1:3])
            text = plain_text(f"{window_in_words(*ends)}, counted from {window.anchor}", 50)
            ax.text(-0.3, height, text, va="center", style="italic", backgroundcolor="white")
            continue
        first, last = days.index(window.first), days.index(window.last)
        colour = COLOURS[_ROLES.index(window.role) % len(COLOURS)]
        ax.barh(height, last - first + 0.3, 0.5, first - 0.15, color=colour)
    ax.axvline(days.index(0), color="0.25", linewidth=1, linestyle="--")
    ax.set_xticks(range(len(days)), ["ever" if math.isinf(one) else f"{one:,.10g}" for one in days])
    ax.set_yticks(range(len(windows)), labels)
    ax.set(xlim=(-0.5, len(days) - 0.5), ylim=(len(windows) - 0.4, -0.6))
    ax.set_xlabel("Days from time zero (not to scale)")
    return ax
