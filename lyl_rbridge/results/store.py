"""The stored form of a result: one JSON object with a format version."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..plain import Json, plain

FORMAT = 2

_INTERVAL = ["estimate", "se", "lower", "upper"]
_BAND = ["band_lower", "band_upper"]
_ARMS = ["horizon", "arm", *_INTERVAL, *_BAND]
_EFFECTS = ["horizon", "contrast", "arm", "reference", *_INTERVAL, "p_value", *_BAND]
TABLES = {
    "arms": ["cause", *_ARMS],
    "effects": ["cause", *_EFFECTS],
    "event_free": _ARMS,
    "event_free_effects": _EFFECTS,
    "importance": ["cause", "horizon", "covariate", "level", "reference", *_INTERVAL, "p_value"]
    + ["p_adjusted", "level_p_value", "gamma", "chi", "identified", "remark", "arm"],
    "heterogeneity": ["cause", "horizon", "statistic", "df", "p_value", "arm"],
    "subgroups": ["cause", "horizon", "by", "level", "n", *_INTERVAL, "p_value", "p_equal", "arm"],
    "learners": ["nuisance", "learner", "loss", "weight", "node_size", "remark"],
}
_TEXT = {"cause", "arm", "reference", "contrast", "covariate", "level", "by", "remark"}
_TEXT |= {"nuisance", "learner", "node_size"}
_PARTS_OF_FORMAT_1 = {*TABLES, "warnings", "diagnostics", "provenance"}
_TYPES = {**dict.fromkeys(_TEXT, object), "identified": bool, "n": int, "df": int}


def as_frame(document: dict[str, Any], table: str) -> pd.DataFrame:
    """Labels stay objects, so that a null is None under every version of pandas."""
    frame = pd.DataFrame(
        {
            name: pd.Series([row[name] for row in document[table]], dtype=_TYPES.get(name, float))
            for name in TABLES[table]
        }
    )
    # JSON has no infinity, so a ratio without an upper limit has null there.
    for name in {"upper", "band_upper"}.intersection(frame.columns):
        frame[name] = frame[name].mask(frame[name].isna() & frame.lower.notna(), np.inf)
    return frame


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
    names = ["value", "horizon", "cause"]
    columns = pd.MultiIndex.from_tuples(map(tuple, packed["columns"]), names=names)
    rows = index if index.nlevels > 1 else index.get_level_values(0)
    return pd.DataFrame(np.array(packed["values"], dtype=float), rows, columns)


def read_document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read as a saved result: {error}.") from None
    version = document.get("format") if isinstance(document, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this lyl_rbridge reads up to {FORMAT}. Upgrade it."
        )
    if version == 1 and _PARTS_OF_FORMAT_1 <= document.keys():
        document, version = _from_format_1(document), FORMAT
    if version != FORMAT or not {*_PARTS_OF_FORMAT_1, *TABLES} <= document.keys():
        raise InputError(
            f"{path} is not a saved result. Give an output folder, or a file from `save`."
        )
    return document


def _from_format_1(document: dict[str, Any]) -> dict[str, Any]:
    """It had one treated arm, which many rows did not name, and only the words of its warnings."""
    found, treated = document["diagnostics"], document["provenance"]["settings"]["treated"]
    unnamed = [document[table] for table in ("importance", "heterogeneity", "subgroups")]
    for rows in [*unnamed, found["balance"], found["plug_in"]]:
        for row in rows:
            row["arm"] = treated
    unknown: dict[str, Json] = {
        "kind": None,
        "subject": None,
        "facts": {},
        "nuisance": None,
        "places": [],
    }
    return {**document, "format": 2, "warning_details": [unknown for _ in document["warnings"]]}
