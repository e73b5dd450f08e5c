"""Counts, and estimates with no more digits than their precision warrants."""

import math

from ..document import Count, Row
from ..maths.grid import rounded_to

LIMITS = {"lower": -1, "upper": 1, "band_lower": -1, "band_upper": 1}
_ON_THE_ESTIMATES_SCALE = {"estimate", *LIMITS, "bias", "without", "plug_in", "one_step", "gap"}
_ON_THE_ESTIMATES_SCALE |= {"predicted"}
LABELS = {"cause", "horizon", "arm", "reference", "contrast", "part", "by", "level", "covariate"}
LABELS |= {"nuisance", "learner", "time", "value", "group", "against"}
LABELS |= {"factor", "reference_factor", "member"}


def rounded_count(count: float | None, fewest: int) -> Count:
    """The nearest multiple of `fewest`. Zero is hidden too, or being hidden would rule it out."""
    if count is None or count < fewest:
        return None
    return fewest * math.floor(count / fewest + 0.5)


def count_or_zero(count: Count, fewest: int) -> Count:
    """For things that usually happen to no one, such as being left out."""
    return 0 if count == 0 else rounded_count(count, fewest)


def rounded_share(share: float, step: float) -> float:
    return round(step * round(share / step), 4)


def significant(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def hidden(row: Row) -> Row:
    return {name: one if name in LABELS else None for name, one in row.items()} | {"hidden": True}


def rounded(row: Row, se: float | None = None) -> Row:
    """`se` is that of the estimate, if the row does not hold it."""
    se = se or row.get("se")
    # A tenth of the SE or more, but never past 5 in its second digit, to which results are printed.
    step = min(se / 10, 5 * 10.0 ** (math.floor(math.log10(se)) - 1) * 0.999) if se else 0

    def cell(name: str, value: float) -> float:
        if name in _ON_THE_ESTIMATES_SCALE and step:
            return rounded_to(value, step)
        if name.startswith("e_value"):
            return round(1 + significant(value - 1), 2)
        # A tiny p-value's second digit would be its estimate's fourth.
        return significant(value, 1 if "p_" in name and value < 0.001 else 2)

    return {
        name: cell(name, one) if isinstance(one, float) and name not in LABELS else one
        for name, one in row.items()
    }


def moved(row: Row, estimate: float, slack: float, most: float = 1.0) -> Row:
    """A row with an `estimate` that rests on rounded counts, and is off by up to `slack`.

    The limits move with it and are widened, so that they hold the true ones. The SE, the p-value
    and the exact width would undo the rounding. `most` is the largest value that an arm can have.
    """
    if row["estimate"] is None:
        return hidden(row)
    shown = {name: one if name in LABELS else None for name, one in row.items()}
    step = slack / 10
    shown.update(estimate=rounded_to(estimate, step), off_by_at_most=significant(slack))
    lowest = -most if row.get("contrast") == "difference" or "by" in row else 0.0
    highest = math.inf if row.get("contrast") == "ratio" else most
    for name, side in LIMITS.items():
        if row.get(name) is not None:
            distance = slack * (1.25 + math.ceil(2 * abs(row[name] - row["estimate"]) / slack) / 2)
            limit = min(max(rounded_to(estimate + side * distance, step), lowest), highest)
            # A ratio's limit can be vast beside its step.
            shown[name] = significant(limit, 4) if highest == math.inf else limit
    return shown
