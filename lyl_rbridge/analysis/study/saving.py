"""--save-cohort: the rows that are analysed, for a second programmer to check."""

import os
from pathlib import Path

import numpy as np

from ...core.atomic import explaining_unwritable, no_more_readable_than, write_atomically
from ...errors import InputError
from ...results.spreadsheet import as_csv
from ..checking import Analysis


def refuse_saving_under_min_count(min_count: object) -> None:
    if min_count:
        raise InputError(
            "A saved cohort has a row for each person, which `min_count` forbids. Save it in a run "
            "without that, and keep it on the server."
        )


def save_cohort_of(analysis: Analysis, path: Path) -> None:
    cohort, rows = analysis.cohort, analysis.selection.derived
    assert rows is not None
    rows = rows.assign(
        **{str(name): rows[name].convert_dtypes() for name in rows.select_dtypes(float)}
    )
    outcomes = np.array(["censored", *cohort.causes], object)[cohort.observed_status]
    for name, values in (("follow_up", cohort.observed_time), ("outcome", outcomes)):
        while name in rows:
            name += "_"
        rows[name] = values
    content = as_csv(rows)
    with explaining_unwritable(path.parent):
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path} exists, and differs. Choose another name, or remove it.")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content, no_more_readable_than(analysis.files))
