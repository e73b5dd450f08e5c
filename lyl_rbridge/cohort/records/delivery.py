"""Signs that a table of records was not delivered whole, or was delivered twice."""

import numpy as np
import pandas as pd

from ...core.notes import doubt, note
from ...core.types import Floats, Ints
from ...tables.readers.sieve import is_sampled
from ...tables.table import LINES_IN_A_FILE
from .identifiers import Known
from .reading import Records

FEWEST, MANY, MANY_REPEATS = 10, 0.1, 0.05
LONGEST_SUPPLY = 998  # days


def doubt_lost_records(records: Records, people: Known) -> None:
    """Going by the sample of lines that a scan keeps."""
    name, table = records.about.name, records.table
    sample = is_sampled(table.frame.index)
    owners = records.people.rows(sample)
    if blank := np.sum(owners.codes < 0):
        stops = bool(blank >= max(FEWEST, MANY * sample.sum()))
        doubt("records_without_person", name, stops, count=blank, records=sample.sum())
    if people.register and (strangers := np.sum(people.register.positions(owners) < 0) - blank):
        note("unlinked_sample", name, count=strangers, records=sample.sum())
    is_usable = np.ones(len(table), bool)
    if records.codes is not None:
        is_usable = (records.codes.labels.codes >= 0).any(axis=0)
    usable = set(np.unique(table.frame.index[is_usable] // LINES_IN_A_FILE).tolist())
    if empty := [file for number, file in enumerate(table.files) if number not in usable]:
        doubt("file_without_records", name, files=empty)


def doubt_repeated_records(column: str, records: Records, rows: Ints, times: Floats) -> None:
    """Of those that a column adds up. In one file, two alike may well be two packs."""
    if not (records.table.files and len(rows)):
        return
    alike = pd.DataFrame(dict(owner=records.owners[rows], time=times))
    for at, codes in enumerate(() if records.codes is None else records.codes.labels.codes):
        alike[at] = codes[rows]
    in_files = alike.assign(file=records.table.frame.index[rows] // LINES_IN_A_FILE)
    repeats = in_files.drop_duplicates().duplicated(list(alike)).sum()
    if repeats >= max(FEWEST, MANY_REPEATS * len(rows)):
        doubt("records_in_two_files", column, count=repeats, records=records.about.name)


def doubt_supplies(name: str, days: Floats) -> None:
    if len(long := days[days > LONGEST_SUPPLY]):
        doubt("odd_supplies", name, count=len(long), days=long.max())
    if (empty := np.sum(days == 0)) >= max(FEWEST, MANY * len(days)):
        doubt("odd_supplies", name, count=empty, days=0)
