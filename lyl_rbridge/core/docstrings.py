"""Docstrings put together from declarations, so that what many names share is written once."""

import inspect
from collections.abc import Mapping

COLON = 'result = lyl.estimate(example="colon", seed=1{})'


def docstring(about: str | None, heading: str, entries: Mapping[str, str], example: str) -> str:
    """In numpy's style. `example` is as it would be typed at Python's prompt."""
    listed = "".join(f"{name}\n    {text}\n" for name, text in entries.items())
    sections = {heading: listed, "Examples": inspect.cleandoc(example) + "\n"}
    parts = [f"{title}\n{'-' * len(title)}\n{text}" for title, text in sections.items() if text]
    return "\n".join([inspect.cleandoc(about or "") + "\n", *parts])


def colon_example(keywords: str | None, *lines: str) -> str:
    """The estimate with these further keywords, and then the lines."""
    return "\n".join([">>> " + COLON.format(f", {keywords}" if keywords else ""), *lines])
