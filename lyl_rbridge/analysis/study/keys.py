"""The keys that a study file may hold, their values, and those that fell under a wrong heading."""

import datetime
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ...cohort.records.design import CALCULATIONS, SUMMARIES
from ...core.options.settings import FLAGS, MODELS, OPTIONS
from ...core.options.values import several
from ...errors import InputError, suggestion
from ...tables.names import is_among
from .source import Key, Source

Keys = dict[str, Any]
MERGED_BY_ENTRY = ("records", "columns", "label", "entry")
OF_AN_ANALYSIS = {*FLAGS, "data", "importance", "records", "columns", "entry"}
# One run has one of each, so a variant cannot change them.
OF_THE_WHOLE_STUDY = {name for name, one in FLAGS.items() if one.operational}
OF_THE_WHOLE_STUDY |= {"title", "min_count", "strict", "time_unit", "confidence_level"}
_SCALARS = (str, int, float, datetime.date)
_TEXTS = {"name", "example", "out", "checkpoints", "scheduler", "title", "history"}
_HEADINGS = {name for name, one in OPTIONS.items() if one.form == "mapping"}
_HEADINGS |= {"na_values", "records", "columns"}
# Natural names for a cause, and not doubtful if the key already stands in its own place.
_ALSO_CAUSES = ("treatment", "treatment_start", "stop", "lost", "start", "end")


def listed(keys: Keys, name: str) -> tuple[Any, ...]:
    """A key's values, or a table's names. `false` is none, but 0 is a level."""
    return () if keys.get(name, False) is False else several(keys[name])


def read_keys(source: Source, table: Any, where: Key, known: Collection[str]) -> dict[str, Any]:
    """With _ for -, as in Python."""
    if not isinstance(table, Mapping):
        with source.at(*where):
            raise InputError("This must be a table of keys, such as { key = value }.")
    found = {}
    for written, value in table.items():
        with source.at(*where, written):
            if (name := written.replace("-", "_")) not in known:
                raise InputError(_unknown(name, known))
            if name in found:
                raise InputError("This key is given twice. Keep one.")
            found[name] = value
    return found


def _unknown(name: str, known: Collection[str]) -> str:
    if name in OF_THE_WHOLE_STUDY:
        return "This key has no use here: all analyses share it. Give it above the first [heading]."
    if name in OF_AN_ANALYSIS:
        return (
            "This key has no use here. If it is for the whole study, move it above the first "
            "[heading]."
        )
    return f"There is no such key. {suggestion(name, sorted(known))}"


def check_value(name: str, value: Any) -> None:
    """Only its kind. `false` stands for no value."""
    declared = OPTIONS.get(name)
    form = declared.form if declared else "switch" if name == "importance" else "one"
    if isinstance(value, Mapping) and (
        form == "mapping" or name in ("records", "columns", "label", "na_values")
    ):
        _refuse_dotted_names(value, holds_tables=name in ("records", "columns"))
    form = "list" if name in ("end", "code") else form
    if name in ("records", "columns", "entry"):
        fits, kind = isinstance(value, Mapping), f"a table, under the heading [{name}]"
    elif name == "data":
        paths = value if isinstance(value, list) and value else [value]
        fits, kind = all(isinstance(one, str) for one in paths), "text in quotes, or a list of such"
    elif name in _TEXTS:
        fits, kind = isinstance(value, str), "text in quotes"
    elif form == "switch":
        fits, kind = isinstance(value, bool), "true or false, without quotes"
    elif form == "mapping":
        fits = isinstance(value, Mapping) and all(map(_is_flat, value.values()))
        kind = f'a table, such as {{ {declared and declared.example_key} = "..." }}'
    elif form == "one":
        fits, kind = isinstance(value, _SCALARS), "one value"
    else:
        by_column = name == "na_values" and isinstance(value, Mapping)
        fits, kind = by_column or _is_flat(value), 'one value or a list, such as ["a", "b"]'
    if not (fits or value is False):
        raise InputError(f"This must be {kind}.")


