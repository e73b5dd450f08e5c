"""Whether a stored result has the shape that `document/` declares."""

from collections.abc import Iterator, Mapping, Set
from functools import cache
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints, is_typeddict

from ..core.document import Document
from ..core.document.columns import COLUMNS
from ..core.document.tables import TABLES
from ..core.options.settings import OPTIONS
from ..core.options.values import several

_MAY_BE_NULL = {"cause", "level", "reference", "member"}
_WARNING = dict(kind=str | None, subject=str | None, nuisance=str | None, text=str | None)
_BY_FORM: dict[str, Any] = {"numbers": list[float], "mapping": dict[str, Any], "switch": bool}
_BY_TYPE: dict[str, Any] = dict.fromkeys(["int", "float", "Horizon"], float | None)
_BY_TYPE |= {"Level": str | None, "Name": str | float | None, "str": str | None}
_BY_TYPE |= {"OneOrMore[Name]": list[Any], "OneOrMore[str]": list[str]}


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
