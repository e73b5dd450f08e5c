"""Sample studies: a study file, with the tables that it reads."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.atomic import explaining_unwritable, write_atomically
from ...core.types import Bools, Floats
from ...errors import InputError, listing
from ...tables.readers.statistical import survival_table
from .models import simulate

PEOPLE, LONGEST_FOLLOW_UP, TEN_YEARS = 6000, 3650, 3652
_AT_INDEX = {"F10-19": ["F10.2", "F12.1"], "F40-48": ["F41.1", "F43.2"], "F60-69": ["F60.3"]}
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
_GRAVER_DISORDERS = ["F03", "F20.0", "F31.3"]


def register_tables(seed: int = 1) -> dict[str, pd.DataFrame]:
    """But for those whom the study leaves out, they give back `simulate("register")`."""
    cohort, rng = simulate("register", PEOPLE, seed), np.random.default_rng([seed, 1])
    pnr = np.array([f"P{number:05}" for number in range(PEOPLE)])
    index = pd.Timestamp("2000-01-01") + pd.to_timedelta(rng.integers(0, TEN_YEARS, PEOPLE), "D")
    time, everyone = cohort.time.clip(upper=LONGEST_FOLLOW_UP).to_numpy(), np.ones(PEOPLE, bool)
    status = np.where(cohort.time > LONGEST_FOLLOW_UP, 0, cohort.status)

    def dates(days: Floats | int) -> pd.DatetimeIndex:
        return index + pd.to_timedelta(days * np.ones(PEOPLE), "D")

    def records(who: Bools, days: Floats | int, codes: list[str]) -> pd.DataFrame:
        return pd.DataFrame(dict(pnr=pnr, date=dates(days), code=rng.choice(codes, PEOPLE)))[who]

    def some(share: float) -> Bools:
        return rng.random(PEOPLE) < share

    def days_before(least: int, most: int) -> Floats:
        return -1.0 * rng.integers(least, most, PEOPLE)

    switches, dies = (status == 1) & some(0.8), (status == 2) & some(0.5)
    diagnoses = [
        records((status == 1) & ~switches, time, ["F32.2", "F33.1"]),
        records((status == 2) & ~dies, time, _GRAVER_DISORDERS),
        records(some(0.03), days_before(0, TEN_YEARS), _GRAVER_DISORDERS),
    ]
    for name, codes in (_AT_INDEX | _WITHIN_TEN_YEARS).items():
        days = 0 if name in _AT_INDEX else days_before(0, TEN_YEARS)
        diagnoses.append(records((cohort[name] == 1).to_numpy(), days, codes))
        diagnoses.append(records(some(0.05), days_before(TEN_YEARS + 1, 2 * TEN_YEARS), codes))
    prescriptions = [
        records(switches, time, ["N05AH04", "N06AA10", "N06AX11", "N06AX16"]),
        records(everyone, days_before(0, 365), ["N02BE01", "C10AA01", "A02BC02"]),
    ]
    drug = np.where(some(0.1), "citalopram", np.where(cohort.A == 1, "escitalopram", "sertraline"))
    people = pd.DataFrame(
        dict(pnr=pnr, age=cohort.age.round(1), sex=np.where(cohort.female == 1, "female", "male"))
        | dict(drug=drug, index_date=index, death_date=dates(time).where(dies))
        | dict(end_date=dates(np.where(dies | (status == 0), time, LONGEST_FOLLOW_UP)))
    )

    def table(parts: list[pd.DataFrame], system: str) -> pd.DataFrame:
        return pd.concat(parts).sort_values(["date", "pnr"]).rename(columns={"code": system})

    dated = {"diagnoses": table(diagnoses, "icd10"), "prescriptions": table(prescriptions, "atc")}
    return {"people": people, **dated}


SAMPLES: dict[str, Callable[[], dict[str, pd.DataFrame]]] = {
    "nafld": lambda: {name: survival_table(name) for name in ("nafld1", "nafld2", "nafld3")},
    "antidepressants": register_tables,
}


def write_sample(name: str, folder: Path) -> list[str]:
    """The names of the files."""
    files = {"study.toml": Path(__file__).with_name(f"{name}.toml").read_bytes()}
    for stem, table in SAMPLES[name]().items():
        files[f"{stem}.csv"] = table.to_csv(index=False, float_format="%.10g").encode()
    if taken := [one for one in files if os.path.lexists(folder / one)]:
        raise InputError(f"{folder} holds {listing(taken)} already. Choose another folder.")
    with explaining_unwritable(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for file, content in files.items():
            write_atomically(folder / file, content)
    return list(files)
