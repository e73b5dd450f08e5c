"""A table, formatted for reading."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    """The first `labels` columns are text, and the rest numbers. A cell may have two lines."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    footer: str = ""


def under(title: str, lines: list[list[str]]) -> list[list[str]]:
    """With a first column that holds the title once."""
    return [[title if position == 0 else "", *line] for position, line in enumerate(lines)]
