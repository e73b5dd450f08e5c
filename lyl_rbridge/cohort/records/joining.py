"""Records that get some columns, such as their person and date, from a table of contacts."""

from dataclasses import replace

import numpy as np

from ...core.notes import without_notes
from ...core.options.specs import Reading
from ...core.types import Name
from ...errors import InputError, listing
from ...tables.names import folded, is_among
from ...tables.readers.dispatch import columns_in_file, read_table
from ...tables.readers.several import paths_of
from ...tables.readers.sieve import Sieve
from ...tables.table import Table
from ..people import read_identifiers
from .design import Join, RecordTable
from .identifiers import Known


def read_joined(about: RecordTable, join: Join, sieve: Sieve) -> tuple[Table, int]:
    """And the number of records in the files. Whichever table has the sieve's columns is read
    first, and says which rows of the other are needed."""
    lacking = _lacking(about, join)

    def read(are_contacts: bool, own: Sieve) -> Table:
        def is_here(name: Name) -> bool:
            return is_among(name, lacking) == are_contacts

        own.sampled, own.progress = list(filter(is_here, sieve.sampled)), sieve.progress
        reading = _with_key(about.reading.only(is_here), join.on)
        try:
            with without_notes("unmatched_na_values"):  # they may be meant for the other table
                return read_table(join.path if are_contacts else about.path, reading, own)
        except InputError as error:
            error.args = (f"In the table of `join`: {error}",) if are_contacts else error.args
            raise

    def keys_of(table: Table) -> Sieve:
        return Known(read_identifiers(table, join.on).levels).sieve(join.on)

    own, elsewhere = replace(sieve, thinned=None), [is_among(one, lacking) for one in sieve.columns]
    if all(elsewhere):
        contacts = read(True, own)
        are_all_here = len(contacts) == own.rows_read
        records = read(False, own := keys_of(contacts))
        if not are_all_here:  # those of the sampled records show whether any is lacking
            contacts = read(True, keys_of(records))
    else:
        if any(elsewhere):  # codes in both tables, so that any record may be needed
            own = Sieve([join.on], lambda keys: set(keys.levels))
        records = read(False, own)
        contacts = read(True, keys_of(records))
    return _looked_up(records, contacts, lacking, about, join), own.rows_read


def _lacking(about: RecordTable, join: Join) -> list[Name]:
    """The columns that the first file of records does not have."""
    reading = _with_key(about.reading.only(lambda _: False), join.on)
    reading = replace(reading, if_present=about.reading.columns)
    held = columns_in_file(paths_of(about.path)[0], reading)
    return [name for name in about.reading.columns if not is_among(name, held)]


def _with_key(reading: Reading, key: str) -> Reading:
    columns = list({folded(one): one for one in (key, *reading.columns)}.values())
    code = reading.code_column if is_among(reading.code_column, columns) else None
    labels = [*reading.label_columns, key]
    return replace(reading, columns=columns, label_columns=labels, code_column=code)


def _looked_up(
    records: Table, contacts: Table, lacking: list[Name], about: RecordTable, join: Join
) -> Table:
    keys, own = read_identifiers(contacts, join.on), read_identifiers(records, join.on)
    if (repeated := keys.first_repeated) is not None:
        raise InputError(
            f"The table of `join` must have one row for each {join.on!r}, but "
            f"{listing([keys.levels[repeated]])} is in "
            f"{contacts.where(keys.codes == repeated)}. Keep one."
        )
    known, is_one_file = Known(keys.levels), len(paths_of(about.path)) == 1
    known.require_alike(own, f"{join.on!r} in the records", "their `join`", is_one_file)
    rows = np.full(len(keys.levels) + 1, -1)
    rows[keys.codes[keys.codes >= 0]] = np.flatnonzero(keys.codes >= 0)
    rows = rows[known.positions(own)]
    names = [contacts.column(name).name for name in lacking]
    found = contacts.frame[names].reset_index(drop=True)
    # As floats, which a gap would make them, long identifiers would run together.
    found = found.astype({name: object for name in names if found[name].dtype.kind in "iu"})
    found = found.reindex(rows).set_axis(records.frame.index)
    return replace(
        records,
        frame=records.frame.assign(**{str(name): found[name] for name in names}),
        day_first=contacts.day_first if records.day_first is None else records.day_first,
        marks_seen=records.marks_seen | contacts.marks_seen,
        value_labels=contacts.value_labels | records.value_labels,
        calendars=contacts.calendars | records.calendars,
    )
