"""A study file as TOML: writing one, reading one, and the line on which each key stands."""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.atomic import explaining_unwritable, write_atomically
from ...core.limits import require_within
from ...core.options import as_toml
from ...core.options.values import several
from ...errors import InputError, LylError
from ...results.characters import encodable
from ...tables.readers.several import Files, find_files

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

# The way to a value, such as ("analysis", 0, "missing").
Key = tuple[str | int, ...]
_PART = r"""[\w-]+|"[^"\n]*"|'[^'\n]*'"""
_DOTTED = rf"(?:{_PART})(?:\s*\.\s*(?:{_PART}))*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")


@dataclass(frozen=True)
class Source:
    path: Path
    content: dict[str, Any]
    lines: dict[Key, int]
    bare_under_heading: set[Key]  # neither in quotes nor in an inline table

    def place(self, key: Key) -> str:
        """A key inside an inline table has the line of that table."""
        spelt = tuple(one.replace("-", "_") if isinstance(one, str) else one for one in key)
        found = (self.lines.get(spelt[:end]) for end in range(len(key), 0, -1))
        parts = [self.path.name]
        if line := next(filter(None, found), None):
            parts.append(f"line {line}")
        if names := [one for one in key if isinstance(one, str)]:
            parts.append(f"`{'.'.join(names)}`")
        return ", ".join(parts)

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        try:
            yield
        except LylError as error:
            error.args = (f"{self.place(key)}: {error}",)
            raise

    def files(self, given: str | list[str]) -> Path | Files:
        return find_files(several(given), self.path.parent)

    def beside(self, path: str) -> Path:
        return self.path.parent / Path(path).expanduser()


def read_source(path: Path) -> Source:
    try:
        require_within(path.stat().st_size, "bytes in a study file", path.name, "Is it one?")
        text = path.read_text("utf-8-sig")
        content = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"{path} is no text in UTF-8. Save the study file as that.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Text goes in straight quotes, a list in "
            "square brackets, and a path with backslashes in single quotes. A key may stand once."
        ) from None
    except InputError:
        raise
    except ValueError:  # Python reads no integer of thousands of digits
        raise InputError(f"{path.name} holds a number of over 300 digits. Check it.") from None
    return Source(path, content, *_lines(text))


def _lines(text: str) -> tuple[dict[Key, int], set[Key]]:
    bare: set[Key] = set()
    lines: dict[Key, int] = {}
    table: Key = ()
    counts: dict[str, int] = {}  # of each array of tables, such as [[analysis]]
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            first, *rest = _parts(header[2])
            if header[1] == "[[" and not rest:
                counts[first] = counts.get(first, 0) + 1
            key = table = (first, *([counts[first] - 1] if first in counts else []), *rest)
        elif assignment := _ASSIGNMENT.match(line):
            key = (*table, *_parts(assignment[1]))
            if assignment[1][0] not in "\"'":
                bare.add(key[: len(table) + 1])
        else:
            continue
        for end in range(1, len(key) + 1):
            lines.setdefault(key[:end], number)
    return lines, bare


def _parts(dotted: str) -> list[str]:
    return [part.strip("\"'").replace("-", "_") for part in re.findall(_PART, dotted)]


def save_study(path: Path, file: str | None, options: Mapping[str, object]) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists. Choose another name for the study file.")
    keys = {name: one for name, one in {"data": file, **options}.items() if one not in (None, {})}
    for name in {"data", "out", "checkpoints", "history"} & keys.keys():
        if not os.path.isabs(given := str(keys[name])):
            keys[name] = Path(
                os.path.relpath(os.path.realpath(given), path.parent.resolve())
            ).as_posix()
    text = "".join(f"{name} = {as_toml(value)}\n" for name, value in keys.items())
    if encodable(text) != text:
        raise InputError("A name in the command is not valid text. Rename that file or column.")
    with explaining_unwritable(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text.encode())
