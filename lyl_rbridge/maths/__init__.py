"""The estimator as pure functions of arrays. Nothing here knows of pandas, R or folds."""
