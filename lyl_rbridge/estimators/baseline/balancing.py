"""Covariate balancing: the propensity score is tilted until its weights nearly balance the arms.

The estimator's bias is the error of the hazards times the imbalance that the weights leave.
Learners that predict well shrink towards no confounding, so in both the errors point one way.
Balance removes that bias for any error that the balanced terms can express. It uses no outcomes.
"""

import numpy as np
from scipy import special

from ...common import tuning
from ...common.arrays import Floats
from ...features import Features
from ...learners import ShrunkLogistic
from ...learners.base import Model
from ...learners.winsorised import GROUPS, WinsorisedDesign
from ...maths.weights import as_information
from ...r import session

# Prior SDs of the tilt's coefficients. The wider, the closer the balance and the noisier the
# weights. Shrinkage of main effects adds up over the columns, so their SD grows with their number.
MAIN_SD_PER_ROOT_COLUMN, LARGEST_MAIN_SD = 0.025, 0.2
TOTAL_SD = {"products": 0.35, "curves": 0.25}
SELECTED_SD = 0.25
# Beyond this many effective coefficients per unit of information, covariate balancing would
# overfit.
LARGEST_FLEXIBILITY = 0.4


def balance(features: Features, arm: Floats, probability: Floats) -> Floats:
    """`probability` of `arm` being 1, tilted."""
    if np.all(features.values == features.values[0]):
        return probability
    probability = np.clip(probability, 1e-4, 1 - 1e-4)
    x, sd = _terms(features, arm)
    weights = as_information(features.weights, arm)
    variances = probability * (1 - probability)
    information = np.sum(variances if weights is None else weights * variances)
    while np.sum(1 - 1 / (1 + information * sd**2)) > LARGEST_FLEXIBILITY * information:
        sd = 0.9 * sd
    return session.call(
        "balance", "tilt", x=x, y=arm, log_odds=special.logit(probability), sd=sd, weights=weights
    )


def _terms(features: Features, arm: Floats) -> tuple[Floats, Floats]:
    """A constant and the columns to balance, with the latter's prior SDs: smooth terms, and any
    steps in treatment."""
    designs = [
        WinsorisedDesign.learn(features, terms) for terms in ("flexible", "additive", "main")
    ]
    main = designs[-1].width
    design = next(one for one in designs if one.width <= main + tuning.MOST_EXTRA_COEFFICIENTS)
    counts = dict(zip(GROUPS, np.bincount(design.groups, minlength=len(GROUPS)).tolist()))
    sds = {name: total / np.sqrt(max(counts[name], 1)) for name, total in TOTAL_SD.items()}
    sds["main"] = min(MAIN_SD_PER_ROOT_COLUMN * np.sqrt(main), LARGEST_MAIN_SD)
    selected = ShrunkLogistic(terms="selected").fit_model(features, arm, seed=1)
    assert isinstance(selected, Model)
    extra = selected.inputs.matrix(features)[:, main:]
    sd = [*(sds[GROUPS[group]] for group in design.groups), *[SELECTED_SD] * extra.shape[1]]
    x = np.ones((len(features), 1 + len(sd)), order="F")
    for rows, block in design.in_blocks(features):
        x[rows, 1:] = np.hstack([block, extra[rows]])
    return x, np.array(sd)
