"""A field that is added later enters the key by itself, and leaves stored keys as they were."""

from dataclasses import dataclass

import numpy as np
from helpers import COLUMNS, X

from lyl_rbridge.estimators.checkpoint_key import checkpoint_key
from lyl_rbridge.estimators.preparation import prepare
from lyl_rbridge.inputs.build import build_cohort
from lyl_rbridge.inputs.cohort import Cohort
from lyl_rbridge.options.settings import Settings


@dataclass(frozen=True)
class LaterCohort(Cohort):
    visits: dict | None = None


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
