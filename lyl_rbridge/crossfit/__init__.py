"""The cross-fitter: a learner's predictions for rows that it has not seen.

It is given a `Sample`, which holds X and the folds, and a `Nuisance`, which holds y and the
learner. It knows nothing of what either means. `super_learner.cross_fit` is the way in, and a
`FittedNuisance` comes out.
"""
