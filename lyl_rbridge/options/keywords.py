"""Errors are written with flags. For a caller in Python, those become keywords."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

from ..errors import LylError
from .settings import Settings, flag

_OPTIONS = {flag(one.name): one for one in fields(Settings)}
_SWITCHES = {name for name, one in _OPTIONS.items() if one.default is False}
_SWITCHES |= {"--stored", "--redraw"}
_KEYWORDS = {*_OPTIONS, *_SWITCHES, "--sizes", "--reps"}
# What is quoted is the user's own text, or a command to type.
_QUOTED_OR_FLAG = re.compile(
    r"""`[^`]*`|(?<!\w)'[^']*'|(?P<flag>(?<![\w-])--[a-z][a-z-]*)"""
    r"""(?: (?P<value>""|(?:drop|impute-or-drop|impute|cox|none|overlap|0)\b)"""
    r"""| (?P<column>[^\s=]+)=(?P<code>\S*\w))?"""
)


@contextmanager
def naming_keywords() -> Iterator[None]:
    try:
        yield
    except LylError as error:
        error.args = (_QUOTED_OR_FLAG.sub(_as_keyword, str(error)),)
        raise


def _as_keyword(found: re.Match[str]) -> str:
    if found["flag"] not in _KEYWORDS:
        return found[0]
    name = found["flag"].removeprefix("--").replace("-", "_")
    if found["value"]:
        value = found["value"].strip('"')
        return f"`{name}={value!r}`"
    if found["column"]:
        return f"`{name}={{{found['column']!r}: {found['code']!r}}}`"
    return f"`{name}=True`" if found["flag"] in _SWITCHES else f"`{name}`"
