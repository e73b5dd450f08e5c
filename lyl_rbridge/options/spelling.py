"""How an error names an option: as a flag at the prompt, and as a keyword in Python."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_as_keywords = ContextVar("as_keywords", default=False)


@contextmanager
def naming_keywords(as_keywords: bool = True) -> Iterator[None]:
    token = _as_keywords.set(as_keywords)
    try:
        yield
    finally:
        _as_keywords.reset(token)


def option(name: str, value: object = None) -> str:
    """With any value to give it. True is for a switch."""
    if _as_keywords.get():
        return f"`{name}`" if value is None else f"`{name}={value!r}`"
    if value is None or value is True:
        return flag(name)
    if isinstance(value, dict):
        return " ".join(f"{flag(name)} {key}={one}" for key, one in value.items())
    if " " in str(value):
        return f"{flag(name)} {shlex.quote(str(value))}"
    return f"{flag(name)} {value}" if value != "" else f'{flag(name)} ""'


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
