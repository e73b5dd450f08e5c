"""A study file as analyses that know their lines, and what they leave open until data are read."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...cohort.records.design import ARM, END, Column, Entry, needed_for
from ...cohort.records.linking import Links
from ...core.limits import require_within
from ...core.notes import gather_notes
from ...core.options.rules import columns_in, parse_rule
from ...core.options.settings import MODELS, OPTIONS, checked_option
from ...core.options.specs import Reading
from ...core.options.values import check_magnitude, several
from ...errors import InputError, LylError, Topic, concerning
from ...results.comparison import MAIN
from ...tables.names import folded, is_among
from ...tables.readers.dispatch import read_table
from ...tables.readers.several import Files
from ..checking import Analysis, check_analysis, settings_of
from .derivations import derived_column
from .entering import (
    end_of_follow_up,
    implied_options,
    read_entry,
    refuse_beside_entry,
    require_known_before_entry,
)
from .keys import (
    OF_AN_ANALYSIS,
    OF_THE_WHOLE_STUDY,
    Keys,
    check_value,
    like_keys,
    listed,
    read_keys,
    refuse_misplaced_keys,
    where_it_belongs,
)
from .record_tables import record_table
from .source import Key, Source, read_source
from .variants import with_changes

_NO_OPTIONS = ("data", "records", "columns", "entry")
_KEYS_BY_TOPIC: dict[Topic | None, tuple[str, ...]] = {
    "file": ("data",),
    "entry": ("entry",),
    "arms": ("treated", "control", "treatment"),
    "weights": ("weights",),
    "follow-up": ("time", "end"),
    "status": ("status", "event"),
    "covariate": ("covariates",),
    "restating": ("covariates",),
    "missing": ("missing",),
    "people": ("id",),
    "imputations": ("imputation_column",),
    "horizon": ("horizon",),
    "folds": ("folds", "fold_column", "cluster"),
    "events": ("event",),
    "landmark": ("landmark", "treatment_start"),
}


@dataclass(frozen=True)
class StudyEntry:
    """One analysis. `changes` are its own keys, which stand at `place` in the file."""

    source: Source
    name: str
    keys: Keys
    changes: Keys
    place: Key = ()
    columns: tuple[Column, ...] = ()
    entry: Entry | None = None

    @property
    def data(self) -> Path | Files | None:
        with concerning("file"):
            return self.source.files(self.keys["data"]) if self.keys.get("data") else None

    @property
    def options(self) -> Keys:
        """`false` stands for no value, but where it can be a level."""
        options = {name: one for name, one in self.keys.items() if name not in _NO_OPTIONS}
        options |= implied_options(self.keys)
        if options.get("history"):
            options["history"] = self.source.beside(options["history"])
        if self.censors_the_lost:
            options["censored"] = [
                *several(options.get("censored", ())),
                *several(options.pop("lost")),
            ]
        kept = ("importance", "treated", "control", "censored")
        return {name: one for name, one in options.items() if one is not False or name in kept}

    @property
    def censors_the_lost(self) -> bool:
        """A variant with `stop` has no sensitivity analysis for those that it inherits as lost."""
        is_inherited = "lost" not in self.changes
        return bool(is_inherited and listed(self.changes, "stop") and listed(self.keys, "lost"))

    @property
    def labels_like_keys(self) -> list[str]:
        own = self.changes if self.place else self.keys
        return list(like_keys(self.source, own, self.place, "label"))

    def key(self, name: str, *parts: str) -> Key:
        is_own = name in self.changes and all(one in self.changes[name] for one in parts)
        return (*(self.place if is_own else ()), name, *parts)

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        try:
            yield
        except LylError as error:
            place = self.source.place(self._key_at_fault(error))
            analysis = "" if self.name == MAIN else f", in the analysis {self.name!r}"
            hints = [
                where_it_belongs(name, "label", self.place)
                for name in self.labels_like_keys
                if name not in self.keys
                and not any(self._names_column(key, name) for key in self.keys)
            ]
            error.args = (" ".join([f"{place}{analysis}: {error}", *hints[:1]]),)
            raise

    def _key_at_fault(self, error: LylError) -> Key:
        if error.topic in ("records", "derived"):
            heading = "records" if error.topic == "records" else "columns"
            is_declared = error.name in listed(self.keys, heading)
            other = "end" if error.name == END else "history"
            return self.key(heading, str(error.name)) if is_declared else self.key(other)
        if error.topic == "entry":
            return self.key("entry")
        names = ["where"] if error.topic == "eligibility" else []
        names += [name for name in self.keys if self._names_column(name, error.name)]
        names += [*error.keys, *_KEYS_BY_TOPIC.get(error.topic, ())]
        return next((self.key(name) for name in names if name in self.keys), self.place)

    def _names_column(self, key: str, column: object) -> bool:
        if column is not None and key == "where":
            rules = map(parse_rule, listed(self.keys, key))
            return any(is_among(column, columns_in(rule)) for rule in rules)
        if column is None or key not in OPTIONS or "Name" not in OPTIONS[key].accepts:
            return False
        value = self.keys[key]
        return folded(column) in map(
            folded, value.values() if isinstance(value, Mapping) else several(value)
        )


def read_study_file(path: Path, overrides: Mapping[str, object]) -> list[StudyEntry]:
    """The main analysis first. All that can be checked without the data is checked here."""
    source = read_source(path)
    main = _checked_keys(source, source.content, (), {*OF_AN_ANALYSIS, "analysis"}, {})
    variants = main.pop("analysis", [])
    for folder in filter(main.get, ("out", "checkpoints")):
        main[folder] = source.beside(main[folder])
    main |= {name: value for name, value in overrides.items() if value is not None}
    analyses = [StudyEntry(source, MAIN, main, {})]
    with source.at("analysis"):
        if not isinstance(variants, list):
            raise InputError("Start each variant with [[analysis]], in double brackets.")
        require_within(len(variants), "variants", "The study", "Split it into several.")
    for position, variant in enumerate(variants):
        place = ("analysis", position)
        changes = _checked_keys(
            source, variant, place, {*OF_AN_ANALYSIS - OF_THE_WHOLE_STUDY, "name"}, main
        )
        with source.at(*place, "name"):
            name = _name(changes.pop("name", ""), [one.name for one in analyses])
        analyses.append(StudyEntry(source, name, with_changes(main, changes), changes, place))
    return list(map(_with_design, analyses))


def _checked_keys(source: Source, table: Any, place: Key, known: set[str], main: Keys) -> Keys:
    keys = read_keys(source, table, place, known)
    refuse_misplaced_keys(source, keys, place, main)
    for name, value in keys.items():
        with source.at(*place, name):
            if name != "analysis":
                check_value(name, value)
            if (
                name in OPTIONS
                and value is not False
                and name not in implied_options({name: value})
            ):
                checked_option(name, value)
    for heading in ("records", "columns", "entry"):
        for name, part in (keys.get(heading) or {}).items():
            with source.at(*place, heading, name):
                check_magnitude(part, "This")
    with source.at(*place, "columns"):
        count = len({*listed(main, "columns"), *listed(keys, "columns")})
        require_within(count, "derived columns", "The analysis", "Derive fewer.")
    return keys


def _name(name: str, taken: list[str]) -> str:
    if not (name and name.strip()):
        raise InputError('Each analysis needs a name, such as name = "Complete rows".')
    if name in taken:
        raise InputError(f"Another analysis is called {name!r}. Choose another name.")
    return name


def _with_design(analysis: StudyEntry) -> StudyEntry:
    """With its derived columns, and its [entry]."""
    source, keys = analysis.source, analysis.keys
    with analysis.locating_errors():
        if keys.get("entry"):
            refuse_beside_entry(keys)
        spec = settings_of(analysis.data, analysis.options).cohort
    tables = {
        name: record_table(source, analysis.key("records", name), given, spec)
        for name, given in (keys.get("records") or {}).items()
    }
    entry = keys.get("entry") and read_entry(source, analysis.key("entry"), keys["entry"], tables)
    with source.at(*analysis.key("end")):
        columns: list[Column] = [*end_of_follow_up(keys)]
    made = [*(one.name for one in columns), ARM if entry else None]
    for name, given in (keys.get("columns") or {}).items():
        with source.at(*(where := analysis.key("columns", name))):
            if is_among(name, [spec.id, spec.time, spec.start]):
                raise InputError("Records are linked by this column, so it cannot be derived.")
            if is_among(name, made):
                raise InputError("The study makes a column of this name itself. Choose another.")
        columns.append(derived_column(source, where, given, tables, spec, entry or None))
    with analysis.locating_errors(), concerning("entry"):
        needed_for([one.name for one in columns], columns)  # which refuses a loop
        if entry:
            require_known_before_entry(entry, columns)
    return replace(analysis, columns=tuple(columns), entry=entry or None)


def with_everyone_censored(entry: StudyEntry, links: Links) -> Keys:
    """Its options. To list the lost as censored would displace the status that means so unsaid."""
    options = entry.options
    if not entry.censors_the_lost or "censored" in entry.keys:
        return options
    left_out = ("stop", "interval", "censored", "cause", *MODELS)
    starting = {name: one for name, one in options.items() if name not in left_out}
    found = check_analysis(entry.data, starting | {"lost": entry.keys["lost"]}, links)
    return options | {"censored": [found.cohort.censored[0], *options["censored"]]}


def refuse_keys_among_labels(entry: StudyEntry, analysis: Analysis) -> None:
    """A label that is spelt like a key, and names nothing, is a key that fell under [label]."""
    unused = [one.subject for one in analysis.notes if one.kind == "unused_label"]
    for name in (one for one in entry.labels_like_keys if one in unused):
        text = entry.keys["label"][name]
        if not _is_column(name, entry, analysis) or (
            text != name and _is_column(text, entry, analysis)
        ):
            with entry.source.at(*entry.key("label", name)):
                raise InputError(where_it_belongs(name, "label", entry.place))


def _is_column(name: str, entry: StudyEntry, analysis: Analysis) -> bool:
    if (is_derived := is_among(name, listed(entry.keys, "columns"))) or entry.data is None:
        return is_derived
    source = analysis.settings.cohort.source
    try:
        with gather_notes():
            read_table(entry.data, Reading([name], encoding=source.encoding, sheet=source.sheet))
    except InputError:
        return False
    return True
