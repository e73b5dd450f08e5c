"""A result's tables, formatted for reading."""


from ..document import Document, Row, rows_of
from .wording import (
    SEPARABLE_ASSUMPTIONS,
    Section,
    among,
    arm_name,
    cause_name,
    covariate_name,
    has_limits,
    horizons,
    number,
    of_arm,
    p_value,
    select,
    span,
    unit,
    whom,
)


_COMPARISON = ["", "", "Estimate", "SE", "95% interval", "p"]


def _estimate(row: Row) -> list[str]:
    return [number(row["estimate"], row["se"]), number(row["se"], row["se"]), span(row)]


def main_sections(document: Document) -> list[Section]:
    """In full at the last horizon, and the differences at the others."""
    last = horizons(document)[-1]
    sections = [_effects(document, last), *_by_horizon(document), *_risks(document, last)]
    sections += _separable(document, last)
    sections += _importance(document, last)
    return sections + _subgroups(document, last)


def _effects(document: Document, horizon: float) -> Section:
    rows = []
    for cause in _shown_causes(document):
        tables = (select(rows_of(document, name), cause=cause) for name in ("arms", "effects"))
        rows += _comparison(document, f"Lost to {cause_name(cause)}", horizon, *tables)
    tables = (rows_of(document, name) for name in ("event_free", "event_free_effects"))
    rows += _comparison(document, "Event-free", horizon, *tables)
    return Section(
        among(document, f"Time within {horizon:,.10g} {unit(document)}"),
        _COMPARISON,
        rows,
        labels=2,
    )


def _risks(document: Document, horizon: float) -> list[Section]:
    rows = []
    for cause in _shown_causes(document):
        tables = (
            select(rows_of(document, name), cause=cause) for name in ("risks", "risk_effects")
        )
        rows += _comparison(document, f"Of {cause_name(cause)}", horizon, *tables)
    title = among(document, f"Risk within {horizon:,.10g} {unit(document)}")
    return [Section(title, _COMPARISON, rows, labels=2)] if rows else []


def _shown_causes(document: Document) -> list[str | None]:
    causes: list[str | None] = [*document["provenance"]["causes"]]
    return [*causes, None] if len(causes) > 1 else causes


def _comparison(
    document: Document, title: str, horizon: float, arms: list[Row], effects: list[Row]
) -> list[list[str]]:
    lines = [
        [arm_name(document, row["arm"]), *_estimate(row), ""]
        for row in select(arms, horizon=horizon)
    ] + [
        [of_arm(document, row["contrast"], row["arm"]), *_estimate(row), p_value(row["p_value"])]
        for row in select(effects, horizon=horizon)
    ]
    return _under(title, lines)


def _under(title: str, lines: list[list[str]]) -> list[list[str]]:
    return [[title if line is lines[0] else "", *line] for line in lines]


def _by_horizon(document: Document) -> list[Section]:
    if len(horizons(document)) == 1:
        return []
    rows = [
        [
            of_arm(document, cause_name(row["cause"]), row["arm"]),
            f"{row['horizon']:,.10g}",
            *_estimate(row),
        ]
        + [span(row, "band_lower", "band_upper")]
        for row in select(rows_of(document, "effects"), contrast="difference")
    ]
    header = ["", "Horizon", "Difference", "SE", "95% interval", "95% band"]
    footer = "A cause's band holds at all the horizons together."
    return [
        Section(
            among(document, "Differences in time lost, by horizon"), header, rows, footer=footer
        )
    ]


def _separable(document: Document, horizon: float) -> list[Section]:
    rows = []
    for table, measure in [("separable", "Lost to"), ("risk_separable", "Risk of")]:
        for cause in document["provenance"]["causes"]:
            lines = [
                [
                    of_arm(document, row["part"], row["arm"]),
                    *_estimate(row),
                    p_value(row["p_value"]),
                ]
                for row in select(rows_of(document, table), cause=cause, horizon=horizon)
            ]
            rows += _under(f"{measure} {cause_name(cause)}", lines)
    title = among(document, f"The differences within {horizon:,.10g} {unit(document)}, in parts")
    footer = (
        "The direct part acts on the cause's own hazard, and the indirect part through the "
        f"competing causes. {SEPARABLE_ASSUMPTIONS}"
    )
    return [Section(title, _COMPARISON, rows, labels=2, footer=footer)] if rows else []


