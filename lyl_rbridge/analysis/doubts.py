"""Stopping, before any fitting, for the doubts that the user has not accepted."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from ..core.notes import DOUBTS, KINDS, Note
from ..core.options import flag, option, refusal, style
from ..core.options.settings import Settings
from ..errors import DoubtError, InputError, listing, suggestion

MOST_CASES_TOLD = 10


def check_accepted_kinds(kinds: Sequence[str]) -> None:
    """A warning's name does no harm, since it needs no accepting."""
    for kind in kinds:
        if str(kind) not in KINDS:
            raise refusal(
                "accept", f"names {kind!r}, which is no kind of doubt. " + suggestion(kind, DOUBTS)
            )


def accepted_kinds(notes: Sequence[Note], settings: Settings) -> list[str]:
    """Only those that arose."""
    arisen = {one.kind for one in notes if one.is_doubt}
    return [kind for kind in DOUBTS if kind in arisen and kind in settings.cohort.accept]


def open_doubts(notes: Sequence[Note], settings: Settings) -> list[Note]:
    return [one for one in notes if one.is_doubt and one.kind not in settings.cohort.accept]


def stop_for_doubts(by_analysis: Mapping[str, Sequence[Note]], settings: Settings) -> None:
    """A doubt is told with the names of its analyses, unless all of them have it."""
    if not (paragraphs := _paragraphs(by_analysis, settings)):
        return
    count = "a doubt" if len(paragraphs) == 1 else f"{len(paragraphs)} doubts"
    opening = f"Nothing was fitted, because the data raise {count}."
    error = DoubtError("\n\n".join([opening, *paragraphs.values()]))
    error.kinds = tuple(paragraphs)
    raise error


@contextmanager
def adding_doubts(notes: Sequence[Note], settings: Settings) -> Iterator[None]:
    """A refusal also tells the doubts that came before it, since one of them may be its cause."""
    try:
        yield
    except InputError as error:
        if paragraphs := _paragraphs({"": open_doubts(notes, settings)}, settings):
            error.args = ("\n\n".join([str(error), *paragraphs.values()]),)
        raise


def _paragraphs(by_analysis: Mapping[str, Sequence[Note]], settings: Settings) -> dict[str, str]:
    cases: dict[str, dict[str, list[str]]] = {kind: {} for kind in DOUBTS}
    for name, doubts in by_analysis.items():
        for one in doubts:
            cases[one.kind].setdefault(_case(one, settings), []).append(name)
    paragraphs = {}
    for kind in filter(cases.get, cases):
        texts = [
            text
            if set(names) == set(by_analysis)
            else f"In {listing(dict.fromkeys(names))}: {text}"
            for text, names in cases[kind].items()
        ]
        if len(texts) > MOST_CASES_TOLD:
            texts[MOST_CASES_TOLD:] = [f"There are {len(texts) - MOST_CASES_TOLD:,} more."]
        paragraphs[kind] = f"Doubt: {' '.join(texts)}\n{_how_to_accept(kind)}"
    return paragraphs


def _case(doubt: Note, settings: Settings) -> str:
    """Under --min-count it holds nothing from the data."""
    if settings.output.min_count is None:
        return str(doubt)
    is_column = doubt.subject in [*map(str, settings.cohort.columns)]
    column = f" ({doubt.subject!r})" if is_column else ""
    return f"{DOUBTS[doubt.kind].gist}{column}. {DOUBTS[doubt.kind].advice}"


def _how_to_accept(kind: str) -> str:
    ways = f"{flag('accept')} {kind}"
    if style() != "flags":
        ways = f"{option('accept', [kind])} (at the prompt, {ways})"
    return f"If you have checked this and want to go on, give {ways}."
