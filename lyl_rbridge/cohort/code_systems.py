"""How each coding system spells and orders its codes, and which codes a cell holds."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from ..tables.cells import MISSING_IN_FILES

Key = Callable[[str], str | None]

# ICD-10 marks a cause with a dagger and its manifestation with a star, and a category with ".-".
_MARKS = re.compile(r"(?:\.?-|\.+)?[\u2020*+!]?$")
# A second letter is a register's prefix, as the Danish D is. ATC's codes have this shape too.
_ICD10 = re.compile(r"[A-Z]{1,2}[0-9][0-9A-Z]\.?[0-9A-Z]*")
_ICD10_START = re.compile(r"[A-Z]{1,2}[0-9]?")
# ICD-10-CM's categories with a letter, each by the one that it follows in the tabular list.
_FOLLOWS = dict(C4A="C43", C7A="C75", C7B="C75", D3A="D36", I1A="I16", I5A="I52", J4A="J44")
_FOLLOWS |= dict(M1A="M08", O9A="O99", Z3A="Z36")
_ICD9 = re.compile(r"(?:[0-9]{3}|V[0-9]{2}|E[089][0-9]{2})\.?[0-9]{0,2}")
_ICD9_START = re.compile(r"[0-9]{1,2}|[EV][0-9]{0,2}")
_ICD9_WITHOUT_ZEROS = re.compile(r"[0-9]{1,2}\.[0-9]{0,2}")
_ATC = re.compile(r"Q?[A-Z](?:[0-9]{2}(?:[A-Z]{1,2}(?:[0-9]{2})?)?)?")
_ATC_START = re.compile(r"Q?[A-Z](?:[0-9]|[0-9]{2}[A-Z]{2}[0-9])")
_NUMERIC_CODE = re.compile(r"[0-9]{3,}(?:\.[0-9]*)?")


@dataclass(frozen=True)
class System:
    """Each function gives None for a text that the system does not know."""

    code: Key  # a code in its one spelling
    start: Key  # likewise for the first part of one, as in a prefix or at the end of a range
    order: Callable[[str], str] = str  # of such spellings
    has_subcodes: bool = True


def _icd10(text: str) -> str | None:
    text = _MARKS.sub("", text.upper(), count=1)
    return text.replace(".", "") if _ICD10.fullmatch(text) else None


def _icd10_order(code: str) -> str:
    """Codes with a prefix and without one must not lie in each other's ranges."""
    letters = 2 if code[1:2].isalpha() else 1
    prefix, category = code[: letters - 1], code[letters - 1 : letters + 2]
    rest = code[letters + 2 :]
    place = f"{_FOLLOWS[category]}~{category}" if category in _FOLLOWS else category
    return f"{letters}{prefix}{place}{rest}"


def _icd9(text: str) -> str | None:
    """As a number, 038.9 loses its zero, but its dot still shows that."""
    if _ICD9_WITHOUT_ZEROS.fullmatch(text):
        text = "0" * (3 - text.index(".")) + text
    return text.upper().replace(".", "") if _ICD9.fullmatch(text.upper()) else None


def _atc(text: str) -> str | None:
    text = text.upper().replace(" ", "")
    return text if _ATC.fullmatch(text) else None


def _or_start(code: Key, start: re.Pattern[str]) -> Key:
    return lambda text: code(text) or (text.upper() if start.fullmatch(text.upper()) else None)


def _caseless(text: str) -> str | None:
    """Sodium is Na, and NA is not."""
    return None if text.casefold() in MISSING_IN_FILES else text.casefold()


def _graded(text: str) -> str | None:
    """Such as T2, T10 and G3a, in the order of their numbers."""
    found = re.fullmatch(r"([A-Z]+)([0-9]{1,9})(.*)", text.upper())
    return found and f"{found[1]}{int(found[2]):09d}{found[3]}"


GRADED = System(_graded, _graded, has_subcodes=False)
EXACT = System(str, str, has_subcodes=False)
CASELESS = System(_caseless, str.casefold, has_subcodes=False)
ICD10 = System(_icd10, _or_start(_icd10, _ICD10_START), _icd10_order)
ICD9 = System(_icd9, _or_start(_icd9, _ICD9_START))
SYSTEMS = {
    "icd10": ICD10,
    "icd9": ICD9,
    "atc": System(_atc, _or_start(_atc, _ATC_START)),
    "exact": EXACT,
}


def with_prefix(system: System, prefix: str) -> System:
    """For a register that puts a prefix before every code. It may be left out of a code list."""

    def without(key: Key) -> Key:
        def stripped(text: str) -> str | None:
            has_it = text[: len(prefix)].upper() == prefix.upper()
            return (has_it and key(text[len(prefix) :])) or key(text)

        return stripped

    return System(without(system.code), without(system.start), system.order, system.has_subcodes)


def is_code(text: str) -> bool:
    return bool(
        _NUMERIC_CODE.fullmatch(text) or _icd10(text) or (_icd9(text) and text[0].isalpha())
    )


@lru_cache(maxsize=2**17)  # each derived column asks again
def is_foreign(text: str, system: str, has_prefix: bool) -> bool:
    """Whether it is evidently of the other revision of ICD, or has a prefix that no one named."""
    if system == "icd9":
        return bool(_icd10(text)) and text[0] not in "EVev"
    if text[:1].isdigit():
        return bool(_icd9(text))
    return not has_prefix and text[:2].isalpha() and bool(_icd10(text))


def codes_in(cell: str) -> tuple[list[str], list[str]]:
    """The codes that a cell lists, and those that it describes, as "I21.4 Infarction" does.

    Names such as "CD4/CD8" and "T4, free" hold none.
    """
    if cell.isalnum():
        return [], []
    listed, described = [], []
    for piece in filter(None, map(str.strip, re.split("[;,|]", cell))):
        words = list(filter(None, re.split(r"[\s/+]", piece)))
        if all(map(is_code, words)):
            listed += words
        elif is_code(first := piece.split()[0].removesuffix(":")):
            described.append(first)
    if len(listed) == 1 and "," in cell.strip(", ") and not re.search("[;|]", cell):
        return [], listed + described
    return listed, described
