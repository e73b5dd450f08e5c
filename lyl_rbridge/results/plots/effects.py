"""Plots of time lost, of its differences, and of the cumulative incidence that it lies beneath."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.document import Row
from ...core.types import Floats
from ...method.grid import round_times
from ..comparison import Analyses, shared_outcome
from ..drawing import COLOURS, LINES, LONGEST_LABEL, MARKERS, STYLE, plain_text, use_fallback_fonts
from ..formatting import Printed, capital, count, select
from ..view import View
from .axes import INCHES_A_LINE, WIDTH, Canvas, Line, forest, make_room, new_axes, set_title

MOST_CAUSES = len(COLOURS) - 1


def contrast_name(view: View, arm: str | None = None) -> str:
    *treated, control = (view.arm_name(one) for one in view.all_arms)
    return f"{view.arm_name(arm) if arm else ' or '.join(treated)} minus {control}"


def time_lost(view: View, canvas: Canvas, horizon: float) -> Axes:
    arms, causes = view.all_arms, list(view.event_counts)

    def estimates(table: str, **key: object) -> np.ndarray:
        rows = view.rows(table, horizon=horizon, **key)
        return np.array([row["estimate"] for row in rows], dtype=float)

    each = {cause: estimates("arms", cause=cause) for cause in causes}
    named = [cause for cause in causes if not np.isnan(each[cause]).any()][:MOST_CAUSES]
    parts = [
        (view.lost_to(c), each[c], colour)
        for c, colour in zip(named, COLOURS[: len(named)], strict=True)
    ]
    others = "after other events" if view.settings["desired"] else "lost to other causes"
    rest = horizon - sum(each[cause] for cause in named) * np.ones(len(arms))
    if np.isnan(event_free := estimates("event_free")).any():
        parts.append((f"event-free, or {others}", rest, "0.88"))
    else:
        if len(named) < len(causes) or view.has_unnamed_causes:
            parts.append((others, rest - event_free, "0.6"))
        parts.append(("event-free", event_free, "0.88"))
    names = [plain_text(view.arm_name(arm), 20) for arm in arms]
    bar = max(0.5, INCHES_A_LINE * (2 + max(name.count("\n") for name in names)))
    ax, start = new_axes(canvas, 1.2 + 0.2 * len(parts) + bar * len(arms)), np.zeros(len(arms))
    for label, widths, colour in parts:
        bars = ax.barh(range(len(arms)), widths, 0.62, start, color=colour)
        bars.set_label(plain_text(label, LONGEST_LABEL))
        texts = [f"{w:,.{0 if w >= 100 else 1}f}" if w > horizon / 16 else "" for w in widths]
        ink = "white" if colour == COLOURS[0] else "black"
        ax.bar_label(bars, texts, label_type="center", color=ink)
        start = start + widths
    ax.set_yticks(range(len(arms)), names)
    ax.set(xlim=(0, horizon), ylim=(len(arms) - 0.5, -0.5))
    ax.set_xlabel(plain_text(f"Mean time {view.scope(horizon)}"))
    columns = 3 if max(len(label) for label, _, _ in parts) < 22 else 2
    ax.legend(ncol=columns, frameon=False, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    return ax


def differences(
    view: View, canvas: Canvas, table: str, causes: Sequence[str | None], horizon: float
) -> Axes:
    """A forest plot of `table`: effects or separable parts, on time lost or on risk."""
    is_risk, lines = table.startswith("risk"), []
    for cause in causes:
        for row in view.rows(table, cause=cause, horizon=horizon):
            if row["contrast"] == "difference":
                printed = Printed.risk(row) if is_risk else Printed.time(row)
                label = view.cause_name(cause) if is_risk else view.timed_cause(cause)
                label += f", {row['part']}" if "part" in row else ""
                label = view.of_arm(label, row["arm"])
                lines.append(Line(label, row, printed.with_span(), printed.factor))
    measure = "risk (% points)" if is_risk else view.units_lost
    title = f"{contrast_name(view)}, {view.scope(horizon)}"
    return forest(canvas, lines, title, f"Difference in {measure}, with {view.confidence} interval")


def over_horizons(view: View, canvas: Canvas, causes: Sequence[str | None]) -> Axes:
    ax = new_axes(canvas, 4)
    for (i, cause), (a, arm) in product(enumerate(causes), enumerate(view.treated_arms)):
        rows = view.rows("effects", cause=cause, contrast="difference", arm=arm)
        if not (rows := [row for row in rows if not row.get("hidden")]):
            continue
        x, y, lower, upper, band_lower, band_upper = (
            np.array([row[name] for row in rows], dtype=float)
            for name in ("horizon", "estimate", "lower", "upper", "band_lower", "band_upper")
        )
        style: dict[str, Any] = {
            "color": COLOURS[i % len(COLOURS)],
            "marker": MARKERS[(i + a) % len(MARKERS)],
            "linestyle": LINES[a % len(LINES)],
        }
        label = plain_text(view.of_arm(view.timed_cause(cause), arm), LONGEST_LABEL)
        x = x - a * x[-1] / 60  # so that the arms' intervals do not hide each other
        # A plain estimate can lie outside what is possible.
        errors = np.fmax([y - lower, upper - y], 0)
        ax.errorbar(x, y, errors, label=label, markersize=4, capsize=2, **style)
        ax.fill_between(x, band_lower, band_upper, color=style["color"], alpha=0.18, linewidth=0)
    ax.axhline(0, color="0.4", linewidth=0.8, zorder=0)
    ax.set_xlim(0, 1.05 * view.horizons[-1])
    ax.set_xlabel(plain_text(f"Horizon ({view.unit})"))
    ax.set_ylabel(plain_text(capital(f"difference in {view.units_lost}")))
    set_title(ax, f"{view.among(contrast_name(view))}: {view.confidence} intervals and band")
    if ax.containers:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def comparison(analyses: Analyses) -> Axes:
    def canvas(height: float) -> Axes:
        return Figure(figsize=(WIDTH, height), layout="constrained").add_subplot()

    main, compared = analyses.main, analyses.compared()
    outcome = shared_outcome(compared)
    named = [(one.name if outcome else f"{one.name}: {one.outcome}", one.row) for one in compared]
    lines = [Line(name, row, Printed.time(row).with_span()) for name, row in named]
    cause = f"{'to' if main.lost == 'lost' else 'through'} {outcome}" if outcome else "by cause"
    title = analyses.title(f"Time {main.lost} {cause}")
    with rc_context(STYLE):
        label = f"Difference in {main.units_lost}, with {main.confidence} interval"
        ax = forest(canvas, lines, title, label)
        if (estimate := lines[0].row["estimate"]) is not None:
            ax.axvline(estimate, color=COLOURS[0], linestyle=":", linewidth=1)
    use_fallback_fonts(ax)
    make_room(ax)
    return ax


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
        ax, f"{title}, with {view.confidence} bands. The area under a curve is the time {fate}.", 70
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
