"""The stored form of a result: one JSON object with a format version."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.document.tables import TABLES
from ..core.types import plain
from ..errors import InputError
from .damage import damaged_parts
from .folder import refuse_unfinished
from .migration import migrated

FORMAT = 4
_PARTS = {name for name, table in TABLES.items() if table.always_saved}
_PARTS |= {"warnings", "diagnostics", "provenance"}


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
