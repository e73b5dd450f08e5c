"""The options of an analysis, and how an error names one: as a flag, a keyword or a study's key."""

import json
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from ...errors import InputError

EVERYONE, TREATED, CONTROLS, OVERLAP = POPULATIONS = ("everyone", "treated", "control", "overlap")
Style = Literal["flags", "keywords", "keys"]
_style: ContextVar[Style] = ContextVar("style", default="flags")


@contextmanager
def naming(wanted: Style) -> Iterator[None]:
    token = _style.set(wanted)
    try:
        yield
    finally:
        _style.reset(token)


def style() -> Style:
    return _style.get()


def option(name: str, value: object = None) -> str:
    """With any value to give it. True is for a switch."""
    if style() != "flags":
        given = f"={value!r}" if style() == "keywords" else f" = {as_toml(value)}"
        return f"`{name}`" if value is None else f"`{name}{given}`"
    if value is None or value is True:
        return flag(name)
    if isinstance(value, dict):
        return " ".join(f"{flag(name)} {key}={one}" for key, one in value.items())
    if " " in str(value):
        return f"{flag(name)} {shlex.quote(str(value))}"
    return f"{flag(name)} {value}" if value != "" else f'{flag(name)} ""'


def refusal(name: str, fault: str) -> InputError:
    """The error for one option, whose message begins with it."""
    return InputError(f"{option(name)} {fault}").at(name)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_key(str(key))} = {as_toml(one)}" for key, one in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else as_toml(name)
