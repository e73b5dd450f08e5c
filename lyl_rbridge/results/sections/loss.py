"""The difference, if those lost to follow-up in one arm fare otherwise than those who stay."""

from ...document import Document
from ..labels import arm_name
from ..loss import SIDES, in_one_arm, loss_rows
from ..numbers import Printed, count
from ..wording import about, all_arms, of_arm, scope, timed_cause, units_lost
from .effects import Causes
from .section import Section, under

FACTORS_IN_BRIEF = (0.5, 1, 2, 4, 10)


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
