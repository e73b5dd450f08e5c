"""The cross-fitter: a learner's predictions for rows that it has not seen.

It is given a `Sample`, which holds X and the folds, and a `Nuisance`, which holds y and the
learner. It knows nothing of what either means.

    fit = carry_out(cross_fit(sample, nuisance), Shared(sample), runner, "", "fitting")
    fit.held_out()                    # for the sample's own rows
    fit.keep_models().predict(new)    # for new rows
"""

from .predictions import FittedLearner, fit_without_fold
from .sample import Nuisance, Sample, Strata
from .super_learner import CrossFit, cross_fit

__all__ = [
    "CrossFit",
    "FittedLearner",
    "Nuisance",
    "Sample",
    "Strata",
    "cross_fit",
    "fit_without_fold",
]
