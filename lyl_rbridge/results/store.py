"""The stored form of a result: one JSON object with a format version."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.document import Row
from ..core.document.names import COUNTED_AS, GIVEN
from ..core.document.tables import TABLES
from ..core.options.settings import OPTIONS, Settings
from ..core.types import Json, plain
from ..errors import InputError
from .damage import damaged_parts
from .folder import refuse_unfinished

# A result has the earliest format whose readers would not take it for something else. Format 2 is
# for more than two arms, another population than everyone, weights, imputations or --min-count.
# Format 3 is for these options, and 4 for desired causes, groups, stops or another confidence
# level.
FIRST_FORMAT, SECOND_FORMAT, THIRD_FORMAT, FORMAT = 1, 2, 3, 4
OPTIONS_OF_FORMAT_3 = ("where", "event", "treatment_start", "landmark", "randomised")

_PARTS = {name for name, table in TABLES.items() if table.always_saved}
_PARTS |= {"warnings", "diagnostics", "provenance"}
# A release that lacked an option did as its default does.
_DEFAULT_SETTINGS: dict[str, Json] = {
    one.name: plain({} if one.default is MISSING else one.default)
    for one in fields(Settings)
    if not OPTIONS[one.name].operational
}
_LATER_DIAGNOSTICS: dict[str, Json] = {"follow_up": [], "at_risk": [], "balanced_propensity": None}
_LATER_COUNTS: dict[str, Json] = {"with_zero_weight": 0, "with_imputed_values": 0}
_LATER_COUNTS |= {"imputed_by_column": {}}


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
    if (
        document.get("format") not in range(FIRST_FORMAT, FORMAT + 1)
        or not _PARTS & document.keys()
    ):
        raise InputError(
            f"{path} is not a saved result. Give an output folder, or a file from `save`."
        )
    with explaining_damage(path):
        lacking = min(_PARTS - document.keys(), default=None)
        if part := lacking or next(damaged_parts(completed(document)), None):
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


def completed(document: dict[str, Any]) -> dict[str, Any]:
    """An earlier release's result, with what has been added since as it then was."""
    record = document["provenance"]
    record["settings"] = _with_defaults(record["settings"], _DEFAULT_SETTINGS)
    record["rows"] = _with_defaults(record["rows"], _LATER_COUNTS)
    record.setdefault("derived", [])
    record.setdefault("accepted", [])
    record.setdefault("adjusted_for_subgroups", [])
    record.setdefault("benefit_splits", 1)
    record.setdefault("time_remark", None)
    record.setdefault("has_rounded_stops", record["settings"]["stop"] is not None)
    if "lead_cause" not in record:
        events = pd.DataFrame([row["events"] for row in document["diagnostics"]["events"]])
        record["lead_cause"] = (record["settings"]["cause"] or [None])[0]
        if record["lead_cause"] not in record["causes"]:
            record["lead_cause"] = events.sum().idxmax()
    if "flow" not in document:
        document["flow"] = _flow_from_counts(record["rows"], record["n"])
    for name, table in TABLES.items():
        for row in document.setdefault(name, []):
            if "one_step" in table.columns and "estimate" in row:
                row.setdefault("one_step", row["estimate"])
    for row in document["importance"]:
        row.setdefault("sd", None)
    document.setdefault("benefit_model", None)
    if document.setdefault("hidden", None):
        document["hidden"].setdefault("rounded_counts", False)
    document["diagnostics"] = _with_defaults(document["diagnostics"], _LATER_DIAGNOSTICS)
    return document if "warning_details" in document else _from_first_release(document)


def _flow_from_counts(counts: dict[str, Any], analysed: int) -> list[Row]:
    """--min-count may have hidden or rounded any of them."""
    remaining = counts["given"]
    steps = [dict(step=GIVEN, excluded=0, remaining=remaining)]
    for step, name in COUNTED_AS.items():
        if (excluded := counts[name]) != 0:
            remaining = None if None in (remaining, excluded) else remaining - excluded
            steps.append(dict(step=step, excluded=excluded, remaining=remaining))
    steps[-1]["remaining"] = analysed
    return steps


def _with_defaults(found: dict[str, Any], defaults: dict[str, Json]) -> dict[str, Any]:
    return found | {name: one for name, one in defaults.items() if name not in found}


def _from_first_release(document: dict[str, Any]) -> dict[str, Any]:
    """It had only the words of its warnings, and one treated arm, which many rows did not name."""
    unknown: dict[str, Json] = dict(kind=None, subject=None, facts={}, nuisance=None, places=[])
    document["warning_details"] = [unknown | {"text": text} for text in document["warnings"]]
    found, treated = document["diagnostics"], document["provenance"]["settings"]["treated"]
    unnamed = [document[table] for table in ("importance", "heterogeneity", "subgroups")]
    for rows in [*unnamed, found["balance"], found["plug_in"]]:
        for row in rows:
            row["arm"] = treated
    return document
