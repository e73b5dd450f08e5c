"""A result as plain text."""

import io
import shutil

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..core.notes.messages import MOST_IN_FULL
from .answer import answer, robustness
from .characters import without_controls
from .description import description
from .formatting import Section
from .sections import further_sections, main_sections
from .verdicts import verdicts
from .view import View

WIDEST = 100
_RULE_UNDER_HEADER = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)


def terminal_width() -> int:
    return min(shutil.get_terminal_size((WIDEST, 24)).columns, WIDEST)


def as_text(
    view: View,
    width: int,
    verbose: bool = False,
    with_warnings: bool = True,
    pointing_to_warnings: bool = True,
) -> str:
    parts: list[str | Section] = [*answer(view), *robustness(view), *verdicts(view)]
    parts.append(" ".join(description(view)))
    parts += main_sections(view, brief=not verbose)
    if verbose:
        parts += further_sections(view)
    elif len(view.main_causes) < len(view.provenance["causes"]):
        parts.append("These are the main causes. --verbose shows them all.")
    if hidden := view.hidden:
        parts.append(" ".join(hidden["what"]))
    if with_warnings:
        parts += [f"Warning: {text}" for text in view.warnings]
    elif pointing_to_warnings and (count := len(view.warnings)):
        parts.append(f"Read the {count} warnings too." if count > 1 else "Read the warning too.")
    if verbose:
        parts += [f"In full: {text}" for texts in cases_in_short(view).values() for text in texts]
    return "\n\n".join(format_text(part, width) for part in parts)


def cases_in_short(view: View) -> dict[str, list[str]]:
    """By kind, the cases that a warning is too short to tell."""
    texts: dict[str, list[str]] = {}
    for one in view.warning_details:
        if one["kind"] and one.get("text"):
            texts.setdefault(one["kind"], []).append(one["text"])
    return {kind: cases for kind, cases in texts.items() if len(cases) > MOST_IN_FULL}


def format_text(part: str | Section, width: int) -> str:
    output = io.StringIO()
    console = Console(
        file=output,
        width=width,
        height=25,
        color_system=None,
        force_jupyter=False,
        legacy_windows=False,
    )
    if isinstance(part, str):
        console.print(_text(part))
    else:
        console.print(_text(part.title))
        console.print(_table(part))
        console.print(_text(part.footer))
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines()).rstrip()


def _text(words: str) -> Text:
    """Users' labels are neither markup nor commands to the terminal."""
    return Text(without_controls(words))


def _table(section: Section) -> Table:
    table = Table(box=_RULE_UNDER_HEADER, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for position, name in enumerate(section.header):
        is_label = position < section.labels
        table.add_column(_text(name), justify="left" if is_label else "right", overflow="fold")
    for row in section.rows:
        table.add_row(*map(_text, row))
    return table
