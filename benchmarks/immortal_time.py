"""How often the warning of immortal time is given, with and without cause.

python benchmarks/immortal_time.py
"""

import numpy as np
import pandas as pd
from validity.designs import DESIGNS, USUAL_DESIGNS

from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.core.notes import gather_notes
from lyl_rbridge.core.options.settings import Settings
from lyl_rbridge.inference.diagnostics.time_zero import note_absent_early_events

SETS = 200
ROLES = dict(time="time", status="status", treatment="A", horizon=1, unadjusted=True)


def is_warned(data):
    with gather_notes() as notes:
        note_absent_early_events(build_cohort(data, Settings.from_options(ROLES).cohort)[0])
    return any(one.kind == "early_events_absent" for one in notes)


def with_a_wait(seed, n, longest_wait):
    """Treatment does nothing. Follow-up lasts 8, in which 55% have an event."""
    rng = np.random.default_rng(seed)
    time = rng.exponential(10, n)
    treated = (rng.random(n) < 0.4) & (time > rng.uniform(0, longest_wait, n))
    return pd.DataFrame(dict(time=time.clip(max=8), status=1 * (time < 8), A=1 * treated))


if __name__ == "__main__":
    for name in USUAL_DESIGNS:
        share = np.mean([is_warned(DESIGNS[name].draw(seed)[0]) for seed in range(SETS)])
        print(f"{name}, no immortal time: {share:.1%}")
    for n in (300, 3000):
        for wait in (0.5, 2, 4):
            share = np.mean([is_warned(with_a_wait(seed, n, wait)) for seed in range(SETS)])
            print(f"n = {n}, waits of up to {wait}: {share:.1%}")
