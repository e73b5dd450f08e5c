"""Diagnosis codes: one code, a prefix such as I21*, or a range such as I00-I99.

Letter case and the dot do not count, so I21.4 is i214.
"""

import re
from collections.abc import Callable
from functools import lru_cache

from ..errors import InputError
from .labels import Labels, match_level
from .names import folded

# With letters as in ICD-10 and ATC, or three digits and more as in ICD-9.
_CODE = r"(?:[a-z]{1,2}[0-9][0-9a-z]*|[0-9]{3,})(?:\.[0-9a-z]*)?"
_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_RANGE = re.compile(rf"({_CODE}|{_NUMBER})\*? ?[-\u2013] ?({_CODE}|{_NUMBER})\*?")

Selector = Callable[[str], bool]


def is_code(text: str) -> bool:
    return bool(re.fullmatch(_CODE, folded(text)))


@lru_cache(maxsize=2**17)  # a register's codes meet every pattern of a long list
def code_of(text: str) -> str:
    """The code with which a text starts, without its dot. Empty if there is none."""
    found = re.match(rf"{_CODE}(?![0-9a-z])", folded(text))
    # 41.01 is not 410.1, and 1000.5 is a mere number.
    if found is None or re.match(r"[0-9]{4,}\.", found[0]):
        return ""
    return found[0].replace(".", "")


def is_subcode(text: str, of: str) -> bool:
    code, shorter = code_of(text), code_of(of)
    return len(code) > len(shorter) >= 3 and code.startswith(shorter) and is_code(of)


def is_range(pattern: str) -> bool:
    return bool(_RANGE.fullmatch(folded(pattern)))


def is_icd9_range(pattern: str) -> bool:
    """Whether both ends have three digits, so that 4109 counts as 410.9."""
    found = _RANGE.fullmatch(folded(pattern))
    return found is not None and all(
        re.fullmatch(r"[0-9]{3}(\.[0-9]*)?", end) for end in found.groups()
    )


def selector(pattern: str) -> Selector | None:
    """Tells whether a level falls under the pattern. None if it is no code, prefix or range."""
    text = folded(pattern)
    if found := _RANGE.fullmatch(text):
        return _range(pattern, found[1], found[2])
    if len(text) > 1 and text.endswith("*"):
        start = text[:-1]
        if is_code(start) and (code := code_of(start)):
            return lambda level: code_of(level).startswith(code)
        return lambda level: folded(level).startswith(start)
    if is_code(text) and (code := code_of(text)):
        return lambda level: code_of(level) == code
    return None


def _range(pattern: str, low: str, high: str) -> Selector:
    if high[0].isdigit():  # I20-25 is short for I20-I25
        high = re.split("[0-9]", low)[0] + high
    if low[0].isalpha() or is_icd9_range(pattern):
        low, high = low.replace(".", ""), high.replace(".", "")
        if low[: len(high)] <= high and is_code(high):
            return lambda level: _lies_between(code_of(level), low, high)
    elif all(re.fullmatch(_NUMBER, end) for end in (low, high)) and float(low) <= float(high):
        return lambda level: (
            bool(re.fullmatch(_NUMBER, level)) and float(low) <= float(level) <= float(high)
        )
    raise InputError(f"{pattern!r} is no range. Write it from low to high, such as I00-I99.")


def _lies_between(code: str, low: str, high: str) -> bool:
    """The last code of a range brings its subcodes. A shorter code must lie wholly inside."""
    first, last = code.ljust(len(low), "0"), code.ljust(len(high), "9")
    return bool(code) and low <= first and last[: len(high)] <= high


def levels_under(pattern: str, labels: Labels) -> set[str]:
    """By name, or as a code, prefix or range. A level that lists several codes has each."""
    spellings = [*((level, level) for level in labels.levels), *labels.aliases]
    found = {level for text, level in spellings if text.casefold() == pattern.casefold()}
    if found and not pattern.replace(".", "").isalnum():
        return found  # a level that is itself spelt 1-2 means only itself
    if selects := selector(pattern):
        found |= {level for text, level in spellings if any(map(selects, _codes_in(text)))}
    return found or set(filter(None, [match_level(pattern, labels.levels, labels.aliases)]))


@lru_cache(maxsize=2**17)
def _codes_in(text: str) -> tuple[str, ...]:
    parts = tuple(filter(None, re.split(r"[\s;,|/+]", text)))
    return parts if len(parts) > 1 and all(map(is_code, parts)) else (text,)
