"""Identifiers of people, clusters and folds. They are text, however a program has written them."""

import re
from collections.abc import Sequence
from decimal import Decimal

import pandas as pd

from ..notes import doubt
from ..options.types import Name
from .labels import Labels
from .table import Table

# R writes 100000 as 1e+05, and does so only where no digit is lost, up to 15 of them.
_AS_R_WRITES = re.compile(r"[1-9](?:\.[0-9]+)?e\+(?:0[0-9]|1[0-4])")
_SCIENTIFIC = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+")


def read_identifiers(table: Table, name: Name) -> Labels:
    labels, column = table.labels(name, merge_case=False), table.column(name)
    rounded = [
        one
        for one in labels.levels
        if "+" in one and _SCIENTIFIC.fullmatch(one) and not _AS_R_WRITES.fullmatch(one)
    ]
    if rounded or (column.dtype.kind == "f" and (column.abs() >= 2**53).any()):
        doubt("rounded_identifiers", name, example=(rounded or labels.levels)[-1])
    return labels


def plain_identifiers(texts: Sequence[str]) -> pd.Index:
    """A program that has held them as decimals writes 17.0, or 1e+05."""
    return pd.Index(
        [
            f"{Decimal(one):f}"
            if "+" in one and _AS_R_WRITES.fullmatch(one)
            else one.removesuffix(".0")
            for one in texts
        ],
        dtype=object,
    )
