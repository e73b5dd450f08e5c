"""Plots of time lost, and of its differences."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.document import Document, rows_of
from ..causes import event_counts, has_unnamed_causes
from ..comparison import Analyses, shared_outcome
from ..drawing import COLOURS, LINES, LONGEST_LABEL, MARKERS, STYLE, plain_text, use_fallback_fonts
from ..formatting import Printed
from ..labels import arm_name, cause_name
from ..wording import (
    all_arms,
    among,
    capital,
    confidence,
    horizons,
    lost,
    lost_to,
    of_arm,
    scope,
    select,
    timed_cause,
    treated_arms,
    unit,
    units_lost,
)
from .axes import INCHES_A_LINE, WIDTH, Canvas, Line, forest, make_room, new_axes, set_title

MOST_CAUSES = len(COLOURS) - 1


def contrast_name(document: Document, arm: str | None = None) -> str:
    *treated, control = (arm_name(document, one) for one in all_arms(document))
    return f"{arm_name(document, arm) if arm else ' or '.join(treated)} minus {control}"


def time_lost(document: Document, canvas: Canvas, horizon: float) -> Axes:
    arms, causes = all_arms(document), list(event_counts(document))

    def estimates(table: str, **key: object) -> np.ndarray:
        rows = select(rows_of(document, table), horizon=horizon, **key)
        return np.array([row["estimate"] for row in rows], dtype=float)

    each = {cause: estimates("arms", cause=cause) for cause in causes}
    named = [cause for cause in causes if not np.isnan(each[cause]).any()][:MOST_CAUSES]
    parts = [(lost_to(document, c), each[c], colour) for c, colour in zip(named, COLOURS)]
    others = (
        "after other events"
        if document["provenance"]["settings"]["desired"]
        else "lost to other causes"
    )
    rest = horizon - sum(each[cause] for cause in named) * np.ones(len(arms))
    if np.isnan(event_free := estimates("event_free")).any():
        parts.append((f"event-free, or {others}", rest, "0.88"))
    else:
        if len(named) < len(causes) or has_unnamed_causes(document):
            parts.append((others, rest - event_free, "0.6"))
        parts.append(("event-free", event_free, "0.88"))
    names = [plain_text(arm_name(document, arm), 20) for arm in arms]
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
    ax.set_xlabel(plain_text(f"Mean time {scope(document, horizon)}"))
    columns = 3 if max(len(label) for label, _, _ in parts) < 22 else 2
    ax.legend(ncol=columns, frameon=False, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    return ax


def differences(
    document: Document, canvas: Canvas, table: str, causes: Sequence[str | None], horizon: float
) -> Axes:
    """A forest plot of `table`: effects or separable parts, on time lost or on risk."""
    is_risk, lines = table.startswith("risk"), []
    for cause in causes:
        for row in select(rows_of(document, table), cause=cause, horizon=horizon):
            if row["contrast"] == "difference":
                printed = Printed.risk(row) if is_risk else Printed.time(row)
                label = (cause_name if is_risk else timed_cause)(document, cause)
                label += f", {row['part']}" if "part" in row else ""
                label = of_arm(document, label, row["arm"])
                lines.append(Line(label, row, printed.with_span(), printed.factor))
    measure = "risk (% points)" if is_risk else units_lost(document)
    title = f"{contrast_name(document)}, {scope(document, horizon)}"
    return forest(
        canvas, lines, title, f"Difference in {measure}, with {confidence(document)} interval"
    )


def over_horizons(document: Document, canvas: Canvas, causes: Sequence[str | None]) -> Axes:
    ax = new_axes(canvas, 4)
    for (i, cause), (a, arm) in product(enumerate(causes), enumerate(treated_arms(document))):
        rows = select(rows_of(document, "effects"), cause=cause, contrast="difference", arm=arm)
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
        label = plain_text(of_arm(document, timed_cause(document, cause), arm), LONGEST_LABEL)
        x = x - a * x[-1] / 60  # so that the arms' intervals do not hide each other
        # A plain estimate can lie outside what is possible.
        errors = np.fmax([y - lower, upper - y], 0)
        ax.errorbar(x, y, errors, label=label, markersize=4, capsize=2, **style)
        ax.fill_between(x, band_lower, band_upper, color=style["color"], alpha=0.18, linewidth=0)
    ax.axhline(0, color="0.4", linewidth=0.8, zorder=0)
    ax.set_xlim(0, 1.05 * horizons(document)[-1])
    ax.set_xlabel(plain_text(f"Horizon ({unit(document)})"))
    ax.set_ylabel(plain_text(capital(f"difference in {units_lost(document)}")))
    set_title(
        ax, f"{among(document, contrast_name(document))}: {confidence(document)} intervals and band"
    )
    if ax.containers:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def comparison(analyses: Analyses) -> Axes:
    def canvas(height: float) -> Axes:
        return Figure(figsize=(WIDTH, height), layout="constrained").add_subplot()

    main, compared = analyses.main, analyses.compared()
    outcome = shared_outcome(compared)
    lines = [
        Line(
            one.name if outcome else f"{one.name}: {one.outcome}",
            one.row,
            Printed.time(one.row).with_span(),
        )
        for one in compared
    ]
    title = analyses.title(
        f"Time {lost(main)} {'to' if lost(main) == 'lost' else 'through'} {outcome}"
        if outcome
        else f"Time {lost(main)} by cause"
    )
    with rc_context(STYLE):
        ax = forest(
            canvas,
            lines,
            title,
            f"Difference in {units_lost(main)}, with {confidence(main)} interval",
        )
        if (estimate := lines[0].row["estimate"]) is not None:
            ax.axvline(estimate, color=COLOURS[0], linestyle=":", linewidth=1)
    use_fallback_fonts(ax)
    make_room(ax)
    return ax
