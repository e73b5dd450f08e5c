"""Plots of a result. Each draws on the axes given, or on new ones, and returns them."""

from itertools import product
from typing import Any

import numpy as np

from ..document import Document, Row, rows_of
from ..errors import InputError, suggestion
from .drawing import COLOURS, HATCHES, LINES, LONGEST_LABEL, MARKERS, plain_text, tidy_axes
from .wording import (
    all_arms,
    among,
    arm_name,
    cause_name,
    covariate_name,
    has_limits,
    horizons,
    main_cause,
    of_arm,
    p_value,
    select,
    treated_arms,
    unit,
    whom,
)

MOST_ROWS = 40
TIMES_AT_RISK = 6


class Plots:
    """`cause` defaults to the main one, and may be "all". `horizon` defaults to the last."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._unit = unit(document)
        self._arms = {arm: arm_name(document, arm) for arm in all_arms(document)}
        *treated, self._control = self._arms.values()
        self._contrast = among(document, f"{' or '.join(treated)} minus {self._control}")

    def time_lost(self, ax: Any = None, horizon: float | None = None) -> Any:
        """Each arm's horizon, split into the time lost to each cause and event-free time."""
        horizon, ax = self._horizon(horizon), _axes(ax, time_lost_height(len(self._arms)))
        causes = self._document["provenance"]["causes"]
        parts = [
            (f"lost to {cause_name(c)}", select(rows_of(self._document, "arms"), cause=c))
            for c in causes
        ]
        start, places = np.zeros(len(self._arms)), range(len(self._arms))
        for i, (label, rows) in enumerate(
            [*parts, ("event-free", rows_of(self._document, "event_free"))]
        ):
            widths = np.array([row["estimate"] for row in select(rows, horizon=horizon)])
            colour = COLOURS[i % len(COLOURS)] if i < len(causes) else "0.88"
            hatch = HATCHES[i // len(COLOURS) % len(HATCHES)] if i < len(causes) else ""
            bars = ax.barh(places, widths, 0.62, start, color=colour, hatch=hatch)
            bars.set_label(plain_text(label))
            texts = [
                f"{w:,.{0 if w >= 100 else 1}f}" if w > max(horizon / 18, 1) else "" for w in widths
            ]
            ax.bar_label(bars, texts, label_type="center", color="white" if i == 0 else "black")
            start = start + widths
        ax.set_yticks(places, [plain_text(name, LONGEST_LABEL) for name in self._arms.values()])
        ax.set(xlim=(0, horizon), ylim=(len(places) - 0.5, -0.5))
        ax.set_xlabel(
            plain_text(among(self._document, f"Mean time within {horizon:,.10g} {self._unit}"))
        )
        ax.legend(ncol=3, frameon=False, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
        return ax

    def effect(self, ax: Any = None, cause: Any = None) -> Any:
        """The difference against the horizon, for every cause or for one, with its band."""
        causes = self._document["provenance"]["causes"] if cause is None else [self._cause(cause)]
        ax = _axes(ax, 3.8)
        treated = treated_arms(self._document)
        for (i, one), (a, arm) in product(enumerate(causes), enumerate(treated)):
            rows = select(
                rows_of(self._document, "effects"), cause=one, contrast="difference", arm=arm
            )
            x, y, lower, upper, band_lower, band_upper = (
                np.array([row[name] for row in rows])
                for name in ("horizon", "estimate", "lower", "upper", "band_lower", "band_upper")
            )
            style = {"color": COLOURS[i % len(COLOURS)], "marker": MARKERS[(i + a) % len(MARKERS)]}
            style["linestyle"] = LINES[a % len(LINES)]
            label = plain_text(of_arm(self._document, cause_name(one), arm))
            x = x - a * x[-1] / 60  # so that the arms' intervals do not hide each other
            # An estimate, unlike its limits, can lie outside what is possible.
            errors = np.maximum([y - lower, upper - y], 0)
            ax.errorbar(x, y, errors, label=label, markersize=4, capsize=2, **style)
            ax.fill_between(
                x, band_lower, band_upper, color=style["color"], alpha=0.18, linewidth=0
            )
        ax.axhline(0, color="0.4", linewidth=0.8, zorder=0)
        ax.set_xlim(0, 1.05 * horizons(self._document)[-1])
        ax.set_xlabel(plain_text(f"Horizon ({self._unit})"))
        ax.set_ylabel(plain_text(f"Difference in {self._unit} lost"))
        shaded = ", simultaneous band shaded" if len(horizons(self._document)) > 1 else ""
        _title(ax, f"{self._contrast}: 95% intervals{shaded}")
        ax.legend(frameon=False)
        return ax

    def curves(self, ax: Any = None, cause: Any = None) -> Any:
        """Each arm's cumulative incidence of one cause, with its band and the numbers at risk."""
        cause = self._cause(cause)
        if not (curves := select(rows_of(self._document, "curves"), cause=cause)):
            raise InputError("This result is from a release without curves. Estimate it again.")
        ax = _axes(ax, curves_height(len(self._arms)))
        sizes = {row["arm"]: row["n"] for row in self._document["diagnostics"]["events"]}
        for i, (arm, name) in enumerate(self._arms.items()):
            rows = select(curves, arm=arm)
            time, risk, lower, upper = (
                np.array([0, *(row[column] for row in rows)])
                for column in ("time", "estimate", "band_lower", "band_upper")
            )
            colour, label = COLOURS[i % len(COLOURS)], plain_text(name, LONGEST_LABEL)
            ax.plot(time, risk, color=colour, linestyle=LINES[i % len(LINES)], label=label)
            ax.fill_between(time, lower, upper, color=colour, alpha=0.15, linewidth=0)
            at_risk = [sizes[arm], *(row["at_risk"] for row in rows)]
            targets = np.linspace(0, time[-1], TIMES_AT_RISK)
            shown = np.unique(np.abs(time - targets[:, None]).argmin(axis=1))
            _below_axis(ax, i + 1, label, {time[k]: f"{at_risk[k]:,}" for k in shown}, colour)
        _below_axis(ax, 0, "At risk", {}, "black")
        ax.set_xticks(
            time[shown], [f"{one:,.4g}" if one < 1e4 else f"{one:,.0f}" for one in time[shown]]
        )
        ax.set(xlim=(0, time[-1]), ylim=(0, None), ylabel="Cumulative incidence")
        ax.set_xlabel(plain_text(self._unit[:1].upper() + self._unit[1:]))
        _title(
            ax,
            among(self._document, f"Risk of {cause_name(cause)}") + ", with simultaneous 95% bands",
        )
        ax.legend(frameon=False, loc="upper left")
        return ax

    def importance(self, ax: Any = None, cause: Any = None, horizon: float | None = None) -> Any:
        """Omega for each covariate, ranked by p-value."""
        cause, horizon = self._cause(cause), self._horizon(horizon)
        rows = select(rows_of(self._document, "importance"), cause=cause, horizon=horizon)
        if not rows:
            raise InputError(f"No importance was estimated for {cause_name(cause)}. See `cause`.")
        margin = [_p_text("p", row["p_value"]) for row in rows]
        ax = _forest(
            ax,
            rows,
            [of_arm(self._document, covariate_name(row), row["arm"]) for row in rows],
            margin,
        )
        ax.set_xlabel(plain_text(f"Ω: {self._unit} per unit of the covariate, with 95% interval"))
        first = f" (first {MOST_ROWS})" if len(rows) > MOST_ROWS else ""
        everyone = ", among everyone" if whom(self._document) else ""
        _title(ax, f"What modifies the effect on {cause_name(cause)}{everyone}{first}")
        return ax

    def subgroups(self, ax: Any = None, cause: Any = None, horizon: float | None = None) -> Any:
        """The difference within each subgroup, beside the overall one."""
        key = {"cause": self._cause(cause), "horizon": self._horizon(horizon)}
        rows = select(rows_of(self._document, "subgroups"), **key)
        if not rows:
            raise InputError("This result has no subgroups. Estimate it with `by`.")
        labels = [f"{row['by']}: {row['level']} (n = {row['n']:,})" for row in rows]
        tests = [(row["by"], row["arm"]) for row in rows]
        margin = [
            _p_text("equal: p", row["p_equal"]) if tests.index(tests[i]) == i else ""
            for i, row in enumerate(rows)
        ]
        overall = select(rows_of(self._document, "effects"), contrast="difference", **key)
        labels = [
            of_arm(self._document, label, row["arm"])
            for label, row in zip(["overall"] * len(overall) + labels, overall + rows)
        ]
        ax = _forest(ax, overall + rows, labels, [""] * len(overall) + margin)
        for row in overall:
            ax.axvline(row["estimate"], color=COLOURS[0], linestyle=":", linewidth=1)
        ax.set_xlabel(plain_text(f"Difference in {self._unit} lost to {cause_name(key['cause'])}"))
        first = f" (first {MOST_ROWS - 1})" if len(rows) >= MOST_ROWS else ""
        _title(ax, f"{self._contrast}, by subgroup{first}")
        return ax

    def overlap(self, ax: Any = None) -> Any:
        """The propensities in each arm."""
        ax, histogram = _axes(ax, 3.2), self._document["diagnostics"]["propensity"]["histogram"]
        for i, (arm, name) in enumerate(self._arms.items()):
            counts = np.array(histogram["counts"][arm])
            style = {
                "color": COLOURS[i % len(COLOURS)],
                "linestyle": LINES[i % len(LINES)],
                "linewidth": 1.8,
            }
            shares = 100 * counts / counts.sum()
            ax.stairs(shares, histogram["edges"], label=plain_text(name), **style)
            ax.stairs(shares, histogram["edges"], fill=True, color=style["color"], alpha=0.15)
        ax.set(xlim=(0, 1), ylabel="% of the arm")
        first, *others = self._arms.values()
        treated = first if len(others) == 1 else f"any arm but {self._control}"
        ax.set_xlabel(plain_text(f"Estimated probability of {treated}"))
        _title(ax, "Overlap")
        ax.legend(frameon=False)
        return ax

    def balance(self, ax: Any = None) -> Any:
        """Standardised differences between the arms, before and after weighting."""
        rows = self._document["diagnostics"]["balance"]
        if not rows:
            raise InputError("An unadjusted result has no covariates to balance.")
        worst = sorted(rows, key=lambda row: -max(abs(row["before"]), abs(row["after"])))[
            :MOST_ROWS
        ]
        ax = _labelled_rows(
            ax, [of_arm(self._document, covariate_name(row), row["arm"]) for row in worst]
        )
        differences = {
            "after": [row["after"] for row in worst],
            "before": [row["before"] for row in worst],
        }
        for i, (when, x) in enumerate(differences.items()):
            style = {"color": COLOURS[i], "markerfacecolor": "none" if i else COLOURS[i]}
            ax.plot(x, range(len(x)), MARKERS[i], label=f"{when} weighting", **style)
        ax.axvspan(-0.1, 0.1, color="0.93", zorder=-1)
        ax.set_xlabel("Standardised difference between the arms")
        _title(ax, f"Balance (worst {MOST_ROWS})" if len(rows) > MOST_ROWS else "Balance")
        ax.legend(ncol=2, frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        return ax

    def _cause(self, cause: Any) -> Any:
        causes = self._document["provenance"]["causes"]
        if cause is None:
            return main_cause(self._document)
        if str(cause) not in (*causes, "all"):
            raise InputError(f"There is no cause {cause!r}. {suggestion(cause, causes)}")
        return str(cause) if str(cause) in causes else None

    def _horizon(self, horizon: float | None) -> float:
        known = horizons(self._document)
        if horizon is not None and horizon not in known:
            raise InputError(f"The horizon {horizon} was not estimated. Choose from {known}.")
        return known[-1] if horizon is None else horizon


def time_lost_height(arms: int) -> float:
    return 1.6 + 0.6 * arms


def curves_height(arms: int) -> float:
    return 4.4 + 0.2 * arms


def rows_height(rows: int) -> float:
    return 1.3 + 0.3 * min(rows, MOST_ROWS)


def _axes(ax: Any, height: float) -> Any:
    if ax is None:
        from matplotlib import pyplot  # picks a window system, which files do not need

        ax = pyplot.figure(figsize=(7.5, height), layout="constrained").add_subplot()
    tidy_axes(ax)
    return ax


def _title(ax: Any, text: str) -> None:
    ax.set_title(plain_text(text, 90), loc="left", fontsize="medium")


def _below_axis(ax: Any, line: int, label: str, cells: dict[float, str], colour: str) -> None:
    """One line of a table beneath the plot."""
    style = dict(xycoords=ax.get_xaxis_transform(), textcoords="offset points", color=colour)
    down = -44 - 13 * line
    ax.annotate(label, (0, 0), (-26, down), ha="right", **style)
    for x, text in cells.items():
        ax.annotate(text, (x, 0), (0, down), ha="center", annotation_clip=False, **style)


def _p_text(name: str, value: float | None) -> str:
    if value is None:
        return "not identified"
    return f"{name} < 0.001" if value < 0.001 else f"{name} = {p_value(value)}"


def _labelled_rows(ax: Any, labels: list[str]) -> Any:
    ax = _axes(ax, rows_height(len(labels)))
    ax.set_yticks(range(len(labels)), [plain_text(label, LONGEST_LABEL) for label in labels])
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.axvline(0, color="0.4", linewidth=0.8, zorder=0)
    return ax


def _forest(ax: Any, rows: list[Row], labels: list[str], margin: list[str]) -> Any:
    ax = _labelled_rows(ax, labels[:MOST_ROWS])
    for y, (row, text) in enumerate(zip(rows[:MOST_ROWS], margin)):
        if has_limits(row):
            ax.plot([row["lower"], row["upper"]], [y, y], color=COLOURS[0])
        elif row["estimate"] is not None:
            ax.axhline(y, color=COLOURS[0], linestyle=":", linewidth=1)
        if row["estimate"] is not None:
            ax.plot(row["estimate"], y, "s", color=COLOURS[0], markersize=5)
        ax.text(1.02, y, text, transform=ax.get_yaxis_transform(), va="center", fontsize="small")
    return ax
