"""The estimators of Ziersen and Martinussen (arXiv:2502.00120), as pure functions of arrays.

To hold the code against section 4 of the paper, read these in order:

    time_lost.py    Lemma 1: from a person's hazards to the two parts of their score
    one_step.py     the score phi, the cross-fitted one-step estimator, and its variance
    importance.py   Lemma 2: each covariate's importance, Omega

The rest serves those: the grid, the weights, and the values that pass between fitting and
inference. `extensions/` has what the paper lacks.
"""
