"""Keys that fell under a heading. In TOML, all that follows `[label]` is a label."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ...cohort.records.reading import SUMMARIES
from ...core.options.conflicts import MODELS
from ...core.options.settings import OPTIONS
from ...core.options.values import several
from ...errors import InputError
from ...tables.names import is_among
from .keys import OF_AN_ANALYSIS, OF_THE_WHOLE_STUDY, Keys, listed
from .source import Key, Source

_HEADINGS = {name for name, one in OPTIONS.items() if one.form == "mapping"}
_HEADINGS |= {"na_values", "records", "columns"}
# Natural names for a cause, and not doubtful if the key already stands in its own place.
_ALSO_CAUSES = ("treatment", "treatment_start", "stop", "lost", "start", "end")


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
        marks = {"data", "time"} if heading == "records" else {*SUMMARIES, "codes"}
        return isinstance(value, Mapping) and bool(marks & value.keys())
    if heading == "label":
        return isinstance(value, str)
    if heading in ("blank_means", "na_values"):
        return is_among(name, _columns(keys))
    if heading in MODELS:
        has_arms = any(keys.get(one) for one in ("treatment", "treatment_start", "example"))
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
