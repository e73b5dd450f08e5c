"""A simulated national register, in the raw tables from which the paper's study is built.

Someone who stays on their drug follows the model `register`, so its true values are those of the
per-protocol effect. A hospital stay often precedes non-response, and makes people stop refilling.
After they have stopped, both arms fare alike, and worse.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.types import Bools, Floats, Ints
from .models import MODELS

MODEL = MODELS["register"]
PEOPLE, FIRST_DAY, LAST_DAY = 12_000, np.datetime64("2002-01-01"), np.datetime64("2014-12-31")
TEN_YEARS, GAP, MOST_REFILLS, RATIO_AFTER_STOPPING = 3652, 30, 30, 1.5
_OF_THE_ARMS = ["N06AB06", "N06AB10"]
_AT_DIAGNOSIS = {"F10-19": ["F10.2", "F12.1"], "F40-48": ["F41.1", "F43.2"], "F60-69": ["F60.3"]}
_WITHIN_TEN_YEARS = {
    "I": ["A09", "B34.9"],
    "II": ["C50.9", "D12.6"],
    "III": ["D50.9"],
    "IV+IX+X": ["E11.9", "I10", "J45.9"],
    "VI-VIII": ["G43.0", "H25.1"],
    "XI": ["K21.9"],
    "XII": ["L40.0"],
    "XIII": ["M54.5"],
    "XIX": ["S52.5", "T39.1"],
}
_DEPRESSION, _GRAVER_DISORDERS = ["F32.2", "F33.1"], ["F03", "F20.0", "F31.3"]


@dataclass(frozen=True)
class Course:
    """What follows the first purchase, in days from it. Status 0 is emigration."""

    time: Floats
    status: Ints
    hospital_stay: Floats  # or infinity
    purchases: Floats  # a row for each round, with NaN where there is none
    supplies: Ints


def draw_covariates(rng: np.random.Generator, n: int) -> dict[str, Any]:
    return {name: one.draw(rng, n) for name, one in MODEL.covariates.items()}


def draw_course(
    rng: np.random.Generator, x: dict[str, Any], arm: Ints, emigrates: bool = True
) -> Course:
    def first_event(after: Floats, rates: list[Any]) -> tuple[Floats, Ints]:
        waits = rng.exponential(size=(len(rates), n)) / np.array(rates)
        times = (after**MODEL.shape + waits) ** (1 / MODEL.shape)
        return np.ceil(times.min(axis=0)), times.argmin(axis=0) + 1

    n = len(arm)
    time, status = first_event(np.zeros(n), MODEL.cause_rates(x, arm))
    foretells = (status == 1) & (rng.random(n) < 0.5)
    stay = np.where(foretells, np.ceil(time * rng.random(n)), np.inf)
    stay = np.fmin(stay, np.ceil(rng.exponential(6000, n)))
    supplies = rng.choice([28, 56, 98], (MOST_REFILLS, n))
    purchases, stop = np.full((MOST_REFILLS, n), np.nan), np.full(n, np.inf)
    bought, runs_out = np.zeros(n), np.zeros(n)
    for turn, supply in enumerate(supplies):
        purchases[turn] = np.where(np.isinf(stop), bought, np.nan)
        runs_out = np.maximum(runs_out, bought) + supply
        chance = np.where(stay <= runs_out + GAP, 0.2, 0.04) * (1 + 0.5 * arm)
        stop = np.where(np.isinf(stop) & (rng.random(n) < chance), runs_out + GAP, stop)
        bought = runs_out + rng.integers(-10, GAP + 1, n)
    response, competing = MODEL.cause_rates(x, 0)
    later = first_event(
        np.where(stop < time, stop, 0), [RATIO_AFTER_STOPPING * response, competing]
    )
    time, status = np.where(stop < time, later, (time, status))
    if emigrates:  # someone who leaves during a day was last seen on the day before
        left = first_event(np.zeros(n), [MODEL.censoring_rate(x, arm)])[0] - 1
        time, status = np.minimum(time, left), np.where(left < time, 0, status)
    return Course(time, status.astype(int), stay, purchases, supplies)


class _Register:
    """Days are counted from each person's first purchase."""

    def __init__(self, rng: np.random.Generator, n: int) -> None:
        self.rng, self.n, self.pnr = rng, n, np.array([f"P{number:05}" for number in range(n)])
        self.index = FIRST_DAY + rng.integers(0, TEN_YEARS, n).astype("timedelta64[D]")

    def some(self, share: float) -> Bools:
        return self.rng.random(self.n) < share

    def days_before(self, least: int, most: int) -> Floats:
        return -1.0 * self.rng.integers(least, most, self.n)

    def dates(self, days: Any, who: Bools | bool = True) -> Any:
        """Blank for the others, and after the register's last day."""
        is_known = who & (days <= (LAST_DAY - self.index).astype(float))
        dates = self.index + np.where(is_known, days, 0).astype("timedelta64[D]")
        return np.where(is_known, dates, np.datetime64("NaT", "D"))

    def records(self, who: Bools, days: Any, codes: Any, **more: Any) -> pd.DataFrame:
        codes = self.rng.choice(codes, self.n) if isinstance(codes, list) else codes
        columns = dict(pnr=self.pnr, date=self.dates(days, who), code=codes, **more)
        return pd.DataFrame(columns).dropna(subset="date")


