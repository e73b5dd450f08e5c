"""Whether new people meet the rules that chose the cohort."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...cohort.judging import FAILED, UNKNOWN, Judge, Roles
from ...core.document import Provenance
from ...core.notes import gather_notes, note
from ...core.options.rules import Joined, Rule, columns_in, parse_rule
from ...core.options.specs import Reading
from ...core.types import Floats
from ...errors import InputError, listing
from ...features import Column
from ...tables.names import is_among
from ...tables.table import Table


def check_rules(
    table: Table, factors: dict[Column, Floats], cohort: Provenance, reading: Reading
) -> dict[str, pd.DataFrame]:
    """Who is excluded, and who could not be checked, each with a column for each rule."""
    truths, roles = {}, _roles(cohort, reading)
    for text in cohort["settings"]["where"]:
        judge = _JudgeOfFew(_with_levels(table, factors), roles)
        with gather_notes():  # its doubts are about the rule, and the cohort has settled them
            truths[text] = truth = judge.truth_of(text, parse_rule(text))
        if (excluded := truth == FAILED).any():
            note("not_eligible", text, rows=table.where(excluded))
        if (unknown := truth == UNKNOWN).any():
            reason = " and ".join(judge.obstacles) or "a value is missing or imprecise"
            note("eligibility_not_checked", text, rows=table.where(unknown), reason=reason)
    found = pd.DataFrame(truths, table.frame.index)
    return {"excluded_by": found == FAILED, "rules_not_checked": found == UNKNOWN}


class _JudgeOfFew(Judge):
    """A part of a rule that cannot be judged is unknown, and the other parts may still decide."""

    def __init__(self, table: Table, roles: Roles) -> None:
        super().__init__(table, np.ones(len(table), bool), roles)
        self.obstacles: dict[str, None] = {}

    def _truth(self, rule: Rule) -> Floats:
        if isinstance(rule, Joined):
            return super()._truth(rule)
        if absent := [one for one in columns_in(rule) if not is_among(one, self.table.frame)]:
            self.obstacles[f"the table has no column {listing(absent)}"] = None
        else:
            try:
                return super()._truth(rule)
            except InputError as error:
                self.obstacles[f"a value cannot be read ({str(error).rstrip('.')})"] = None
        return np.full(len(self.table), UNKNOWN)

    def _report_absent(self, *_: object, **__: object) -> None:
        """A few people need not have each level that a rule names."""


def _roles(cohort: Provenance, reading: Reading) -> Roles:
    settings = cohort["settings"]
    dated = [*settings["event"].values(), settings["treatment_start"], settings["stop"]]
    dates = [] if settings["start"] is None else [settings["start"], settings["end"], *dated]
    first_records = [one["column"] for one in cohort["derived"] if one["summary"] == "first"]
    return Roles(
        replace(reading, date_columns=[one for one in dates if one is not None]),
        times=[settings["time"]],
        events=[*dated, *first_records],
        factors=[
            settings["status"],
            settings["treatment"],
            *settings["by"],
            *settings["categorical"],
        ],
        identifiers=[settings["id"]],
    )


def _with_levels(table: Table, factors: dict[Column, Floats]) -> Table:
    """With the cohort's spellings and value labels, by either of which a rule may name a level."""
    frame, value_labels = table.frame.copy(deep=False), dict(table.value_labels)
    for column, codes in factors.items():
        key, code_of = table.column(column.name).name, {b: a for a, b in column.aliases}
        cells = np.array([*(code_of.get(one, one) for one in column.levels or ()), None], object)
        frame[key] = cells[np.nan_to_num(codes, nan=-1).astype(int)]
        value_labels.pop(key, None)
        if column.aliases:
            value_labels[key] = dict(column.aliases)
    return replace(table, frame=frame, value_labels=value_labels)
