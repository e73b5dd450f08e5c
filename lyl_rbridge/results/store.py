"""The stored form of a result: one JSON object with a format version, and a declared shape."""

import json
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np
import pandas as pd

from ..core.document import Document
from ..core.document.columns import COLUMNS
from ..core.document.tables import TABLES
from ..core.options.settings import OPTIONS
from ..core.options.values import several
from ..core.types import plain
from ..errors import InputError
from .folder import refuse_unfinished
from .migration import IN_EVERY_RELEASE, migrated

FORMAT = 4
_PARTS = {*IN_EVERY_RELEASE, "warnings", "diagnostics", "provenance"}
_MAY_BE_NULL = {"cause", "level", "reference", "member"}
_WARNING = dict(kind=str | None, subject=str | None, nuisance=str | None, text=str | None)
_BY_FORM: dict[str, Any] = {"numbers": list[float], "mapping": dict[str, Any], "switch": bool}
_BY_TYPE: dict[str, Any] = dict.fromkeys(["int", "float", "Horizon"], float | None)
_BY_TYPE |= {"Level": str | None, "Name": str | float | None, "str": str | None}
_BY_TYPE |= {"OneOrMore[Name]": list[Any], "OneOrMore[str]": list[str]}


def pack_subjects(frame: pd.DataFrame) -> dict[str, Any]:
    """An index of anything but numbers and text is stored as text."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    index = [
        [one if isinstance(one, (str, int, float)) else str(one) for one in level.tolist()]
        for level in levels
    ]
    names = [None if name is None else str(name) for name in frame.index.names]
    columns = frame.columns.tolist()
    return plain({"index": index, "names": names, "columns": columns, "values": frame.to_numpy()})


def unpack_subjects(packed: dict[str, Any]) -> pd.DataFrame:
    index = pd.MultiIndex.from_arrays(packed["index"], names=packed["names"])
    names = ["value", "horizon", "cause", "arm"][: len(packed["columns"][0])]
    columns = pd.MultiIndex.from_tuples(map(tuple, packed["columns"]), names=names)
    rows = index if index.nlevels > 1 else index.get_level_values(0)
    return pd.DataFrame(np.array(packed["values"], dtype=float), rows, columns)


def read_json(path: Path, latest_format: int) -> dict[str, Any]:
    refuse_unfinished(path)
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read as a saved result: {error}.") from None
    content = content if isinstance(content, dict) else {}
    if isinstance(version := content.get("format"), int) and version > latest_format:
        raise InputError(
            f"{path} has format {version}, and this lyl_rbridge reads up to {latest_format}. "
            "Upgrade it."
        )
    return content


def read_document(path: Path) -> dict[str, Any]:
    return checked_document(read_json(path, FORMAT), path)


def checked_document(document: Any, path: Path) -> dict[str, Any]:
    if not isinstance(document, dict):
        document = {}
    if "analyses" in document:
        raise InputError(f"{path} holds a whole study. Open it with `load_study`.")
    if document.get("format") not in range(1, FORMAT + 1) or not _PARTS & document.keys():
        raise InputError(
            f"{path} is not a saved result. Give an output folder, or a file from `save`."
        )
    with explaining_damage(path):
        lacking = min(_PARTS - document.keys(), default=None)
        if part := lacking or next(damaged_parts(migrated(document)), None):
            raise ValueError(f"its {part} is missing or of the wrong type")
    return document


@contextmanager
def explaining_damage(file: object) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{file} is damaged: {error}. Restore it from a copy, or run the analysis again."
        ) from error


def damaged_parts(document: dict[str, Any]) -> Iterator[str]:
    """Take only the first: later checks rely on the earlier ones."""
    yield from _misfits(document, Document, "")
    for name, value in document["provenance"]["settings"].items():
        if declared := OPTIONS.get(name):
            kind = _BY_FORM.get(declared.form) or _BY_TYPE.get(declared.accepts, Any)
            kind = str | None if declared.choices else kind
            yield from _misfits(value, kind, f"settings.{name}")
    settings = document["provenance"]["settings"]
    arms = {row.get("arm") for row in document["arms"]}
    if {settings["control"], *several(settings["treated"])} != arms:
        yield "settings.treated"
    for warning in document["warning_details"]:
        fields = _WARNING | {"facts": dict[str, Any], "places": list[str]}
        yield from _of_fields(warning, fields, fields.keys(), "warning_details")
    for name, table in TABLES.items():
        yield from _misfits(document[name], list[dict[str, Any]], name)
        for row in document[name]:
            yield from _of_fields(row, _cells(), {*table.columns}, name)


@cache
def _cells() -> dict[str, Any]:
    return {
        name: kind
        if column.role in ("label", "point") and name not in _MAY_BE_NULL
        else kind | None
        for name, column in COLUMNS.items()
        for kind in [str if column.type is object else column.type]
    }


def _misfits(value: Any, kind: Any, where: str) -> Iterator[str]:
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Any:
        return
    if origin in (Union, UnionType):
        if all(next(_misfits(value, one, where), None) for one in arguments):
            yield where
    elif is_typeddict(kind) and isinstance(value, dict):
        yield from _of_fields(value, _hints(kind), kind.__required_keys__, where)
    elif origin is list and isinstance(value, list):
        for item in value:
            yield from _misfits(item, arguments[0], where)
    elif origin in (dict, Mapping) and isinstance(value, dict):
        for item in value.values():
            yield from _misfits(item, arguments[1], where)
    elif type(value) is not kind and (type(value), kind) != (int, float):
        yield where


def _of_fields(
    value: dict[str, Any], fields: Mapping[str, Any], required: Set[str], where: str
) -> Iterator[str]:
    for name in sorted(required - value.keys()):
        yield f"{where}.{name}".lstrip(".")
    for name in value.keys() & fields.keys():
        yield from _misfits(value[name], fields[name], f"{where}.{name}".lstrip("."))


_hints = cache(get_type_hints)
