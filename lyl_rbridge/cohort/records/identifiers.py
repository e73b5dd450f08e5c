"""Linking by identifiers: records to their people, and to their contacts."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.types import Ints, Name
from ...errors import InputError, listing
from ...tables.labels import Labels
from ...tables.readers.sieve import Sieve
from ..people import plain_identifiers


class Known:
    """Distinct identifiers. They may be some of a whole register's."""

    def __init__(self, levels: Sequence[str], register: "Known | None" = None) -> None:
        self.levels, self.register = tuple(levels), register

    @cached_property
    def plain(self) -> pd.Index:
        if (plain := plain_identifiers(self.levels)).has_duplicates:
            raise InputError("Some identifiers differ only by a final .0. Write them all alike.")
        return plain

    def sieve(self, column: Name) -> Sieve:
        """It lets through those that differ in their leading zeros, for `require_alike` to see."""
        unpadded = set(_unpadded(self.plain))

        def wanted(labels: Labels) -> set[str]:
            pairs = zip(labels.levels, _unpadded(plain_identifiers(labels.levels)), strict=True)
            return {level for level, key in pairs if key in unpadded}

        return Sieve([column], wanted, identifiers=list(unpadded))

    def positions(self, labels: Labels) -> Ints:
        """Of each row's identifier, or -1."""
        positions = self.plain.get_indexer(plain_identifiers(labels.levels))
        return np.append(positions, -1).astype(np.int32)[labels.codes]

    def require_alike(self, labels: Labels, these: str, those: str, is_one_file: bool) -> None:
        """In one file, 7 and 007 may be two people. In several, one file has lost its zeros."""
        known, own = (self.register or self).plain, plain_identifiers(labels.levels)
        if not len(unmatched := own[known.get_indexer(own) < 0]):
            return
        rivals = set(_unpadded(known[~known.isin(own)] if is_one_file else known))
        unpadded = [one for one in unmatched if one.lstrip("0") in rivals]
        if unpadded or len(unmatched) == len(own):
            fault = "differ in their leading zeros" if unpadded else "have none in common"
            raise InputError(
                f"The identifiers of {these}, such as {listing((unpadded or unmatched)[:2])}, and "
                f"those of {those} {fault}. Write them alike."
            )


def _unpadded(identifiers: pd.Index) -> list[str]:
    return [one.lstrip("0") for one in identifiers.tolist()]