def _refuse_dotted_names(table: Mapping[str, Any], holds_tables: bool) -> None:
    """TOML reads the bare key bmi.base as a table `bmi` that holds `base`."""

    def is_split(value: Any) -> bool:
        if not (isinstance(value, Mapping) and value):
            return False
        return not holds_tables or all(isinstance(one, Mapping) for one in value.values())

    for name, value in table.items():
        if is_split(value):
            while is_split(value):
                part, value = next(iter(value.items()))
                name += f".{part}"
            raise InputError(f'A name with a dot must be in quotes. Write "{name}" = ...')


def _is_flat(value: Any) -> bool:
    return all(isinstance(one, _SCALARS) for one in (value if isinstance(value, list) else [value]))


def like_keys(source: Source, keys: Keys, place: Key, heading: str) -> Iterator[str]:
    """The heading's entries that are written as a key of the analysis would be."""
    known = {*OF_AN_ANALYSIS, "name"} if place else OF_AN_ANALYSIS
    for written in keys[heading] if isinstance(keys.get(heading), Mapping) else ():
        name = written.replace("-", "_")
        if name in known and (*place, heading, name) in source.bare_under_heading:
            yield written


def refuse_misplaced_keys(source: Source, keys: Keys, place: Key, main: Keys) -> None:
    """`keys` are an analysis's own. Whether a label names something is known only from the data."""
    for heading in (one for one in keys if one in _HEADINGS):
        for name in like_keys(source, keys, place, heading):
            if not _is_an_entry(heading, name, keys[heading][name], keys, main | keys):
                with source.at(*place, heading, name):
                    raise InputError(where_it_belongs(name, heading, place))


def where_it_belongs(name: str, heading: str, place: Key) -> str:
    above = f"[analysis.{heading}]" if place else f"[{heading}]"
    is_own = place and name not in OF_THE_WHOLE_STUDY
    home = "up, directly under its [[analysis]]" if is_own else "above the first [heading]"
    return (
        f"`{name}` stands under {above}, so it is read as an entry of that table. If it is a key "
        f'of the analysis, move it {home}. If it is an entry, write it in quotes, as "{name}".'
    )


def _is_an_entry(heading: str, name: str, value: Any, own: Keys, keys: Keys) -> bool:
    if heading in ("records", "columns"):
        marks = {"data", "time"} if heading == "records" else {*SUMMARIES, *CALCULATIONS, "codes"}
        return isinstance(value, Mapping) and bool(marks & value.keys())
    if heading == "label":
        return isinstance(value, str)
    if heading in ("blank_means", "na_values"):
        return is_among(name, _columns(keys))
    if heading in MODELS:
        has_arms = any(
            keys.get(one) for one in ("treatment", "treatment_start", "example", "entry")
        )
        targets = {
            "treatment": has_arms,
            "stop": keys.get("stop"),
            "covariates": heading != "formula",
        }
        is_cause = name in (*listed(keys, "event"), *listed(keys, "merge_causes"))
        return isinstance(value, str) and bool(targets.get(name) or is_cause)
    return (name in _ALSO_CAUSES and name in own) or name in _causes_named(keys, heading)


def _columns(keys: Keys) -> Iterator[Any]:
    for name, value in keys.items():
        if name in OPTIONS and "Name" in OPTIONS[name].accepts:
            yield from value.values() if isinstance(value, Mapping) else several(value)
    yield from (word for rule in listed(keys, "where") for word in re.findall(r"\w+", str(rule)))


def _causes_named(keys: Keys, heading: str) -> list[Any]:
    """By the keys that refer to a cause."""
    named = [one for name in ("cause", "label") for one in listed(keys, name)]
    if heading == "event" and isinstance(merges := keys.get("merge_causes"), Mapping):
        named += [one for some in merges.values() for one in several(some)]
    return named
