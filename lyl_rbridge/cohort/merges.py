"""The levels of the status that --merge-causes lists, by name, code, prefix or range."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..core.notes import note
from ..core.options import option, refusal
from ..core.options.specs import THE_REST
from ..core.types import Name
from ..tables.labels import Labels, label, require_level
from .codes import CodeBook, Match, doubt_match, is_coded

Merges = Mapping[str, Sequence[Any]]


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
