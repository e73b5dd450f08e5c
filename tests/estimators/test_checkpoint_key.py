"""A field that is added later enters the key by itself."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from helpers import COLUMNS, X, prepared

from lyl_rbridge.analysis.checkpoint_key import checkpoint_key
from lyl_rbridge.cohort import Cohort
from lyl_rbridge.method.estimand import Estimand


@dataclass(frozen=True)
class LaterCohort(Cohort):
    visits: dict | None = None


@dataclass(frozen=True)
class LaterEstimand(Estimand):
    landmark: float = 0


OPTIONS = dict(COLUMNS, covariates=X, horizon=25, learners="cox")


def test_a_new_field_changes_the_key_by_its_whole_content(small):
    cohort, estimator = prepared(small, OPTIONS)

    def key(**later):
        known = {name: getattr(cohort, name) for name in Cohort.__dataclass_fields__}
        return checkpoint_key(LaterCohort(**known, **later), estimator, seed=1)

    long = np.zeros(5000)
    other = np.where(np.arange(5000) == 2500, 1.0, 0)
    assert key(visits={"a": long}) == key(visits={"a": long.copy()})
    assert len({key(), key(visits={"a": long}), key(visits={"a": other})}) == 3
    assert key(visits=pd.Series(long)) != key(visits=pd.Series(other))
    assert key(visits=pd.Series(long).astype(str)) != key(visits=pd.Series(other).astype(str))


def test_a_benchmarks_fit_keeps_a_new_field(small):
    _, estimator = prepared(small, OPTIONS)
    later = replace(estimator, estimand=LaterEstimand(**vars(estimator.estimand), landmark=2))
    assert later.of_effects_only().estimand.landmark == 2
