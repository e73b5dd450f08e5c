"""A field that is added later enters the key by itself, and leaves stored keys as they were."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from helpers import COLUMNS, X

from lyl_rbridge.analysis.stores import checkpoint_key
from lyl_rbridge.cohort import Cohort
from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.core.options.settings import Settings
from lyl_rbridge.estimators.preparation import prepare
from lyl_rbridge.method.estimand import Estimand


@dataclass(frozen=True)
class LaterCohort(Cohort):
    visits: dict | None = None


@dataclass(frozen=True)
class LaterEstimand(Estimand):
    landmark: float = 0


def test_a_new_field_changes_the_key_only_where_it_is_used(small):
    settings = Settings.from_options(dict(COLUMNS, covariates=X, horizon=25, learners="cox"))
    cohort = build_cohort(small, settings)[0]
    estimation, fields = prepare(cohort, settings, (25.0,)), Cohort.__dataclass_fields__

    def key(**later):
        known = {name: getattr(cohort, name) for name in fields}
        return checkpoint_key(estimation.on(LaterCohort(**known, **later)))

    long = np.zeros(5000)
    other = np.where(np.arange(5000) == 2500, 1.0, 0)
    assert key() == checkpoint_key(estimation)
    assert len({key(), key(visits={"a": long}), key(visits={"a": other})}) == 3
    assert key(visits=pd.Series(long)) != key(visits=pd.Series(other))
    assert key(visits=pd.Series(long).astype(str)) != key(visits=pd.Series(other).astype(str))


def test_a_benchmarks_fit_keeps_a_new_field(small):
    settings = Settings.from_options(dict(COLUMNS, covariates=X, horizon=25, learners="cox"))
    estimation = prepare(build_cohort(small, settings)[0], settings, (25.0,))
    later = replace(estimation, estimand=LaterEstimand(**vars(estimation.estimand), landmark=2))
    assert later.without(0, seed=1).estimand.landmark == 2
