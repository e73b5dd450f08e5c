"""The saved form of warnings, which holds no cell of the data but the labels of levels.

A fact is saved only if it is listed here or by its kind, so a new kind is safe by default.
"""

import re
from dataclasses import replace

from ..document import Document, Row
from . import KINDS, Note
from .grouping import grouped_warnings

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