def register_tables(seed: int = 1, n: int = PEOPLE) -> dict[str, pd.DataFrame]:
    """Those whom the study leaves out are picked at random, so the true values hold."""
    rng = np.random.default_rng(seed)
    x, register = draw_covariates(rng, n), _Register(rng, n)
    arm = rng.binomial(1, MODEL.propensity(x))
    course = draw_course(rng, x, arm)
    switches = (course.status == 1) & register.some(0.8)
    dies = (course.status == 2) & register.some(0.5)
    age = np.where(register.some(0.02), rng.uniform(15, 17.9, n), x["age"])
    people = pd.DataFrame(
        dict(pnr=register.pnr, born=register.dates(-np.ceil(age * 365.25) - 1))
        | dict(sex=np.where(x["female"], "female", "male"), died=register.dates(course.time, dies))
    )
    arrives = np.where(register.some(0.03), register.days_before(0, 365), -np.ceil(age * 365.25))
    residence = pd.DataFrame(
        dict(pnr=register.pnr, moved_in=register.dates(arrives))
        | dict(moved_out=register.dates(course.time, dies | (course.status == 0)))
    )
    purchases = _purchases(register, course, arm, switches)
    by_period = purchases.groupby(np.where(purchases.dispensed < "2007", "to_2006", "from_2007"))
    tables = {"people": people, "residence": residence}
    tables |= _hospital_tables(register, x, course, switches | dies)
    return tables | {f"prescriptions_{period}": rows for period, rows in by_period}


def _purchases(register: _Register, course: Course, arm: Ints, switches: Bools) -> pd.DataFrame:
    is_treated = register.some(0.85)
    drug = np.where(register.some(0.1), "N06AB04", np.array(_OF_THE_ARMS)[arm])
    parts = [
        register.records(is_treated & (days <= course.time), days, drug, days_supplied=supply)
        for days, supply in zip(course.purchases, course.supplies, strict=True)
    ]
    others = [
        (is_treated & switches, course.time, ["N05AH04", "N06AA10", "N06AX11", "N06AX16"]),
        (is_treated & register.some(0.01), 0, ["N06AX11"]),
        (register.some(0.08), register.days_before(91, 730), ["N06AB04", "N06AX16"]),
        (register.some(0.8), register.days_before(0, 365), ["N02BE01", "C10AA01", "A02BC02"]),
    ]
    parts += [register.records(*one, days_supplied=28) for one in others]
    names = dict(date="dispensed", code="atc", days_supplied="days")
    return pd.concat(parts).sort_values(["date", "pnr"]).rename(columns=names)


def _hospital_tables(
    register: _Register, x: dict[str, Any], course: Course, ends_otherwise: Bools
) -> dict[str, pd.DataFrame]:
    diagnosed, is_depressed = register.days_before(0, 90), register.some(0.9)
    parts = [
        register.records(is_depressed, diagnosed, _DEPRESSION),
        register.records(
            is_depressed & (course.status == 1) & ~ends_otherwise, course.time, _DEPRESSION
        ),
        register.records((course.status == 2) & ~ends_otherwise, course.time, _GRAVER_DISORDERS),
        register.records(
            register.some(0.03), register.days_before(0, TEN_YEARS), _GRAVER_DISORDERS
        ),
        register.records(course.hospital_stay <= course.time, course.hospital_stay, ["R53", "R55"]),
    ]
    for name, codes in (_AT_DIAGNOSIS | _WITHIN_TEN_YEARS).items():
        days = diagnosed if name in _AT_DIAGNOSIS else register.days_before(0, TEN_YEARS)
        long_ago = register.days_before(TEN_YEARS + 1, 15 * 365)
        parts.append(register.records(x[name] == 1, days, codes))
        parts.append(register.records(register.some(0.05), long_ago, codes))
    rows = pd.concat(parts).sort_values(["date", "pnr"])
    rows["contact"] = rows.groupby(["date", "pnr"]).ngroup() + 1
    contacts = rows.drop_duplicates("contact")[["contact", "pnr", "date"]]
    diagnoses = rows[["contact", "code"]].rename(columns=dict(code="icd10"))
    return {"contacts": contacts.rename(columns=dict(date="admitted")), "diagnoses": diagnoses}
