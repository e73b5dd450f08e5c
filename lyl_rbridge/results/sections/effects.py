"""Time lost and risks, their parts, and how far confounding could move them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...core.document import Document, Row, rows_of
from ..causes import difference
from ..formatting import HIDDEN, Printed, Section, count, number, p_value, percent, under
from ..labels import arm_name, cause_name, column_name, is_gained
from ..loss import FACTORS_IN_BRIEF, SIDES, in_one_arm, loss_rows
from ..wording import (
    SEPARABLE_ASSUMPTIONS,
    about,
    all_arms,
    capital,
    confidence,
    horizons,
    of_arm,
    population,
    scope,
    select,
    timed_cause,
    units_lost,
)

Causes = Sequence[str | None]


@dataclass(frozen=True)
class Comparison:
    """One treated arm against the control at one horizon. `brief` fits 80 columns."""

    document: Document
    arm: str
    horizon: float
    causes: Causes
    brief: bool

    def time_lost(self) -> list[Section]:
        rows = [
            [
                timed_cause(self.document, cause),
                *self._cells("arms", "effects", Printed.time, cause=cause),
            ]
            for cause in self.causes
        ]
        rows.append(["event-free", *self._cells("event_free", "event_free_effects", Printed.time)])
        footer = (
            ""
            if self.brief
            else f"Means, with {confidence(self.document)} intervals. Event-free time is the "
            "restricted mean survival time."
        )
        title = self._title(f"{capital(units_lost(self.document))}")
        return [Section(title, self._header, rows, footer=footer)]

    def risks(self) -> list[Section]:
        if not rows_of(self.document, "risks"):
            return []
        rows = [
            [
                cause_name(self.document, cause),
                *self._cells("risks", "risk_effects", Printed.risk, cause=cause),
            ]
            for cause in self.causes
        ]
        return [Section(self._title("Risk (%)"), self._header, rows)]

    def separable(self) -> list[Section]:
        rows = []
        for cause in filter(None, self.causes):
            of_time = self._rows("separable", cause=cause, arm=self.arm)
            of_risk = self._rows("risk_separable", cause=cause, arm=self.arm)
            lines = [
                [time["part"], Printed.time(time).with_span(), Printed.risk(risk).with_span()]
                for time, risk in zip(of_time, of_risk)
            ]
            for time, risk in zip(
                *(
                    self._rows(f"{one}separable_middle", cause=cause, arm=self.arm)
                    for one in ("", "risk_")
                )
            ):
                lines.append(
                    [
                        "in the middle",
                        Printed.time(time).with_span(),
                        Printed.risk(risk).with_span(),
                    ]
                )
            rows += under(timed_cause(self.document, cause), lines)
        header = [
            "",
            "Part",
            f"{capital(units_lost(self.document))} ({confidence(self.document)} CI)",
            f"Risk, % ({confidence(self.document)} CI)",
        ]
        footer = (
            "The direct part acts on the cause's own hazard, and the indirect part through the "
            "competing causes. The middle is no difference, but the outcome with the treated "
            f"hazard of the cause and the control's of the others. {SEPARABLE_ASSUMPTIONS}"
        )
        title = self._title("The differences in parts,")
        return [Section(title, header, rows, labels=2, footer=footer)] if rows else []

    def sensitivity(self) -> list[Section]:
        rows = []
        for cause in self.causes:
            time = "time gained" if is_gained(self.document, cause) else "time lost"
            tables = {time: "sensitivity", "risk": "risk_sensitivity"}
            lines = [
                [name, *_robustness_cells(row)]
                for name, table in tables.items()
                for row in self._rows(table, cause=cause, arm=self.arm)
            ]
            rows += under(cause_name(self.document, cause), lines)
        header = ["", "", "Robustness value", "For the interval", "E-value", "For the interval"]
        footer = (
            "A robustness value is the share of the remaining variation, in both treatment and "
            "outcome, that hidden confounders must explain to undo a difference. An E-value is the "
            "ratio by which they must be tied to both to undo a ratio. Subgroups, importance and "
            "separable parts have no such bound."
        )
        title = self._title("Sensitivity to unmeasured confounding,")
        return [Section(title, header, rows, labels=2, footer=footer)] if rows else []

    def benchmarks(self) -> list[Section]:
        rows = []
        for cause in self.causes:
            printed = Printed.time(difference(self.document, cause, self.arm, self.horizon))
            found = self._rows("benchmarks", cause=cause, arm=self.arm)
            rows += under(
                timed_cause(self.document, cause),
                [
                    _benchmark_cells(column_name(self.document, row["covariate"]), row, printed)
                    for row in found
                ],
            )
        header = [
            "",
            "As strong as",
            "Shares",
            "Bias, at most",
            f"Widened {confidence(self.document)} CI",
        ]
        footer = "Shares are of the remaining variation in the outcome, and in treatment."
        title = self._title(f"What a hidden confounder could do to the {units_lost(self.document)}")
        return [Section(title, header, rows, labels=2, footer=footer)] if rows else []

    def _title(self, what: str) -> str:
        return of_arm(self.document, f"{what} {scope(self.document, self.horizon)}", self.arm)

    def _rows(self, table: str, **key: object) -> list[Row]:
        return select(rows_of(self.document, table), horizon=self.horizon, **key)

    @property
    def _pair(self) -> list[str]:
        return [self.arm, all_arms(self.document)[-1]]

    @property
    def _has_crude(self) -> bool:
        return bool(rows_of(self.document, "crude_effects"))

    @property
    def _header(self) -> list[str]:
        header = ["", *(arm_name(self.document, arm) for arm in self._pair)]
        if self.brief:
            return [
                *header,
                f"Difference ({confidence(self.document)} CI)",
                "p",
                *(["Crude"] if self._has_crude else []),
            ]
        crude = ["Crude\ndifference"] if self._has_crude else []
        return [*header, f"Difference\n({confidence(self.document)} CI)", "p", "Ratio", *crude]

    def _cells(
        self, arms: str, effects: str, printed: Callable[[Row], Printed], **key: object
    ) -> list[str]:
        def contrast(table: str, kind: str) -> list[Row]:
            return self._rows(table, arm=self.arm, contrast=kind, **key)

        (found,) = contrast(effects, "difference")

        def cell(row: Row) -> str:
            one = printed(row).beside(found)
            return one.estimate if self.brief else one.with_span("\n")

        cells = [cell(self._rows(arms, arm=arm, **key)[0]) for arm in self._pair]
        cells += [printed(found).with_span(" " if self.brief else "\n"), p_value(found["p_value"])]
        if not self.brief:
            cells += [Printed.ratio(row).with_span("\n") for row in contrast(effects, "ratio")] or [
                "-"
            ]
        if self._has_crude:
            cells += [cell(row) for row in contrast(f"crude_{effects}", "difference")]
        return cells


def _robustness_cells(row: Row) -> list[str]:
    if row.get("hidden"):
        return [HIDDEN] * 4
    shares = [percent(row[name]) for name in ("robustness_value", "robustness_value_limit")]
    return [*shares, number(row["e_value"], 0.1), number(row["e_value_limit"], 0.1)]


def _benchmark_cells(name: str, row: Row, printed: Printed) -> list[str]:
    if row.get("hidden"):
        return [name, *[HIDDEN] * 3]
    shares = f"{percent(row['outcome_share'])}, {percent(row['treatment_share'])}"
    if row["bias"] is None:
        return [name, shares, "no bound", "-"]
    widened = f"{printed.like(row['lower'])} to {printed.like(row['upper'])}"
    return [name, shares, printed.like(row["bias"]), widened]


def by_horizon(document: Document, arm: str, causes: Causes) -> list[Section]:
    if len(horizons(document)) == 1:
        return []
    rows = []
    for cause in causes:
        found = select(rows_of(document, "effects"), cause=cause, arm=arm, contrast="difference")
        lines = [
            [f"{one.row['horizon']:,.10g}", one.with_span(), one.span("band_lower", "band_upper")]
            for one in map(Printed.time, found)
        ]
        rows += under(timed_cause(document, cause), lines)
    header = [
        "",
        "Horizon",
        f"Difference ({confidence(document)} CI)",
        f"{confidence(document)} band",
    ]
    title = f"{capital(units_lost(document))} within each horizon, among {population(document)}"
    footer = "A cause's band holds at all the horizons together."
    return [Section(of_arm(document, title, arm), header, rows, footer=footer)]


def loss_sensitivity(
    document: Document, arm: str, horizon: float, causes: Causes, brief: bool
) -> list[Section]:
    rows, first = [], None
    for cause in causes:
        found = [row for row in loss_rows(document, cause, arm, horizon) if not row.get("hidden")]
        lines = [
            [f"{pair[0]['factor']:g}", *(Printed.time(row).with_span() for row in pair)]
            for pair in zip(*(in_one_arm(found, side) for side in SIDES))
            if not brief or pair[0]["factor"] in FACTORS_IN_BRIEF
        ]
        rows += under(timed_cause(document, cause), lines)
        first = first or next(iter(found), None)
    if first is None:
        return []
    names = [arm_name(document, one) for one in (arm, all_arms(document)[-1])]
    title = f"Loss to follow-up: differences in {units_lost(document)} {scope(document, horizon)}"
    footer = (
        "Once lost, people in that arm have the factor times the hazards of those who stay. Lost: "
        f"{about(document)}{count(first['lost'])} with {names[0]}, and "
        f"{count(first['reference_lost'])} with {names[1]}."
    )
    header = ["", "Factor", *(f"With {name}" for name in names)]
    return [Section(of_arm(document, title, arm), header, rows, 2, footer)]
