"""Plots of a result. Each draws on the axes given, or on new ones, and returns them."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes

from ..document import Document, rows_of
from ..errors import InputError, suggestion
from ..option_types import Level
from .axes import (
    MOST_ROWS,
    curves_height,
    forest,
    labelled_rows,
    line_below,
    new_or_given,
    p_text,
    set_title,
    time_lost_height,
)
from .drawing import COLOURS, HATCHES, LINES, LONGEST_LABEL, MARKERS, plain_text
from .wording import (
    all_arms,
    among,
    arm_name,
    cause_name,
    covariate_name,
    horizons,
    main_cause,
    of_arm,
    select,
    treated_arms,
    unit,
    whom,
)

TIMES_AT_RISK = 6


class Plots:
    """`cause` defaults to the main one, and may be "all". `horizon` defaults to the last."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._unit = unit(document)
        self._arms = {arm: arm_name(document, arm) for arm in all_arms(document)}
        *treated, self._control = self._arms.values()
        self._contrast = among(document, f"{' or '.join(treated)} minus {self._control}")

    def time_lost(self, ax: Axes | None = None, horizon: float | None = None) -> Axes:
        """Each arm's horizon, split into the time lost to each cause and event-free time."""
        horizon, ax = self._horizon(horizon), new_or_given(ax, time_lost_height(len(self._arms)))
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

    def effect(self, ax: Axes | None = None, cause: Level | None = None) -> Axes:
        """The difference against the horizon, for every cause or for one, with its band."""
        causes: list[str | None] = [*self._document["provenance"]["causes"]]
        if cause is not None:
            causes = [self._cause(cause)]
        ax = new_or_given(ax, 3.8)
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
        set_title(ax, f"{self._contrast}: 95% intervals{shaded}")
        ax.legend(frameon=False)
        return ax

    def curves(self, ax: Axes | None = None, cause: Level | None = None) -> Axes:
        """Each arm's cumulative incidence of one cause, with its band and the numbers at risk."""
        chosen = self._cause(cause)
        if not (curves := select(rows_of(self._document, "curves"), cause=chosen)):
            raise InputError("This result is from a release without curves. Estimate it again.")
        ax = new_or_given(ax, curves_height(len(self._arms)))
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
            line_below(ax, i + 1, label, {time[k]: f"{at_risk[k]:,}" for k in shown}, colour)
        line_below(ax, 0, "At risk", {}, "black")
        ax.set_xticks(
            time[shown], [f"{one:,.4g}" if one < 1e4 else f"{one:,.0f}" for one in time[shown]]
        )
        ax.set(xlim=(0, time[-1]), ylim=(0, None), ylabel="Cumulative incidence")
        ax.set_xlabel(plain_text(self._unit[:1].upper() + self._unit[1:]))
        set_title(
            ax,
            among(self._document, f"Risk of {cause_name(chosen)}")
            + ", with simultaneous 95% bands",
        )
        ax.legend(frameon=False, loc="upper left")
        return ax

    def importance(
        self, ax: Axes | None = None, cause: Level | None = None, horizon: float | None = None
    ) -> Axes:
        """Omega for each covariate, ranked by p-value."""
        chosen, horizon = self._cause(cause), self._horizon(horizon)
        rows = select(rows_of(self._document, "importance"), cause=chosen, horizon=horizon)
        if not rows:
            raise InputError(f"No importance was estimated for {cause_name(chosen)}. See `cause`.")
        margin = [p_text("p", row["p_value"]) for row in rows]
        ax = forest(
            ax,
            rows,
            [of_arm(self._document, covariate_name(row), row["arm"]) for row in rows],
            margin,
        )
        ax.set_xlabel(plain_text(f"Ω: {self._unit} per unit of the covariate, with 95% interval"))
        first = f" (first {MOST_ROWS})" if len(rows) > MOST_ROWS else ""
        everyone = ", among everyone" if whom(self._document) else ""
        set_title(ax, f"What modifies the effect on {cause_name(chosen)}{everyone}{first}")
        return ax

    def subgroups(
        self, ax: Axes | None = None, cause: Level | None = None, horizon: float | None = None
    ) -> Axes:
        """The difference within each subgroup, beside the overall one."""
        chosen = self._cause(cause)
        key = {"cause": chosen, "horizon": self._horizon(horizon)}
        rows = select(rows_of(self._document, "subgroups"), **key)
        if not rows:
            raise InputError("This result has no subgroups. Estimate it with `by`.")
        labels = [f"{row['by']}: {row['level']} (n = {row['n']:,})" for row in rows]
        tests = [(row["by"], row["arm"]) for row in rows]
        margin = [
            p_text("equal: p", row["p_equal"]) if tests.index(tests[i]) == i else ""
            for i, row in enumerate(rows)
        ]
        overall = select(rows_of(self._document, "effects"), contrast="difference", **key)
        labels = [
            of_arm(self._document, label, row["arm"])
            for label, row in zip(["overall"] * len(overall) + labels, overall + rows)
        ]
        ax = forest(ax, overall + rows, labels, [""] * len(overall) + margin)
        for row in overall:
            ax.axvline(row["estimate"], color=COLOURS[0], linestyle=":", linewidth=1)
        ax.set_xlabel(plain_text(f"Difference in {self._unit} lost to {cause_name(chosen)}"))
        first = f" (first {MOST_ROWS - 1})" if len(rows) >= MOST_ROWS else ""
        set_title(ax, f"{self._contrast}, by subgroup{first}")
        return ax

    def overlap(self, ax: Axes | None = None) -> Axes:
        """The propensities in each arm."""
        ax, histogram = (
            new_or_given(ax, 3.2),
            self._document["diagnostics"]["propensity"]["histogram"],
        )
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
        set_title(ax, "Overlap")
        ax.legend(frameon=False)
        return ax

    def balance(self, ax: Axes | None = None) -> Axes:
        """Standardised differences between the arms, before and after weighting."""
        rows = self._document["diagnostics"]["balance"]
        if not rows:
            raise InputError("An unadjusted result has no covariates to balance.")
        worst = sorted(rows, key=lambda row: -max(abs(row["before"]), abs(row["after"])))[
            :MOST_ROWS
        ]
        ax = labelled_rows(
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
        set_title(ax, f"Balance (worst {MOST_ROWS})" if len(rows) > MOST_ROWS else "Balance")
        ax.legend(ncol=2, frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        return ax

    def _cause(self, cause: Level | None) -> str | None:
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
