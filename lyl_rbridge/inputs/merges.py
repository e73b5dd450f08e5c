"""The levels of the status that --merge-causes lists, by name, code, prefix or range."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError, listing
from ..notes import note
from ..options.settings import THE_REST
from ..options.spelling import option
from ..options.types import Name
from .codes import is_icd9_range, is_subcode, selector
from .labels import Labels, label, match_level, require_level

Merges = Mapping[str, Sequence[Any]]


def merged_names(
    merges: Merges, labels: Labels, censored: Sequence[str], column: Name
) -> dict[str, str]:
    """The new name of each level that `merges` lists, and of `THE_REST`."""
    names: dict[str, str] = {}
    unmatched = []
    for name, members in merges.items():
        if name in censored:
            raise InputError(
                f"{option('merge_causes')} makes {name!r}, which means censored. Rename it."
            )
        for member in map(label, members):
            levels = _levels_meant(member, name, labels, censored, column)
            if not levels:
                unmatched.append(member)
            for level in levels:
                if names.setdefault(level, name) != name:
                    raise InputError(
                        f"{option('merge_causes')} puts {level!r} in both {names[level]!r} and "
                        f"{name!r}. Choose."
                    )
    unlisted = [one for one in labels.levels if one not in names and one not in censored]
    for name, members in merges.items():
        _check_subcodes(name, list(map(label, members)), unlisted, name in names.values())
    if unmatched:
        note("unmatched_codes", column, codes=unmatched)
    return names


def _levels_meant(
    member: str, name: str, labels: Labels, censored: Sequence[str], column: Name
) -> list[str]:
    if member == THE_REST:
        return [THE_REST]
    exact = match_level(member, labels.known, labels.aliases)
    if exact in censored:
        raise InputError(
            f"{option('merge_causes')} lists {exact!r}, which means censored. Omit it."
        )
    # A level that is itself spelt 1-2 or G30* means only itself.
    if exact is not None and not member.replace(".", "").isalnum():
        return [exact]
    if (selects := selector(member)) is None:
        given_as = f"A level in {option('merge_causes')} for {name!r}"
        return [require_level(member, labels.known, labels.aliases, given_as, column)]
    spellings = [*((level, level) for level in labels.known), *labels.aliases]
    found = {text: level for text, level in spellings if selects(text) and level not in censored}
    undotted = [text for text in found if text.isdigit() and len(text) > 3]
    if undotted and is_icd9_range(member):
        note("range_read_as_icd9", column, range=member, levels=undotted)
    return [*found.values(), *([] if exact is None else [exact])]


def _check_subcodes(name: str, members: list[str], unlisted: list[str], has_levels: bool) -> None:
    """Whoever lists I21 usually means I21.4 too."""
    left_out = {level: one for one in members for level in unlisted if is_subcode(level, one)}
    if not left_out:
        return
    code = next(iter(left_out.values()))
    if not has_levels:
        raise InputError(
            f"No one has the codes that {option('merge_causes')} lists for {name!r}, but some "
            f"have {listing(left_out)}. To take all that start with {code}, write {code}*."
        )
    note("subcodes_left_out", name, levels=list(left_out), code=code)
