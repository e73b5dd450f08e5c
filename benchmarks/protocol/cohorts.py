"""Cohorts whose people stop their treatment, or are lost, because they are getting worse."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

MONTH, TRUTH_ROWS = 30, 2_000_000
ROLES = dict(time="time", status="status", treatment="A", covariates=["age", "sex", "crp"])
HISTORY = dict(id="id", stop="stop", varying="marker", history_time="day")


def patients(rng, n):
    age, sex = rng.normal(size=n), rng.binomial(1, 0.5, n)
    log_crp = 0.3 * age + rng.normal(size=n)
    seen = dict(id=np.arange(n), age=np.round(62 + 10 * age), sex=sex, crp=np.exp(log_crp))
    return pd.DataFrame(seen), (seen["age"] - 62) / 10


@dataclass(frozen=True)
class Stopping:
    """Treatment lowers a marker that raises both hazards. The marker changes, and is measured, at
    visits alone. The treated may stop, and the controls start. There is one closing date.

    A high result makes people change their treatment on that day, or on one of the next `delay`
    days. With `at_random` they also do so on any day. Irregular visits are 20 to 100 days apart.
    """

    regular: bool = True
    months: int = 12
    leaving: float = -3.3  # the log odds at a visit, for a marker of 0
    delay: int = 0
    at_random: bool = False

    @property
    def horizon(self):
        return MONTH * self.months

    def follow(self, rng, n, always=None):
        """With `always`, everyone has that arm and stays on it."""
        people, age = patients(rng, n)
        marker = 0.3 * age + rng.normal(size=n)
        chance = special.expit(0.4 * marker + 0.3 * age)
        arm = rng.binomial(1, chance) if always is None else np.full(n, always)
        day, stop = np.zeros(n), np.full(n, np.inf)
        if self.at_random and always is None:
            stop = np.ceil(rng.exponential(2 * self.horizon, n))
        time, status, visits = np.full(n, np.inf), np.zeros(n, int), []
        while (here := (day < self.horizon) & np.isinf(time)).any():
            seen = here & (always is None)
            visits.append(pd.DataFrame(dict(id=people.id, day=day, marker=marker))[seen])
            leaves = rng.random(n) < special.expit(self.leaving + 0.8 * marker - 0.4 * (1 - arm))
            leaves &= here & (day > 0) & np.isinf(stop) & (always is None)
            stop[leaves] = (day + np.ceil(self.delay * rng.random(n)))[leaves]
            gap = MONTH if self.regular else rng.integers(20, 101, n)
            kept = np.clip(stop - day, 0, gap)  # the days on the arm's treatment
            second = 0.08 * np.exp(0.2 * marker + 0.5 * age + 0.2 * people.sex.to_numpy())
            for on, since, length in [(arm, 0, kept), (1 - arm, kept, gap - kept)]:
                first = 0.25 * np.exp(0.6 * marker + 0.3 * age - 0.3 * on)
                waits = rng.exponential(size=(2, n)) * self.horizon / [first, second]
                fails = here & np.isinf(time) & (waits.min(axis=0) < length)
                time[fails] = (day + since + waits.min(axis=0))[fails]
                status[fails] = 1 + waits.argmin(axis=0)[fails]
            day, treated = day + gap, np.abs(1 - arm - kept / gap)
            marker = 0.85 * marker + 0.05 * age - 0.12 * treated + 0.55 * rng.normal(size=n)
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

    @cache  # noqa: B019 (a design lives as long as the program)
    def truth(self):
        each = [self.follow(np.random.default_rng(0), TRUTH_ROWS, arm)[0] for arm in (0, 1)]
        return by_arm(each, self.horizon)


STOPPING = {
    "regular-on-the-day": Stopping(),
    "regular-soon-after": Stopping(delay=14),
    "regular-at-random": Stopping(leaving=-np.inf, at_random=True),
    "irregular-on-the-day": Stopping(regular=False, leaving=-2.7),
    "irregular-soon-after": Stopping(regular=False, leaving=-2.7, delay=14),
    "irregular-at-random": Stopping(regular=False, leaving=-np.inf, at_random=True),
}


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

    @cache  # noqa: B019 (a design lives as long as the program)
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
