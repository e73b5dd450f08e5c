"""What --min-count does to a cell, by its column's role.

A share or a value from the data is withheld unless a table's rule has cleared it, so that what no
one has thought about is never shown.
"""

import math
from typing import Any

from ...core.document import Count, Row
from ...core.document.columns import COLUMNS, Role
from ...errors import LylError, concerning
from ...method.grid import rounded_to

LIMITS = {"lower": -1, "upper": 1, "band_lower": -1, "band_upper": 1}
LABELS = {name for name, column in COLUMNS.items() if column.role in ("label", "point")}


class Cleared(float):
    """A number that has been rounded for export."""


class OurWords(str):
    """Text that quotes nothing from the data."""


def in_steps(value: float, step: float) -> Cleared:
    return Cleared(rounded_to(value, step))


def rounded_count(count: float | None, fewest: int) -> Count:
    """The nearest multiple of `fewest`. Zero is hidden too, or being hidden would rule it out."""
    if count is None or count < fewest:
        return None
    return fewest * math.floor(count / fewest + 0.5)


def count_or_zero(count: Count, fewest: int) -> Count:
    """For things that usually happen to no one, such as being left out."""
    return 0 if count == 0 else rounded_count(count, fewest)


def rounded_share(share: float, step: float) -> Cleared:
    return Cleared(round(step * round(share / step), 4))


def significant(value: float, digits: int = 2) -> Cleared:
    return Cleared(f"{value:.{digits}g}")


def hidden(row: Row) -> Row:
    return {name: one if name in LABELS else None for name, one in row.items()} | {"hidden": True}


def protected(row: Row, fewest: int) -> Row:
    """Every row of every table passes through here, whatever its rule has done."""
    return {
        name: count_or_zero(cell, fewest) if _role(name) == "count" else cell
        for name, cell in rounded(row).items()
    }


def rounded(row: Row, se: float | None = None) -> Row:
    """All but its counts. `se` is that of the estimate, if the row does not hold it."""
    se = se or row.get("se")
    return {name: _rounded_cell(_role(name), cell, se) for name, cell in row.items()}


def rounded_estimate(value: float, se: float | None) -> Cleared:
    """A tenth of the SE or more, but never past 5 in its second digit, to which it is printed."""
    if not se:
        return significant(value)
    return in_steps(value, min(se / 10, 5 * 10.0 ** (math.floor(math.log10(se)) - 1) * 0.999))


def _rounded_cell(role: Role, cell: Any, se: float | None) -> Any:
    if cell is None or isinstance(cell, (Cleared, OurWords)) or role in ("label", "flag", "count"):
        return cell
    if role == "estimate":
        return rounded_estimate(cell, se)
    if role == "p-value":  # a tiny one's second digit would be its estimate's fourth
        return significant(cell, 1 if cell < 0.001 else 2)
    if role == "e-value":
        return Cleared(round(1 + significant(cell - 1), 2))
    if role == "statistic":
        return cell if isinstance(cell, int) else significant(cell)
    return None


def _role(column: str) -> Role:
    if column not in COLUMNS:
        with concerning("no data"):
            raise LylError(
                f"The column {column!r} has no declared role, so it cannot be exported. Report "
                "this fault."
            )
    return COLUMNS[column].role


def moved(row: Row, estimate: float, slack: float, most: float = 1.0) -> Row:
    """A row with an `estimate` that rests on rounded counts, and is off by up to `slack`.

    The limits move with it and are widened, so that they hold the true ones. The SE, the p-value
    and the exact width would undo the rounding. `most` is the largest value that an arm can have.
    """
    if row["estimate"] is None:
        return hidden(row)
    shown = {name: one if name in LABELS else None for name, one in row.items()}
    step = slack / 10
    shown.update(estimate=in_steps(estimate, step), off_by_at_most=significant(slack))
    lowest = -most if row.get("contrast") == "difference" or "by" in row else 0.0
    highest = math.inf if row.get("contrast") == "ratio" else most
    for name, side in LIMITS.items():
        if row.get(name) is not None:
            distance = slack * (1.25 + math.ceil(2 * abs(row[name] - row["estimate"]) / slack) / 2)
            limit = min(max(rounded_to(estimate + side * distance, step), lowest), highest)
            # A ratio's limit can be vast beside its step.
            shown[name] = significant(limit, 4) if highest == math.inf else Cleared(limit)
    return shown
