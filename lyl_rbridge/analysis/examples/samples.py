"""Sample studies: a study file, with the tables that it reads."""

import os
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from ...core.atomic import explaining_unwritable, write_atomically
from ...errors import InputError, listing
from ...tables.readers.statistical import survival_table
from .register import register_tables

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
