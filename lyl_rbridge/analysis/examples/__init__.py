"""Built-in data sets, each with the options of a sensible analysis."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.options.values import several
from ...errors import InputError, suggestion
from ...tables.readers.statistical import survival_table
from ...tables.times.units import TimeUnit
from .models import simulate

_SURVIVAL = "from R's survival package (Terry Therneau)"


@dataclass(frozen=True)
class Example:
    load: Callable[[], pd.DataFrame]
    credit: str
    options: dict[str, Any]


def _first_event(
    frame: pd.DataFrame, cause: str, happened: Any, at: Any, died: Any, died_at: Any
) -> pd.DataFrame:
    codes = np.where(happened == 1, 1, np.where(died == 1, 2, 0))
    status = pd.Categorical.from_codes(codes, ["censored", cause, "death"])
    return frame.assign(time=np.where(happened == 1, at, died_at), status=status)


def _named(codes: pd.Series, names: list[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes.astype(int), names)


def _colon() -> pd.DataFrame:
    table = survival_table("colon")
    first, death = (table[table.etype == kind].reset_index(drop=True) for kind in (1, 2))
    frame = _first_event(first, "recurrence", first.status, first.time, death.status, death.time)
    return frame.drop(columns=["study", "etype"]).assign(sex=_named(frame.sex, ["female", "male"]))


def _mgus2() -> pd.DataFrame:
    table = survival_table("mgus2")
    frame = _first_event(table, "progression", table.pstat, table.ptime, table.death, table.futime)
    frame = frame.drop(columns=["pstat", "ptime", "death", "futime"])
    return frame.assign(sex=_named(frame.sex == "M", ["female", "male"]))


def _rotterdam() -> pd.DataFrame:
    table = survival_table("rotterdam")
    frame = _first_event(table, "recurrence", table.recur, table.rtime, table.death, table.dtime)
    frame = frame.drop(columns=["recur", "rtime", "death", "dtime"])
    return frame.assign(chemo=_named(frame.chemo, ["no chemotherapy", "chemotherapy"]))


def _pbc() -> pd.DataFrame:
    table = survival_table("pbc")
    trial = table[table.trt.notna()].reset_index(drop=True)
    return trial.assign(
        status=_named(trial.status, ["censored", "transplant", "death"]),
        trt=_named(trial.trt == 1, ["placebo", "penicillamine"]),
        sex=_named(trial.sex == "m", ["female", "male"]),
    )


EXAMPLES = {
    "colon": Example(
        _colon,
        f"colon, {_SURVIVAL}: a trial of adjuvant therapy for colon cancer (Moertel et al., 1990). "
        "Death means death without recurrence",
        dict(treatment="rx", treated="Lev+5FU", control="Obs", horizon=1826, time_unit="days")
        | dict(covariates="age sex obstruct perfor adhere extent surg node4".split()),
    ),
    "mgus2": Example(
        _mgus2,
        f"mgus2, {_SURVIVAL}: monoclonal gammopathy at the Mayo Clinic (Kyle et al., 2002). "
        "Death means death without progression",
        dict(treatment="sex", treated="male", control="female", horizon=240, time_unit="months")
        | dict(covariates=["age"]),
    ),
    "rotterdam": Example(
        _rotterdam,
        f"rotterdam, {_SURVIVAL}: the Rotterdam tumour bank (Royston and Altman, 2013). "
        "Death means death without recurrence",
        dict(treatment="chemo", treated="chemotherapy", control="no chemotherapy", horizon=1826)
        | dict(covariates="age meno size grade nodes pgr er hormon".split(), time_unit="days")
        # No one without positive nodes had chemotherapy, so its effect for them cannot be known.
        | dict(population="treated"),
    ),
    "pbc": Example(
        _pbc,
        f"pbc, {_SURVIVAL}: the Mayo Clinic's trial in primary biliary cholangitis (Therneau and "
        "Grambsch, 2000)",
        dict(treatment="trt", treated="penicillamine", control="placebo", horizon=3652)
        | dict(covariates="age edema bili albumin protime chol trig copper platelet".split())
        | dict(time_unit="days", missing="impute", cause="death"),
    ),
    "paper": Example(
        lambda: simulate("paper", 1000, seed=1),
        "simulated from the model of Ziersen and Martinussen (arXiv:2502.00120, section 5)",
        dict(treatment="A", horizon=30, covariates=["x1", "x2", "x3", "x4"]),
    ),
}


def find_example(name: str) -> Example:
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. {suggestion(name, EXAMPLES)}")
    return EXAMPLES[name]


def load_example(name: str) -> pd.DataFrame:
    """A built-in data set, with the columns `time` and `status`.

    Parameters
    ----------
    name
        `colon`, `mgus2`, `rotterdam` or `pbc` from R's survival package, or `paper`.

    Examples
    --------
    >>> len(lyl.load_example("colon"))
    929
    """
    return find_example(name).load()


def example_unit(name: str) -> str | None:
    return find_example(name).options.get("time_unit")


def example_options(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """The example's options, where the user's do not replace them."""
    options = {"time": "time", "status": "status", **find_example(name).options}
    options["horizon"] = TimeUnit(example_unit(name), given.get("time_unit")).times(
        options["horizon"]
    )
    if given.get("unadjusted"):
        del options["covariates"]
        options.pop("missing", None)
    has_own_arms = given.keys() & {"treatment", "treatment_start"}
    if has_own_arms or given.get("unadjusted") or given.get("randomised"):
        options.pop("population", None)
    if "treatment_start" in given:
        del options["treatment"]
    if "treatment_start" in given or given.get("treatment") not in (None, options["treatment"]):
        options.pop("treated", None)
        options.pop("control", None)
    if "control" in options:
        # Naming the example's control as treated, or the reverse, swaps the two.
        treated, control = options["treated"], options["control"]
        if control in several(given.get("treated")):
            options["control"] = treated
        if given.get("control") == treated:
            options["treated"] = control
    return {**options, **given}
