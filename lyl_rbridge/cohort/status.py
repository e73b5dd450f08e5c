"""How follow-up ended: which levels mean censored, and which causes the others make."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from ..core.limits import require_within
from ..core.notes import doubt, note
from ..core.options import option, refusal
from ..core.options.specs import THE_REST
from ..core.types import Bools, Ints, Name
from ..errors import InputError, concerning, listing
from ..tables.cells import SOUNDS_MISSING
from ..tables.labels import Labels, label, match_level, meaning, require_level
from ..tables.names import folded
from ..tables.table import Table
from .codes import CodeBook, Match, doubt_match, is_coded

BLANK, NO_EVENT = "(blank)", "no event"
# In a column called `censored` or `alive`, these would mean an event.
_NO = {"0", "false", "no", "none"}
_CENSORED = {*_NO, "no event", "censored", "censor", "censoring", "cens", "alive"}
_CENSORED |= {"event-free", "event free"}
_DEAD = r"(?:dead|died|deaths?|deceased)\b"
_NOT_DEAD = re.compile(
    rf"\b(?:not?|non|never|without|free of)[ _-]*{_DEAD}|\bdeath.free", re.IGNORECASE
)
_SOUNDS_DEAD = re.compile(rf"(?<![a-z]){_DEAD}", re.IGNORECASE)
_SOUNDS_CENSORED = re.compile(
    r"(?<!un)(?<!not )cens|migrat|emigr|\b(alive|living|survived|survivor|ltfu?|lfu|lost|moved)\b"
    r"|los[st].to|end.of.(study|follow|obs|data)|(study|follow.?up).end|disenrol|deregist|ongoing"
    rf"|administrative|^(?:{_NOT_DEAD.pattern})$",
    re.IGNORECASE,
)
# These may as well be events, as leaving a waiting list is. Naming the censored settles them.
_MAY_BE_CENSORED = re.compile(
    r"withdr|drop(ped)?.?out|transferred|^completed( study)?$", re.IGNORECASE
)
# Whole levels only, since "unknown cause" is a death.
_NOT_KNOWN = re.compile(rf"(?:{SOUNDS_MISSING.pattern})|-[1-9]|-?99+", re.IGNORECASE)
# Names of a status in which 0 is likely to be the event, as in CDISC's CNSR.
_NAMES_CENSORING = re.compile(r"censor|cnsr")
_NAMES_THE_LIVING = re.compile(r"alive|survive|survivor|living|(?<![a-z])free|(event|disease)free")
# Cancer registers code a vital status as 0 for dead, and most others as 0 for alive.
_NAMES_VITAL_STATUS = re.compile(r"vital|vit.?stat")
# With several causes, these usually have 0 for the censored. As flags they go either way.
_NAMES_EITHER = re.compile(r"(?<![a-z])cens(?![a-z])|surviv")
Merges = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Status:
    column: Name
    labels: Labels
    censored: tuple[str, ...]  # which no row need have
    events: tuple[str, ...] = ()  # the levels that come from columns of dates
    lost: tuple[str, ...] = ()  # those of `censored` that mean lost to follow-up

    @property
    def is_censored(self) -> Bools:
        return self.has_any_of(self.censored)

    def has_any_of(self, levels: Sequence[str]) -> Bools:
        return np.isin(self.labels.codes, np.flatnonzero(np.isin(self.labels.levels, levels)))


@concerning("status")
def read_status(
    table: Table, column: Name, given: Sequence[Any], lost: Sequence[Any] = ()
) -> Status:
    """Among the levels `given` as censored, "" is a blank. So is None, unless it stands alone
    and the column has a level that evidently means censored."""
    labels, blank = table.labels(column), table.blanks(column)
    if not labels.levels:
        raise InputError(f"{column!r} is empty. Name the column that says how follow-up ended.")
    if tuple(given) == (None,) and (_evident(labels.levels) or not blank.any()):
        given = ()
    censored = [_named_censored(one, labels, blank, column) for one in given]
    if BLANK in censored:
        codes = np.where(blank, len(labels.levels), labels.codes)
        labels = replace(labels, codes=codes, levels=(*labels.levels, BLANK))
    if tuple(given) == (None,):
        note("blank_as_censored", column, count=blank.sum())
    lost = [
        require_level(one, labels.known, labels.aliases, option("lost"), column) for one in lost
    ]
    if not (censored or (lost and _are_numbers(labels) and not _evident(labels.levels))):
        censored = [_evident_censored(labels, blank, column)]
    censored += lost
    _doubt_levels(column, labels.levels, censored, are_named=bool(given))
    return Status(column, labels, tuple(dict.fromkeys(censored)), lost=tuple(lost))


def _doubt_levels(
    column: Name, levels: Sequence[str], censored: list[str], are_named: bool
) -> None:
    causes = [one for one in levels if one not in censored]
    likely = list(filter(_SOUNDS_CENSORED.search, causes))
    if _NAMES_CENSORING.search(folded(column)) and "0" in causes:
        # 0 is the event, so every other code is a reason for censoring.
        likely = [one for one in causes if one != "0"]
    if doubtful := [one for one in causes if one in likely or _MAY_BE_CENSORED.search(one)]:
        taken = [one for one in levels if one in censored and one != BLANK]
        stops = bool(likely) or not are_named
        doubt("cause_sounds_censored", column, stops, levels=doubtful, censored=taken)
    if dead := [
        one for one in levels if one in censored and _SOUNDS_DEAD.search(_NOT_DEAD.sub("", one))
    ]:
        doubt("deaths_censored", column, levels=dead)


@concerning("status")
def with_events(status: Status | None, events: Sequence[str], first: Ints) -> Status:
    """`first` is the position of each row's first event, or -1 where none ends its follow-up."""
    if status is None:
        status = Status("event", Labels(np.zeros(len(first), int), (NO_EVENT,)), (NO_EVENT,))
    old = status.labels
    taken = {folded(one) for one in (*old.known, *dict(old.aliases), *status.censored)}
    if clash := [name for name in events if folded(name) in taken]:
        raise refusal(
            "event",
            f"names a cause {clash[0]!r}, which is a status already. Choose "
            f"another name. {option('merge_causes')} can then join the two.",
        )
    codes = np.where(first >= 0, first, np.where(old.codes < 0, -1, old.codes + len(events)))
    labels = Labels(codes, (*events, *old.levels), (*events, *old.declared), old.aliases)
    return replace(status, labels=labels, events=tuple(events))


