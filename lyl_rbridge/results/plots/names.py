"""The names of causes, arms, columns and levels as figures show them: short, and no two alike."""

from collections import Counter
from os.path import commonprefix

from ...document import Document, rows_of
from ..drawing import drawable
from ..wording import all_arms, unit

LONGEST_NAME = 70
_TABLES = ("baseline", "importance", "subgroups", "benchmarks")


def drawn_names(document: Document) -> dict[str, str]:
    """Only for those that cannot be drawn as they are."""
    rows = [row for table in _TABLES for row in rows_of(document, table)]
    rows += map(dict, document["diagnostics"]["balance"])
    names = [row.get(key) for row in rows for key in ("covariate", "by", "level", "reference")]
    record = document["provenance"]
    names += [*record["causes"], *all_arms(document), record["settings"]["treatment"]]
    names += record["settings"]["label"].values()
    found = told_apart([one for one in [*names, unit(document)] if isinstance(one, str)])
    return {name: drawn for name, drawn in found.items() if drawn != name}


def told_apart(names: list[str]) -> dict[str, str]:
    """Names that would still look alike, as boxes for a missing font do, are numbered."""
    whole = {name: drawable(name) for name in dict.fromkeys(names)}
    short = {name: _abridged(text, list(whole.values())) for name, text in whole.items()}
    uses, seen = Counter(short.values()), Counter[str]()
    for name, text in short.items():
        if uses[text] > 1 and text != name:
            seen[text] += 1
            short[name] = f"{text} [{seen[text]}]"
    return short


def _abridged(text: str, others: list[str]) -> str:
    """Its beginning, and if another begins alike, the place where they part."""
    if len(text) <= LONGEST_NAME:
        return text
    shared = max((len(commonprefix([text, one])) for one in others if one != text), default=0)
    if shared < LONGEST_NAME - 10:
        return _cut(text, LONGEST_NAME)
    word = text.rfind(" ", shared - 15, shared) + 1 or shared - 5
    return f"{_cut(text, LONGEST_NAME // 2)} {_cut(text[word:], LONGEST_NAME // 2)}"


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1].rstrip()}…"
