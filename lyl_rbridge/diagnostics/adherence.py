"""Warnings about a per-protocol effect."""

import numpy as np

from ..document import Row
from ..inference.fit import Fit
from ..maths.weights import TINY
from ..notes import note
from .cautions import LOW_EFFECTIVE_SHARE

# Too few stay if most have stopped or the weights are uneven, and the rest count for fewer than
# this, or this share of the arm.
FEWEST_STAYING, LEAST_EFFECTIVE_SHARE = 30, 0.02


def note_doubtful_adherence(fit: Fit, tables: dict[str, list[Row]], has_history: bool) -> None:
    if not (stops := tables.get("stops")):
        return
    if not any(row["stopped"] for row in stops):
        note("no_stops")
    elif not has_history:
        note("stops_without_history")
    for row in stops:
        fewest = max(FEWEST_STAYING, LEAST_EFFECTIVE_SHARE * row["n"])
        for point in (one for one in tables["adherence"] if one["arm"] == row["arm"]):
            is_uneven = point["effective_size"] < LOW_EFFECTIVE_SHARE * point["at_risk"]
            if (point["adherence"] < 0.5 or is_uneven) and point["effective_size"] < fewest:
                facts = dict(time=point["time"], effective=point["effective_size"])
                note("few_stay", row["arm"], share=point["adherence"], **facts)
                break
    largest = 1 / (fit.estimand.min_probability or TINY)
    if count := max(np.any(one.stay_weight >= largest, axis=0).sum() for one in fit.scores):
        note("stay_weights_bounded", count=count, largest=largest)
