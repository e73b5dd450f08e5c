"""Warnings that name the row, and the value in it, on which an estimate hangs."""

from collections import defaultdict

import numpy as np

from ..arrays import Floats
from ..errors import listing
from ..inputs.build import Selection
from ..notes import note
from .cautions import FEW_EVENTS
from ..inference.fit import Fit
from ..inference.omega import covariate_residuals

LARGEST_SHARE_OF_A_COLUMN = 0.3
LARGEST_SHARE_OF_AN_EFFECT = 0.5
# In a small cohort, a normal column's most extreme row has a large share as a matter of course.
ORDINARY_SQUARED_Z = 16


def note_dominating_rows(fit: Fit, selection: Selection) -> None:
    _dominated_columns(fit, selection)
    _dominated_effects(fit, selection)


def _largest_share(deviations: Floats) -> tuple[int, float]:
    """The row with the most of the sum of squares, and its share. That is 0 if it is ordinary."""
    squares = deviations**2
    row = int(np.argmax(squares))
    stands_out = squares[row] > ORDINARY_SQUARED_Z * squares.mean()
    return row, float(squares[row] / squares.sum()) if stands_out else 0.0


def _dominated_columns(fit: Fit, selection: Selection) -> None:
    covariates = fit.cohort.covariates
    residuals = {
        modifier.position: covariate_residuals(fit, fit.repeats[0], m)[0]
        for m, modifier in enumerate(fit.modifiers)
    }
    numbers = [
        position
        for position, column in enumerate(covariates.columns)
        if column.levels is None and len(np.unique(covariates.values[:, position])) > 2
    ]

    def warn(position: int, row: int, share: float, spread: str) -> None:
        steered = "its importance" if position in residuals else "a model that is linear in it"
        note(
            f"In {covariates.names[position]!r}, the value {covariates.values[row, position]:.6g} "
            f"in {selection.place(row)} carries {share:.0%} of the column's {spread}, and so "
            f"dominates {steered}. Check it. If it is right, transform the column, as by a "
            "logarithm or a cap."
        )

    named = set()
    for position in numbers:
        values = covariates.values[:, position]
        row, share = _largest_share(values - values.mean())
        if share > LARGEST_SHARE_OF_A_COLUMN:
            warn(position, row, share, "variance")
            named.add(row)
    # A wild value also spoils its row's predictions of other columns, which are not at fault.
    for position in sorted(residuals.keys() & numbers):
        row, share = _largest_share(residuals[position])
        if share > LARGEST_SHARE_OF_A_COLUMN and row not in named:
            warn(position, row, share, "variance given the other covariates")


def _dominated_effects(fit: Fit, selection: Selection) -> None:
    """Causes with few events are left out: they have a warning of their own."""
    cohort, scores = fit.cohort, fit.repeats[0]
    events = cohort.events(fit.horizons[-1])[:, 1:].min(axis=0)
    dominated = defaultdict(list)
    for cause, (control, treated), count in zip(cohort.causes, scores.phi[-1], events):
        row, share = _largest_share(treated - control - np.mean(treated - control))
        if share > LARGEST_SHARE_OF_AN_EFFECT and count >= FEW_EVENTS:
            dominated[row].append(f"{cause!r} ({share:.0%})")
    for row, causes in dominated.items():
        arm = cohort.treatment[row]
        probability = scores.propensity[row] if arm == 1 else 1 - scores.propensity[row]
        note(
            f"One subject, in {selection.place(row)}, carries most of the variance of the effect "
            f"on {listing(causes, quoted=False)}. Their {cohort.treatment_name!r} is "
            f"{cohort.arms[arm]!r}, which had probability {probability:.2g}, and they stayed "
            f"uncensored with probability {scores.censoring_survival[row]:.2g}. Check that row. "
            "If it is right, restrict the cohort or shorten the horizon."
        )
