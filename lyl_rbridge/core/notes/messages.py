"""From notes to the warnings that a user reads, and to their saved form, which quotes no cell.

A fact is saved only if it is listed here or by its kind, so a new kind is safe by default.
"""

import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import groupby

from ...errors import listing
from ..document import Document, Row
from . import KINDS, PAGE, Note

MOST_IN_FULL = 3
MOST_SUBJECTS = 20
_LINK = re.compile(rf" \({PAGE}#(\w+)\)$")
_COUNTS = {"count", "counts", "dropped", "events", "subjects", "people", "treated", "controls"}
_COUNTS |= {"repeats", "seen", "late", "last", "bounded", "times", "fewest", "needed"}
_STATISTICS = {"share", "chance", "correlation", "differences", "effective", "expected", "risk"}
_STATISTICS |= {"lowest", "highest", "contrast", "periods", "time"}
_NAMES = {"column", "columns", "covariates", "records", "relations", "effects"}
_LABELS = {"arm", "of_arm", "cause", "causes", "alike", "censored", "level", "label"}
_AS_ASKED = {"horizon", "interval", "bound", "unit", "system", "spellings"}
_OUR_WORDS = {"reason", "remark", "role", "side", "sign", "what", "release", "since"}
_SAVED = _COUNTS | _STATISTICS | _NAMES | _LABELS | _AS_ASKED | _OUR_WORDS
_FROM_A_LIBRARY = {"text", "error"}
_NUMBER = re.compile(r"(?<![\w.])\.?\d+([.,]\d+)*(e[-+]?\d+)?")


def warning_details(notes: Sequence[Note]) -> list[Row]:
    ranks = {name: rank for rank, name in enumerate(KINDS)}
    details = [asdict(one) | {"text": str(one)} for one in notes]
    for one in details:
        del one["is_doubt"]  # the provenance lists those
    return sorted(details, key=lambda one: ranks[one["kind"]])


def grouped_warnings(details: Sequence[Row]) -> list[str]:
    """A detail without its `text` is told by its kind's gist alone."""
    warnings = []
    for kind, group in groupby(details, lambda one: one["kind"]):
        cases = list(group)
        is_short = len(cases) <= MOST_IN_FULL or kind not in KINDS  # an earlier release's kind
        in_full = is_short and all(one["text"] for one in cases)
        text = _joined([one["text"] for one in cases]) if in_full else _in_short(kind, cases)
        warnings.append(f"{text} ({PAGE}#{kind})")
    return warnings


def split_link(warning: str) -> tuple[str, str | None]:
    """Its words, and its kind. Those of earlier releases have no link."""
    found = _LINK.search(warning)
    return (warning[: found.start()], found[1]) if found else (warning, None)


def _joined(texts: list[str]) -> str:
    """With the closing sentences that they share said once."""
    each, shared = [re.split(r"(?<=\.) (?=[A-Z])", text) for text in texts], list[str]()
    while all(len(one) > 1 and one[-1] == each[0][-1] for one in each):
        shared.insert(0, each[0][-1])
        each = [one[:-1] for one in each]
    return " ".join([*(sentence for one in each for sentence in one), *shared])


def _in_short(kind: str, cases: list[Row]) -> str:
    named = dict.fromkeys(one["nuisance"] or one["subject"] for one in cases)
    subjects = listing(filter(None, named), MOST_SUBJECTS, quoted=False)
    where = f": {subjects}" if subjects else ""
    return f"{KINDS[kind].gist}{where}. {KINDS[kind].advice}"


def without_cells(document: Document) -> Document:
    details = [_saved(detail) for detail in document["warning_details"]]
    if details == document["warning_details"]:
        return document
    saved = document.copy()
    saved["warning_details"], saved["warnings"] = details, grouped_warnings(details)
    return saved


def without_numbers(text: str) -> str:
    """A learner sees only numbers and the labels of levels, so that is all it can quote."""
    return _NUMBER.sub("#", text)


def with_library_text_masked(note: Note) -> Note:
    quoted = _FROM_A_LIBRARY & note.facts.keys()
    masked = {name: without_numbers(str(note.facts[name])) for name in quoted}
    return replace(note, facts={**note.facts, **masked})


def _saved(detail: Row) -> Row:
    """Without its text, a warning is told by its kind's gist."""
    kind, facts = detail["kind"], detail["facts"]
    declared = KINDS.get(kind)  # an earlier release may have had other kinds
    allowed = {*_SAVED, *_FROM_A_LIBRARY, *(declared.saves if declared else ())}
    if not all(name in allowed or isinstance(value, bool) for name, value in facts.items()):
        subject = None if declared and declared.names_a_row else detail["subject"]
        return detail | {"subject": subject, "facts": {}, "text": None}
    if _FROM_A_LIBRARY & facts.keys():
        note = Note(kind, detail["subject"], facts, detail["nuisance"], detail["places"])
        note = with_library_text_masked(note)
        return detail | {"facts": note.facts, "text": str(note)}
    return detail