def _importance(document: Document, horizon: float) -> list[Section]:
    sections = []
    for cause, arm in dict.fromkeys(
        (row["cause"], row["arm"]) for row in rows_of(document, "importance")
    ):
        rows = [
            [covariate_name(row), *_omega(row), p_value(row["p_value"]), p_value(row["p_adjusted"])]
            for row in select(
                rows_of(document, "importance"), cause=cause, horizon=horizon, arm=arm
            )
        ]
        footer = "Omega is the change in the difference per unit of a covariate, given the others."
        for test in select(
            rows_of(document, "heterogeneity"), cause=cause, horizon=horizon, arm=arm
        ):
            footer += f" All zero (joint test, {test['df']} df): p {_is(test['p_value'])}."
        header = ["", "Omega", "SE", "95% interval", "p", "Adjusted p"]
        title = of_arm(document, f"Importance for the effect on {cause_name(cause)}", arm)
        if whom(document):
            title += ", among everyone"
        sections.append(Section(title, header, rows, footer=footer))
    return sections


def _omega(row: Row) -> list[str]:
    if not row["identified"]:
        return ["-", "-", "not identified"]
    estimate, se, interval = _estimate(row)
    return [estimate, se, interval if has_limits(row) else "too few rows to say"]


def _is(value: float) -> str:
    return "< 0.001" if value < 0.001 else f"= {value:.3f}"


def _subgroups(document: Document, horizon: float) -> list[Section]:
    sections = []
    for by, arm in dict.fromkeys((row["by"], row["arm"]) for row in rows_of(document, "subgroups")):
        rows, previous = [], ""
        for row in select(rows_of(document, "subgroups"), by=by, horizon=horizon, arm=arm):
            first, previous = row["cause"] != previous, row["cause"]
            rows.append(
                [
                    cause_name(row["cause"]) if first else "",
                    row["level"],
                    f"{row['n']:,}",
                    *_estimate(row),
                ]
                + [p_value(row["p_equal"]) if first else ""]
            )
        header = ["", by, "n", "Difference", "SE", "95% interval", "p, all equal"]
        title = among(document, of_arm(document, f"Differences in time lost, by {by}", arm))
        sections.append(Section(title, header, rows, labels=2))
    return sections


def diagnostic_sections(document: Document) -> list[Section]:
    found, last = document["diagnostics"], horizons(document)[-1]
    causes = document["provenance"]["causes"]
    rows = [
        [arm_name(document, row["arm"])]
        + [
            f"{n:,}"
            for n in (row["n"], *row["events"].values(), row["censored"], row["event_free"])
        ]
        + [f"{found['effective_sample_size'][row['arm']]:,.0f}"]
        for row in select(found["events"], horizon=last)
    ]
    header = ["", "n", *map(cause_name, causes), "Censored", "Event-free", "Effective n"]
    bounded = found["bounded_weights"]
    ranges = [
        f"{one['min']:.3f} to {one['max']:.3f}"
        for one in (found["propensity"], found["censoring_survival"])
    ]
    footer = (
        f"Propensities: {ranges[0]}. Censoring survival: {ranges[1]}. "
        f"Weights bounded: {bounded['propensity'] + bounded['censoring']:,}."
    )
    if found["balance"]:
        before = max(abs(row["before"]) for row in found["balance"])
        after = max(abs(row["after"]) for row in found["balance"])
        footer += f" Largest imbalance: {before:.2f} SD before weighting, {after:.2f} after."
    gap = max(abs(row["gap_in_se"]) for row in found["plug_in"])
    footer += f" Largest gap from the plug-in estimate: {gap:.1f} SE."
    return [Section(f"Events within {last:,.10g} {unit(document)}", header, rows, footer=footer)]


def learner_sections(document: Document, with_regressions: bool = True) -> list[Section]:
    rows, previous = [], None
    for row in rows_of(document, "learners"):
        if with_regressions or not row["nuisance"].startswith("the regression"):
            first, previous = row["nuisance"] != previous, row["nuisance"]
            loss = "failed" if row["loss"] is None else f"{row['loss']:.4f}"
            name = row["nuisance"].removeprefix("the ") if first else ""
            rows.append([name, row["learner"], loss, f"{row['weight']:.2f}"])
    header = ["Nuisance", "Learner", "Loss", "Weight"]
    return [Section("Learners, by out-of-sample loss", header, rows, labels=2)] if rows else []
