"""A result as plain text."""

import textwrap

from ..document import Document, rows_of
from .sections import diagnostic_sections, learner_sections, main_sections
from .wording import Section, answer, description

WIDTH = 100


def as_text(document: Document, with_warnings: bool = True) -> str:
    sections = [*main_sections(document), *diagnostic_sections(document)]
    if any(row["weight"] < 1 for row in rows_of(document, "learners")):
        sections += learner_sections(document, with_regressions=False)
    parts = ["\n".join(map(_wrap, description(document))), *map(format_section, sections)]
    parts.append(_wrap(answer(document)))
    if with_warnings:
        parts += [_wrap(f"Warning: {text}") for text in document["warnings"]]
    elif count := len(document["warnings"]):
        parts.append(f"Read the {count} warnings too." if count > 1 else "Read the warning too.")
    return "\n\n".join(parts)


def _wrap(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False)


def format_section(section: Section) -> str:
    table = [section.header, *section.rows]
    widths = [max(map(len, column)) for column in zip(*table)]
    lines = [
        "  ".join(
            cell.ljust(width) if position < section.labels else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in table
    ]
    rule = "-" * (sum(widths) + 2 * len(widths) - 2)
    footer = [_wrap(section.footer)] if section.footer else []
    return "\n".join([section.title, rule, *lines, rule, *footer])
