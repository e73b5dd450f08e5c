"""Cohorts whose people stop their treatment, or are lost, because they are getting worse."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

MONTH, TRUTH_ROWS = 30, 400_000
ROLES = dict(time="time", status="status", treatment="A", covariates=["age", "sex", "crp"])
HISTORY = dict(id="id", stop="stop", varying="marker", history_time="day")


def patients(rng, n):
    age, sex = rng.normal(size=n), rng.binomial(1, 0.5, n)
    log_crp = 0.3 * age + rng.normal(size=n)
    seen = dict(id=np.arange(n), age=np.round(62 + 10 * age), sex=sex, crp=np.exp(log_crp))
    return pd.DataFrame(seen), (seen["age"] - 62) / 10


@dataclass(frozen=True)
class Stopping:
    """Treatment lowers a marker that raises both hazards. At a visit the marker is measured, and
    if it is high the treated tend to stop and the controls to start. It changes at visits alone.

    Irregular visits come after gaps of 20 to 100 days. There is one closing date.
    """

    regular: bool = True
    months: int = 12
    leaving: float = -3.3  # the log odds at a visit, for a marker of 0

    @property
    def horizon(self):
        return MONTH * self.months

    def follow(self, rng, n, always=None):
        """With `always`, everyone has that arm and stays on it."""
        people, age = patients(rng, n)
        marker = 0.3 * age + rng.normal(size=n)
        chance = special.expit(0.4 * marker + 0.3 * age)
        arm = rng.binomial(1, chance) if always is None else np.full(n, always)
        on, day, stop = arm.copy(), np.zeros(n), np.full(n, np.nan)
        time, status, visits = np.full(n, np.inf), np.zeros(n, int), []
        while (here := (day < self.horizon) & np.isinf(time)).any():
            visits.append(pd.DataFrame(dict(id=people.id, day=day, marker=marker))[here])
            leaves = rng.random(n) < special.expit(self.leaving + 0.8 * marker - 0.4 * (1 - arm))
            leaves &= here & (day > 0) & np.isnan(stop) & (always is None)
            stop[leaves], on[leaves] = day[leaves], 1 - arm[leaves]
            gap = MONTH if self.regular else rng.integers(20, 101, n)
            first = 0.25 * np.exp(0.6 * marker + 0.3 * age - 0.3 * on)
            second = 0.08 * np.exp(0.2 * marker + 0.5 * age + 0.2 * people.sex.to_numpy())
            waits = rng.exponential(size=(2, n)) * self.horizon / [first, second]
            fails = here & (waits.min(axis=0) < gap)
            time[fails], status[fails] = (
                (day + waits.min(axis=0))[fails],
                1 + waits.argmin(0)[fails],
            )
            day = day + gap
            marker = 0.85 * marker + 0.05 * age - 0.12 * on + 0.55 * rng.normal(size=n)
        return people.assign(A=arm, time=time, status=status, stop=stop), pd.concat(visits)

    def draw(self, seed, n):
        rng = np.random.default_rng(seed)
        people, visits = self.follow(rng, n)
        closing = np.minimum(rng.uniform(0.5, 3, n), 1.001) * self.horizon
        people["status"] *= people.time <= closing
        people["time"] = np.minimum(people.time, closing)
        people["stop"] = people.stop.where(people.stop < people.time)
        visits = visits[visits.day < people.time.to_numpy()[visits.id]]
        return people, dict(ROLES, **HISTORY, history=visits, horizon=self.horizon)

    @cache
    def truth(self):
        each = [self.follow(np.random.default_rng(0), TRUTH_ROWS, arm)[0] for arm in (0, 1)]
        return by_arm(each, self.horizon)


@dataclass(frozen=True)
class Losing:
    """Loss depends on age. Once lost, the treated have 3 times the hazards, and controls 1.5."""

    horizon: int = 360
    factors: tuple = (1.5, 3)

    def follow(self, rng, n, always=None):
        people, age = patients(rng, n)
        risk = 0.4 * age + 0.2 * np.log(people.crp.to_numpy())
        arm = rng.binomial(1, special.expit(risk)) if always is None else np.full(n, always)
        rates = np.array([0.35 * np.exp(risk - 0.4 * arm), 0.1 * np.exp(0.5 * age)]) / self.horizon
        left = rng.exponential(size=n) * self.horizon / (0.5 * np.exp(-0.4 * age))
        usual = rng.exponential(size=n) / rates.sum(axis=0)
        time = np.minimum(usual, left + (usual - left).clip(0) / np.array(self.factors)[arm])
        status = 1 + (rng.random(n) > rates[0] / rates.sum(axis=0))
        return people.assign(A=arm, time=time, status=status), left

    def draw(self, seed, n):
        rng = np.random.default_rng(seed)
        people, left = self.follow(rng, n)
        ends = np.array([people.time, left, rng.uniform(0.5, 3, n) * self.horizon])
        status = np.choose(ends.argmin(axis=0), [people.status, 9, 0])
        options = dict(ROLES, horizon=self.horizon, lost=9)
        return people.assign(time=ends.min(axis=0), status=status), options

    @cache
    def truth(self):
        each = [self.follow(np.random.default_rng(0), TRUTH_ROWS, arm)[0] for arm in (0, 1)]
        return by_arm(each, self.horizon)


def by_arm(each, horizon):
    """Time lost and risk, by cause and arm."""
    found = {}
    for arm, people in enumerate(each):
        for cause in (1, 2):
            failed = (people.status == cause) & (people.time <= horizon)
            found["arms", str(cause), str(arm)] = (horizon - people.time[failed]).sum() / len(
                people
            )
            found["risks", str(cause), str(arm)] = failed.mean()
    return found