def _evident(levels: Sequence[str]) -> list[str]:
    return [level for level in levels if folded(level) in _CENSORED or meaning(level) == 0]


def _are_numbers(labels: Labels) -> bool:
    return all(isinstance(meaning(level), Decimal) for level in labels.levels)


def _named_censored(given: Any, labels: Labels, blank: Bools, column: Name) -> str:
    if given is None or given != given or label(given) == "":
        if not blank.any():
            raise refusal("censored", f'is "", but {column!r} has no blank. Name another level.')
        return BLANK
    if level := match_level(given, labels.known, labels.aliases):
        return level
    is_unused_zero = meaning(label(given)) == 0 and _are_numbers(labels)
    if folded(given) == "none" or is_unused_zero:
        return label(given)
    try:
        return require_level(given, labels.known, labels.aliases, option("censored"), column)
    except InputError as error:
        if_none = f"If no one is censored, give {option('censored', 'none')}."
        advice = blank_advice() if blank.any() else if_none
        if "," in label(given):
            advice = f"For several levels, give {option('censored')} once for each."
        raise InputError(f"{error} {advice}") from None


def _evident_censored(labels: Labels, blank: Bools, column: Name) -> str:
    levels, evident = labels.levels, _evident(labels.levels)
    if _are_numbers(labels) or _NO.intersection(map(folded, levels)):
        _check_name(column, levels)
    if len(evident) == 1:
        return evident[0]
    if not evident and blank.any():
        raise InputError(
            f"{column!r} holds {listing(levels)} and {blank.sum():,} blanks. {blank_advice()} "
            f"Otherwise say which level does with {option('censored')}."
        )
    if not evident and _are_numbers(labels):
        doubt("no_censoring", column, len(levels) > 1, levels=levels)
        return "0"
    raise InputError(
        f"{column!r} holds {listing(levels)}. Say which means censored with {option('censored')}, "
        f"or give {option('censored', 'none')} if no one is."
    )


def _check_name(column: Name, levels: Sequence[str]) -> None:
    """Codes do not speak for themselves, and the column's name may say that 0 is the event."""
    name = folded(column)
    is_doubtful_flag = len(levels) <= 2 and _NAMES_EITHER.search(name)
    usual_names = (_NAMES_CENSORING, _NAMES_THE_LIVING, _NAMES_VITAL_STATUS)
    if is_doubtful_flag or any(one.search(name) for one in usual_names):
        doubt("status_may_be_reversed", column, levels=levels)


