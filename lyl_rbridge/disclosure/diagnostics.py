"""Diagnostics without small counts or anyone's own value."""

import numpy as np

from ..document import AtRiskRow, Count, Diagnostics, FollowUpRow, Histogram
from ..maths.grid import rounded_to
from .tables import Showable

MEDIAN_PRECISION = 0.01


def shown_diagnostics(found: Diagnostics, showable: Showable) -> Diagnostics:
    fewest, arms, control = showable.fewest, showable.arms, showable.cohort.arms[0]

    def of_all(count: Count) -> Count:
        rest = len(showable.cohort) - (count or 0)
        return None if 0 < min(count or 0, rest) < fewest else count

    histogram = found["propensity"]["log_odds_histogram"]
    return {
        "events": [arms[row["arm"]].counts(row) for row in found["events"]],
        "follow_up": [
            FollowUpRow(
                arm=row["arm"],
                median=_roughly(row["median"]),
                median_potential=row["median_potential"] and _roughly(row["median_potential"]),
            )
            for row in found["follow_up"]
        ],
        "at_risk": [
            AtRiskRow(arm=row["arm"], time=row["time"], n=arms[row["arm"]].at_risk(row["n"]))
            for row in found["at_risk"]
        ],
        "propensity": {
            "min": None,
            "max": None,
            # The bars of two histograms could be subtracted, so this one has a single bar.
            "histogram": {
                "edges": [0.0, 1.0],
                "counts": {arm: [sum(bars)] for arm, bars in histogram["counts"].items()},
            },
            "log_odds_histogram": _merged(histogram, fewest),
        },
        "censoring_survival": {"min": None, "max": None},
        "effective_sample_size": {
            arm: size for arm, size in found["effective_sample_size"].items() if size >= fewest
        },
        "balance": [
            shown
            for row in found["balance"]
            for shown in showable.covariates[row["covariate"]].balance(row, control)
        ],
        "bounded_weights": {
            "min_probability": found["bounded_weights"]["min_probability"],
            "propensity": of_all(found["bounded_weights"]["propensity"]),
            "censoring": of_all(found["bounded_weights"]["censoring"]),
        },
        "plug_in": [row for row in found["plug_in"] if showable.shows_effect(dict(row))],
        "clusters": of_all(found["clusters"]),
    }


def _roughly(median: float) -> float:
    return rounded_to(median, MEDIAN_PRECISION * median)


def _merged(histogram: Histogram, fewest: int) -> Histogram:
    """Each bar has none of an arm, or enough. The outer ones also hold all who lie beyond them."""
    counts = np.array(list(histogram["counts"].values()))
    passed = np.cumsum(np.pad(counts, [(0, 0), (1, 0)]), axis=1)  # at each edge

    def is_bar(start: int, end: int) -> bool:
        sizes = passed[:, end] - passed[:, start]
        return bool(sizes.any() and np.all((sizes == 0) | (sizes >= fewest)))

    cuts, last = [0], counts.shape[1]
    for edge in range(1, last):
        if is_bar(cuts[-1], edge) and is_bar(edge, last):
            cuts.append(edge)
    everyone, edges = passed.sum(axis=0), histogram["edges"]
    low = np.flatnonzero(everyone < fewest)[-1]
    high = max(np.flatnonzero(everyone[-1] - everyone < fewest)[0], low + 1)
    bars = np.diff(passed[:, [*cuts, last]], axis=1).tolist()
    return {
        "edges": [edges[one] for one in (low, *cuts[1:], high)],
        "counts": dict(zip(histogram["counts"], bars)),
    }
