"""What text in a cell means: a missing value, or a number under one decimal mark or the other."""

import re
import string
from collections.abc import Iterable, Sequence

import numpy as np

from ..core.types import Floats

# Stands for a quoted "NA" between the file reader and the reading of missing values.
QUOTED_NA = "\ue000"
# Stata's and SAS's special missing values, and a spreadsheet's errors. No level is spelt so.
ALWAYS_MISSING = frozenset(
    [f".{letter}" for letter in string.ascii_letters + "_"]
    + ["#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"]
)
_MARKERS = {"na", "n/a", "n.a.", "nan", "nat", "null", "<na>", "\\n", ".", "..", "-", "--"}
_DASHES = {"\u2013", "\u2014", "'--"}
MISSING_IN_FILES = frozenset(
    {"", "#n/a", "#na", "?", *_MARKERS, *_DASHES, *map(str.casefold, ALWAYS_MISSING)}
    | {"[not available]", "[not evaluated]", "[unknown]"}  # from TCGA and cBioPortal
)
# Among words these may be levels, as in "None", "Mild", "Severe".
MISSING_AMONG_NUMBERS = MISSING_IN_FILES | {"none", "missing", "nil"}
# What programs and people write for a cell that has no value, as against one that is not known.
BLANKS_OF_PROGRAMS = frozenset({*_MARKERS, *_DASHES, "#null!", "nil", "none"})
# These may be kept as a level on purpose, so they are never taken as missing unasked.
SOUNDS_MISSING = re.compile(
    r"unknown|missing|refused|n.t know|no (answer|data|response)|^n/?a$|^unk$"
    r"|not (known|measured|recorded|reported|stated|available|applicable|evaluated|done|asked)",
    re.IGNORECASE,
)


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group} '\u2019][0-9]{{3}})+"
    return re.compile(
        rf"[-+\u2212]?(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
        rf"(?:[eE][-+]?[0-9]+)?|[-+]?(?i:inf|infinity)"
    )


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("\u2212", "-", ", '\u2019"),
    ",": str.maketrans("\u2212,", "-.", ". '\u2019"),
}


def parse_numbers(texts: Sequence[str], decimal: str) -> Floats:
    """NaN where a text is not a number under this decimal mark."""
    is_number, plain = _PATTERNS[decimal].fullmatch, _PLAIN[decimal]
    return np.array([float(one.translate(plain)) if is_number(one) else np.nan for one in texts])


def evident_decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks under which some text is a number that is none under the other mark."""
    marks = set()
    for text in texts:
        readings = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
        if len(readings) == 1:
            marks.add(readings[0])
    return marks
