"""The forward selection of terms."""

import numpy as np

from lyl_rbridge.features import Column, Features
from lyl_rbridge.learners.design import Design
from lyl_rbridge.learners.selection import _Pool


def test_a_step_between_adjacent_floats_is_the_one_that_was_scored():
    """Otherwise it explains nothing, and is chosen again for ever."""
    values = np.random.default_rng(1).normal(size=200)
    features = Features(np.append(values, np.nextafter(values, 9))[:, None], (Column("x"),))
    pool = _Pool(Design.learn(features, "main"), features)
    scored = pool.times(np.ones(400))
    np.testing.assert_allclose([pool.term(at).sum() for at in range(len(scored))], scored)
