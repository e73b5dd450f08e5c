"""`take = "first eligible"`: the first of each person's records at which all the rules hold."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.notes import gather_notes, raise_notes
from ...core.options.specs import CohortSpec
from ...core.types import Bools, Ints
from ...errors import concerning
from ...tables.names import is_among
from ...tables.table import Table
from ...tables.times.units import TimeUnit
from ..blanks import fill_blanks
from ..eligibility import doubt_rule_on_the_future, rule_roles
from ..judging import FAILED, MET, Judge
from .deriving import People
from .design import OF_PERIODS, Entry, needed_for
from .entry import Starts, still_followed
from .future import future_of
from .linking import Linked, Links, link


def first_eligible(
    register: Table, starts: Starts, links: Links, entry: Entry, spec: CohortSpec
) -> Ints:
    """A start for each person. Those with none that is eligible keep their first, so that the flow
    shows why it was not. Each round judges the next start of all who are still looking."""
    used = links.used_by(spec)
    periods = [one.name for one in used if one.summary in OF_PERIODS]
    columns = needed_for([*spec.rule_columns, spec.end, *periods], links.columns)
    fillers = {
        name: one for name, one in spec.blank_means.items() if is_among(name, spec.rule_columns)
    }
    spec = replace(spec, blank_means=fillers)
    found = starts.firsts
    in_arms = np.flatnonzero(starts.arm >= 0)
    persons, place = np.unique(starts.person[in_arms], return_index=True)
    past_last, is_looking = np.append(place[1:], len(in_arms)), np.ones(len(persons), bool)
    everyone = first_round = None
    while is_looking.any():
        table = starts.entering(register, in_arms[np.minimum(place, past_last - 1)], entry)
        everyone = everyone or People.at_entry(table, spec, entry, starts.register)
        # Each row's position among `persons`.
        own = np.searchsorted(
            persons, starts.identifiers.codes[np.isin(starts.identifiers.codes, persons)]
        )
        people = everyone.moved_to(table, is_looking[own])
        with gather_notes() as notes:
            linked = link(table, columns, spec, people, links.fetcher(people, used))
            linked = replace(linked, table=fill_blanks(linked.table, spec))
            first_round = first_round or linked.table
            is_eligible = _is_eligible(linked, first_round, is_looking[own], spec)
        # The others are raised for the starts that are chosen, but those meet every rule.
        raise_notes(one for one in notes if one.kind == "rule_on_the_future")
        settled = np.unique(own[is_eligible])
        found[np.searchsorted(starts.person[found], persons[settled])] = in_arms[place[settled]]
        is_looking[settled] = False
        place = place + is_looking
        is_looking &= place < past_last
    return found


@concerning("eligibility")
def _is_eligible(linked: Linked, first_round: Table, rows: Bools, spec: CohortSpec) -> Bools:
    """A rule that cannot be judged ends the search, to be refused, unless such rows are dropped."""
    rows = np.all([rows, still_followed(linked.table, spec), *linked.in_periods.values()], axis=0)
    # The first round's rows go along, since a rule's level need not occur among the last few.
    frame = pd.concat([first_round.frame, linked.table.frame[rows]])
    given = replace(first_round, frame=frame, moments={}, coded_missing={})
    judged, undecided = np.arange(len(frame)) >= len(first_round), np.zeros(len(frame), bool)
    future = future_of(linked, np.flatnonzero(rows), spec, TimeUnit("days", spec.time_unit))
    roles = rule_roles(spec, future.dated)
    for text, rule in spec.rules.items():
        if judged.any():
            truth = Judge(given, judged, roles).truth_of(text, rule)
            own = future.rows(judged[len(first_round) :])
            doubt_rule_on_the_future(text, given.rows(judged), truth, own, spec)
            undecided[judged] = (truth != MET) & (truth != FAILED)
            judged[judged] = truth == MET
    rows[rows] = (judged | (undecided & (not spec.missing.endswith("drop"))))[len(first_round) :]
    return rows