@concerning("status")
def read_causes(status: Status, kept: Bools, merges: Mapping[str, Sequence[Any]]) -> Labels:
    """Each kept row's cause, or -1 if it is censored. A merged cause has its first level's place,
    but the rest come last."""
    labels = status.labels.rows(kept)
    levels = [level for level in labels.levels if level not in status.censored]
    if not levels:
        if status.events:
            raise InputError(
                f"No event of {listing(status.events)} falls within follow-up. Check the columns, "
                "and their unit."
            )
        raise InputError(f"Every row of {status.column!r} is censored. Events are needed.")
    names = merged_names(merges, status.labels, status.censored, status.column)
    rest = names.pop(THE_REST, None)
    if rest is not None:  # the rest are of the status alone
        names = {name: name for name in status.events} | names
    if absent := [name for name in status.events if name not in levels]:
        note("empty_event", causes=absent)
    in_order = sorted(levels, key=lambda level: rest is not None and level not in names)
    cause_of = {level: names.get(level, rest or level) for level in in_order}
    if not rest and (clash := [one for one in levels if one in merges and one not in names]):
        raise refusal(
            "merge_causes",
            f"makes {listing(clash)}, which is a cause already. List it "
            "among its own levels, or choose another name.",
        )
    causes = tuple(dict.fromkeys(cause_of.values()))
    if empty := [name for name in merges if name not in causes]:
        doubt("empty_merged_cause", None, not set(empty) <= {*names.values(), rest}, causes=empty)
    remedy = f"Is it the status? If so, group causes with {option('merge_causes')}."
    require_within(len(causes), "causes", repr(status.column), remedy)
    unmerged = [
        one for one in levels if cause_of[one] == one and one not in (*names, *status.events)
    ]
    _note_misspellings(status.column, labels, unmerged)
    if unknown := list(filter(_NOT_KNOWN.fullmatch, unmerged)):
        doubt("cause_sounds_missing", status.column, levels=unknown)
    positions = [causes.index(cause_of[one]) if one in cause_of else -1 for one in labels.levels]
    # A cause that is only renamed still answers to its level and its code.
    alone = {one: name for one, name in cause_of.items() if [*cause_of.values()].count(name) == 1}
    aliases = [(code, alone[one]) for code, one in labels.aliases if one in alone]
    return Labels(np.array(positions)[labels.codes], causes, (), (*alone.items(), *aliases))


def _note_misspellings(column: Name, labels: Labels, causes: list[str]) -> None:
    counts = dict(
        zip(labels.levels, np.bincount(labels.codes, minlength=len(labels.levels)), strict=True)
    )
    for cause in causes:
        if re.search("[0-9]", cause):
            continue  # neighbouring codes are alike by design
        commoner = [level for level, count in counts.items() if count >= 10 * counts[cause]]
        letters = re.sub(r"<[^>]*>|[\W_]", "", cause)
        if counts[cause] <= 3 and (alike := difflib.get_close_matches(letters, commoner, 1, 0.8)):
            note("mistyped_cause", column, cause=cause, alike=alike[0])


def blank_advice() -> str:
    return f"If a blank means censored, give {option('censored', '')}."


def merged_names(
    merges: Merges, labels: Labels, censored: Sequence[str], column: Name
) -> dict[str, str]:
    """The new name of each level that `merges` lists, and of `THE_REST`."""
    names: dict[str, str] = {}
    book, matches = CodeBook(labels), {}
    for name, members in merges.items():
        if name in censored:
            raise refusal("merge_causes", f"makes {name!r}, which means censored. Rename it.")
        matches[name] = _match(list(map(label, members)), name, book, labels, censored, column)
        for level in sorted(matches[name].taken):
            if names.setdefault(level, name) != name:
                raise refusal(
                    "merge_causes", f"puts {level!r} in both {names[level]!r} and {name!r}. Choose."
                )
    unlisted = set(labels.levels) - names.keys() - set(censored)
    for name, match in matches.items():
        doubt_match(match.among(unlisted | match.taken), name, "subcodes_left_out")
    if unmatched := [item for match in matches.values() for item in match.unmatched]:
        note("unmatched_codes", column, codes=unmatched)
    return names


def _match(
    members: list[str],
    name: str,
    book: CodeBook,
    labels: Labels,
    censored: Sequence[str],
    column: Name,
) -> Match:
    given_as = f"A level in {option('merge_causes')} for {name!r}"
    named = {
        one
        if one == THE_REST
        else require_level(one, labels.known, labels.aliases, given_as, column)
        for one in members
        if not is_coded(one)
    }
    if listed := [one for one in censored if one in {*named, *members}]:
        raise refusal("merge_causes", f"lists {listed[0]!r}, which means censored. Omit it.")
    match = book.match(list(filter(is_coded, members)))
    return replace(match, taken=(match.taken | named) - set(censored))
