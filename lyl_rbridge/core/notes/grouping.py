"""From notes to the warnings that a user reads: one for each kind, the gravest first."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby

from ...errors import listing
from ..document import Row
from . import KINDS, PAGE, Note

MOST_IN_FULL = 3
MOST_SUBJECTS = 20
_LINK = re.compile(rf" \({PAGE}#(\w+)\)$")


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
