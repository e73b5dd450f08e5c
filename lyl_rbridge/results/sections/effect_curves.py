"""The effect along a number, at a few of its values."""

from ...document import Document, Row, rows_of
from ..labels import column_name
from ..numbers import Printed, p_value
from ..wording import confidence, of_arm, scope, select, timed_cause, units_lost
from .effects import Causes
from .section import Section, under

VALUES_SHOWN = 5


def covariates_along(document: Document) -> list[str]:
    return list(dict.fromkeys(row["covariate"] for row in rows_of(document, "effect_curves")))


def effect_curves(document: Document, arm: str, horizon: float, causes: Causes) -> list[Section]:
    sections = []
    for covariate in covariates_along(document):
        key, rows = dict(covariate=covariate, horizon=horizon, arm=arm), []
        for cause in causes:
            points = select(rows_of(document, "effect_curves"), cause=cause, **key)
            lines = [
                [f"{row['value']:,.6g}", Printed.time(row).estimate]
                + [Printed.time(row).span("band_lower", "band_upper")]
                + [p_value(row["p_constant"]) if position == 0 else ""]
                for position, row in enumerate(_a_few(points))
            ]
            rows += under(timed_cause(document, cause), lines)
        name = column_name(document, covariate)
        title = of_arm(
            document,
            f"Along {name}: {units_lost(document)} {scope(document, horizon)}",
            arm,
        )
        header = ["", name, "Difference", f"{confidence(document)} band", "p, constant"]
        sections.append(
            Section(title, header, rows, footer="The band holds at all values together.")
        )
    return sections


def _a_few(points: list[Row]) -> list[Row]:
    steps = {round(k * (len(points) - 1) / (VALUES_SHOWN - 1)) for k in range(VALUES_SHOWN)}
    return [row for position, row in enumerate(points) if position in steps]
