"""The replicates of the paper's study that come with the package: one line of a CSV file each."""

from pathlib import Path
from typing import Any

import pandas as pd
from scipy.special import ndtr

from ...core.options import option
from ...errors import InputError
from ...method.estimates import Z_95
from ..examples.models import find_model
from .replicates import PAPER_SETTINGS
from .summary import EFFECT

STORED_FILE = Path(__file__).with_name("stored_replicates.csv")
MODEL, SEED = "paper", 1
_KEY = ["setting", "n", "rep"]
_QUANTITIES = [EFFECT, *find_model(MODEL).covariates]


def stored_records(model: str, seed: int) -> list[dict[str, Any]]:
    """As `run_replicate` would give them, to six digits and without their times."""
    if (model, seed) != (MODEL, SEED):
        raise InputError(
            f"{option('stored', True)} has replicates only of the model {MODEL!r} with the seed "
            f"{SEED}. Leave it out, or leave out the other model or seed."
        )
    records = []
    for row in pd.read_csv(STORED_FILE).to_dict("records"):
        found = [name for name in _QUANTITIES if pd.notna(row[name])]
        records.append(
            {name: row[name] for name in [*_KEY, "warnings"]}
            | {"importance": len(found) > 1, "error": None, "seconds": None, "stored": True}
            | {
                "estimates": {
                    name: _plain_inference(row[name], row[f"{name}_se"]) for name in found
                }
            }
        )
    return records


def _plain_inference(estimate: float, se: float) -> dict[str, float]:
    limits = {"lower": estimate - Z_95 * se, "upper": estimate + Z_95 * se}
    return {"estimate": estimate, "se": se, **limits, "p_value": 2 * ndtr(-abs(estimate) / se)}


def as_stored(replicates: pd.DataFrame) -> str:
    """The file's text, for a study's rows of the paper's settings."""
    rows = replicates[replicates.setting.isin(PAPER_SETTINGS)]
    if rows.error.notna().any():
        raise InputError("A replicate failed, and the stored file has no place for its error.")
    wide = rows.pivot(index=[*_KEY, "warnings"], columns="quantity", values=["estimate", "se"])
    columns = {
        name + suffix: wide.get((measure, name))
        for name in _QUANTITIES
        for measure, suffix in (("estimate", ""), ("se", "_se"))
    }
    return pd.DataFrame(columns).to_csv(float_format="%.6g", lineterminator="\n")
