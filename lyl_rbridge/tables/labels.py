"""Columns of levels, and finding the level that the user names."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from itertools import compress
from typing import Any

import numpy as np

from ..core.notes import doubt
from ..core.types import Bools, Floats, Ints, Name
from ..errors import InputError, suggestion
from ..features import Aliases
from .names import folded, tidy


@dataclass(frozen=True)
class Labels:
    """Each row's position in `levels`, or -1 where it is missing.

    `declared` are the levels of a category or of value labels, whether or not a row has them.
    """

    codes: Ints
    levels: tuple[str, ...]
    declared: tuple[str, ...] = ()
    aliases: Aliases = ()

    def rows(self, kept: Bools) -> Labels:
        """These rows, without the levels that none of them has."""
        codes = self.codes[kept]
        is_used = np.bincount(codes + 1, minlength=len(self.levels) + 1)[1:] > 0
        renumbered = np.append(np.cumsum(is_used) - 1, -1)
        levels = tuple(compress(self.levels, is_used.tolist()))
        return replace(self, codes=renumbered[codes], levels=levels)

    def labelled(self, value_labels: Mapping[str, str]) -> Labels:
        """With labels in place of codes. Codes that share a label stay apart."""
        names = {level: level for level in self.levels} | dict(value_labels)
        present = set(self.levels)
        uses = Counter(names[level] for level in self.levels)
        names = {
            code: f"{name} ({code})" if uses[name] > (code in present) else name
            for code, name in names.items()
        }
        levels = tuple(names[level] for level in self.levels)
        return Labels(self.codes, levels, tuple(names.values()), tuple(names.items()))

    @property
    def first_repeated(self) -> int | None:
        """The position of the first level that several rows have."""
        repeated = np.flatnonzero(np.bincount(self.codes[self.codes >= 0]) > 1)
        return int(repeated[0]) if len(repeated) else None

    @property
    def known(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.levels, *self.declared]))


def is_missing(values: Floats | Labels) -> Bools:
    return values.codes < 0 if isinstance(values, Labels) else np.isnan(values)


def label(value: Any) -> str:
    """A value as people write it: 1, not 1.0."""
    if isinstance(value, numbers.Real) and not isinstance(value, (bool, numbers.Integral)):
        return str(int(float(value))) if float(value).is_integer() else str(value)
    return tidy(str(value))


def meaning(text: str) -> Decimal | str:
    """Alike for texts that differ only in letter case, or as 1, 1.0 and True do."""
    word = folded(text)
    try:
        number = Decimal({"true": "1", "false": "0"}.get(word, word))
    except InvalidOperation:
        return word
    return number if number.is_finite() else word


def match_level(given: Any, levels: Sequence[str], aliases: Aliases = ()) -> str | None:
    """The level that the user means, by its name or else by its code."""
    by_code = dict(aliases).get(_match(label(given), [code for code, _ in aliases]) or "")
    by_name = _match(label(given), levels)
    if by_name and by_code and by_name != by_code:
        doubt("label_or_code", label(given), level=by_code)
    return by_name or (by_code if by_code in levels else None)


def _match(text: str, known: Sequence[str]) -> str | None:
    if text in known:
        return text
    matches = [one for one in known if meaning(one) == meaning(text)]
    return matches[0] if len(matches) == 1 else None


def require_level(
    given: Any, levels: Sequence[str], aliases: Aliases, given_as: str, column: Name
) -> str:
    if (level := match_level(given, levels, aliases)) is None:
        raise InputError(
            f"{given_as} is {label(given)!r}, which {column!r} does not hold. "
            + suggestion(label(given), levels)
        )
    return level
