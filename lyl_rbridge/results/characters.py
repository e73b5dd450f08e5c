"""Users' text, in the characters that a file can hold."""

import re
from collections.abc import Callable
from typing import Any

_SURROGATE = re.compile("[\ud800-\udfff]")
# A terminal would obey these, and XML refuses them.
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


def encodable(text: str) -> str:
    r"""Python reads a byte that is not UTF-8, as in a Latin-1 file name, as a surrogate, which
    cannot be written. It becomes an escape such as \xe5."""

    def escape(found: re.Match[str]) -> str:
        code = ord(found[0])
        return f"\\x{code - 0xDC00:x}" if 0xDC80 <= code <= 0xDCFF else f"\\u{code:x}"

    return _SURROGATE.sub(escape, text)


def without_controls(text: str) -> str:
    """Line breaks stay."""
    return _CONTROL.sub(" ", text)


def with_texts(value: Any, change: Callable[[str], str]) -> Any:
    """The same structure with every string changed, keys too."""
    if isinstance(value, dict):
        return {change(key): with_texts(item, change) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [with_texts(item, change) for item in value]
    return change(value) if isinstance(value, str) else value
