"""The table of people, narrowed to those who enter, with its derived columns."""

from dataclasses import dataclass, field, replace

import pandas as pd

from ...core.document.names import GIVEN, STILL_FOLLOWED
from ...core.notes import gather_notes
from ...core.options import refusal
from ...core.options.specs import CohortSpec, Reading
from ...core.types import Bools, Ints, Name
from ...errors import InputError, UnknownColumn, concerning
from ...tables.names import folded, is_among
from ...tables.readers.dispatch import read_table
from ...tables.readers.several import Files
from ...tables.table import Data, Table
from .deriving import People
from .design import ARM, INDEX_DATE, Column, Derived, Entry, needed_for
from .eligible import first_eligible
from .entry import find_starts, still_followed
from .future import refuse_windows_ahead
from .linking import Fetch, Linked, Links, link


@dataclass(frozen=True)
class Opened:
    linked: Linked
    people: People | None  # if there are records
    fetch: Fetch
    # With [entry], the people who remain after each step that comes before the table.
    remaining: dict[str, int] = field(default_factory=dict)
    # The steps that come before the rules, and the rows that pass each.
    steps: dict[str, Bools] = field(default_factory=dict)


def open_people(
    data: Data | Files, spec: CohortSpec, known_unit: str | None, links: Links
) -> Opened:
    used = links.used_by(spec)
    refuse_windows_ahead(used, spec)
    every = _every_column(links) if links.keeps_rows else used
    table, remaining = _read_people(data, _reading(spec, links, every), spec), dict[str, int]()
    people = None
    if links.entry is not None:
        table, people, remaining = _entered(table, data, links, links.entry, spec)
    elif spec.varying or any(isinstance(one, Derived) for one in every):
        people = People.at_time_zero(table, spec, known_unit)
    fetch = links.fetcher(people, every)
    linked = link(table, used, spec, people, fetch)
    steps = {} if links.entry is None else {STILL_FOLLOWED: still_followed(linked.table, spec)}
    return Opened(linked, people, fetch, remaining, steps | linked.in_periods)


def with_every_column(opened: Opened, rows: Ints, links: Links, spec: CohortSpec) -> pd.DataFrame:
    """These rows' identifiers and derived columns, whether or not the analysis uses them."""
    table = opened.linked.table
    unused = [one for one in _every_column(links) if one.name not in opened.linked.values]
    with gather_notes():  # doubts about them are for the analyses that use them
        table = link(table, unused, spec, opened.people, opened.fetch).table.take(rows)
    names = [spec.id, spec.start, spec.treatment, *(one.name for one in links.columns)]
    names = [table.column(name).name for name in names if name is not None]
    return table.frame[list(dict.fromkeys(names))]


def _every_column(links: Links) -> list[Column]:
    return needed_for([one.name for one in links.columns], links.columns)


def _entered(
    register: Table, data: Data | Files, links: Links, entry: Entry, spec: CohortSpec
) -> tuple[Table, People, dict[str, int]]:
    key = repr((data, spec.source, spec.id, entry, needed_for([entry.after], links.columns)))
    starts = links.once(key, lambda: find_starts(register, links, entry, spec))
    chosen = starts.firsts
    if entry.takes_first_eligible:
        chosen = first_eligible(register, starts, links, entry, spec)
    if not len(in_arms := chosen[starts.arm[chosen] >= 0]):
        with concerning("entry"):
            raise InputError("No one starts the drug of one arm alone. Check the arms' codes.")
    table = starts.entering(register, in_arms, entry)
    sets = (
        1 if spec.imputation_column is None else len(register.labels(spec.imputation_column).levels)
    )
    remaining = {GIVEN: len(register) // sets} | starts.remaining(chosen)
    return table, People.at_entry(table, spec, entry, starts.register), remaining


def _reading(spec: CohortSpec, links: Links, columns: list[Column]) -> Reading:
    """Of the table of people. A derived column is looked for too, so that a namesake is refused."""
    of_entry = [] if links.entry is None else [INDEX_DATE, ARM]
    derived = set(map(folded, [*of_entry, *(one.name for one in links.columns)]))
    dates: list[Name] = [name for one in columns if one.summary != "bands" for name in one.inputs]
    dates += [links.entry.after] if links.entry and links.entry.after else []
    numbers = [name for one in columns if one.summary == "bands" for name in one.inputs]
    reading = spec.reading
    reading = replace(
        reading,
        columns=[*reading.columns, *dates, *numbers],
        label_columns=[*reading.label_columns, *dates],
        date_columns=[*reading.date_columns, *dates],
        if_present=[*of_entry, *(one.name for one in columns)],
    )
    return reading.only(lambda name: folded(name) not in derived)


def _read_people(data: Data | Files, reading: Reading, spec: CohortSpec) -> Table:
    """A covariate that changes is read from here too, if it is named as a covariate and is here."""
    roles = [*spec.outcome_columns, spec.start, spec.treatment, spec.id]
    if clash := [one for one in spec.varying if is_among(one, roles)]:
        raise refusal("varying", f"names {clash[0]!r}, which has another role.")
    is_read = [*spec.covariates, *spec.by, *spec.rule_columns]
    elsewhere = [one for one in spec.varying if not is_among(one, is_read)]
    while True:
        try:
            return read_table(data, reading.only(lambda name: not is_among(name, elsewhere)))
        except UnknownColumn as error:
            if not is_among(error.name, spec.varying) or is_among(error.name, elsewhere):
                raise
            elsewhere.append(error.name)
