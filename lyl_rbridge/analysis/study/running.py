"""Running a study: every analysis is checked, and then each is fitted."""

import os
import shlex
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import cast

from ...cohort.records.linking import Links
from ...core.notes import Note
from ...core.options import flag, naming
from ...core.options.values import several
from ...core.types import FilePath, Level, OneOrMore
from ...errors import InputError, LylWarning
from ...results.folder import check_study_folder
from ...results.study import Study
from ...tables.labels import match_level
from ..doubts import stop_for_doubts
from ..output import Output, answering_anyway
from ..pipeline import Analysis, check_analysis, fit_analysis, settings_of, with_lead_cause
from ..provenance import lead_cause
from .analyses import Planned, read_protocol
from .keys import listed
from .open_questions import refuse_keys_among_labels, with_everyone_censored

Checked = list[tuple[Planned, Analysis]]


def run(
    path: FilePath,
    out: FilePath | None = None,
    *,
    checkpoints: FilePath | None = None,
    accept: OneOrMore[str] | None = None,
    seed: int | None = None,
    min_count: int | None = None,
    jobs: int | None = None,
    scheduler: object = None,
    strict: bool | None = None,
    no_progress: bool | None = None,
) -> Study:
    """The analyses of a study file. All are checked before any is fitted.

    Parameters
    ----------
    path
        The TOML file. The paths in it are relative to it.
    out
        A folder for the report and the results.
    checkpoints
        A folder that keeps the fits for later runs. They hold values for each person.
    accept
        Kinds of doubt that you have checked, beside those that the file accepts.
    seed
        Fixes every random choice. Like each keyword below, it goes before the file's key.
    min_count
        Hide whatever rests on fewer subjects, in each analysis.
    jobs
        Worker processes.
    scheduler
        The address of a Dask scheduler, or a client.
    strict
        Refuse an environment that differs from the lock.
    no_progress
        Show no progress bar.

    Examples
    --------
    >>> from pathlib import Path
    >>> lines = ['example = "colon"', 'learners = "cox"', 'seed = 1',
    ...          '[[analysis]]', 'name = "Crude"', 'unadjusted = true']
    >>> _ = Path("study.toml").write_text("\\n".join(lines))
    >>> list(lyl.run("study.toml").analyses)
    ['main', 'Crude']
    """
    overrides = dict(locals())
    del overrides["path"]
    with answering_anyway():
        study = fit_study(check_study(Path(path), overrides))
    for text in study.warnings:
        warnings.warn(text, LylWarning, stacklevel=2)
    return study


@naming("keys")
def check_study(path: Path, overrides: Mapping[str, object]) -> Checked:
    """Doubts are left to `require_no_doubts`, so that the flow can be shown before them."""
    protocol, links = read_protocol(path, {**overrides, "accept": None}), Links()
    accepted = [
        *listed(protocol[0].keys, "accept"),
        *several(overrides.get("accept") or ()),
    ]
    if out := protocol[0].keys.get("out"):
        check_study_folder(Path(out), [one.name for one in protocol])
    checked: Checked = []
    for planned in protocol:
        with planned.locating_errors():
            own_links = replace(links, columns=planned.columns)
            options = with_everyone_censored(planned, own_links)
            inherited: tuple[Level, ...] = ()
            if checked and "cause" not in planned.changes:
                inherited = settings_of(planned.data, options).cause
                options["cause"] = ()
            options["accept"] = list(dict.fromkeys([*accepted, *listed(planned.keys, "accept")]))
            analysis = check_analysis(planned.data, options, own_links)
            main = checked[0][1] if checked else analysis
            if analysis.selection.time_unit.name != main.selection.time_unit.name:
                raise InputError(
                    "Its times are in another unit than the main analysis's, so the two cannot be "
                    "compared. Give `time_unit` at the top."
                )
            analysis = _led_by(analysis, main, inherited)
            if planned.changes.keys() & {"covariates", "unadjusted"}:
                analysis = _unadjusted_on_purpose(analysis, main)
        checked.append((planned, _for_the_record(analysis, planned, path, overrides)))
    checked = _with_notes_on_the_whole(checked)
    for planned, analysis in checked:
        refuse_keys_among_labels(planned, analysis)
    return checked


@naming("keys")
def require_no_doubts(checked: Checked) -> None:
    doubts = {planned.name: analysis.doubts for planned, analysis in checked}
    stop_for_doubts(doubts, checked[0][1].settings)


def _led_by(analysis: Analysis, main: Analysis, inherited: tuple[Level, ...]) -> Analysis:
    """The main analysis's lead cause, so that the two can be compared and importance follows it.
    A variant that lacks it is led by the commonest cause that is its own."""
    cohort, usual = analysis.estimation.cohort, main.estimation.cohort
    if set(analysis.settings.cause) - {"all"}:
        return analysis
    events = cohort.events(analysis.selection.horizons[-1])[:, 1:].sum(axis=0)
    counts = dict(zip(cohort.causes, events))
    aliases = cohort.cause_aliases
    kept = [one for one in inherited if one == "all" or match_level(one, cohort.causes, aliases)]
    if (lead := lead_cause(usual, main.settings)) not in counts:
        own = [one for one in counts if one not in usual.causes]
        lead = max(own or counts, key=counts.__getitem__)
    if kept and kept[0] == inherited[0] != "all":
        lead = cast(str, kept.pop(0))  # any spelling of a level serves
    settings = replace(analysis.settings, cause=(*analysis.settings.cause, *kept))
    return with_lead_cause(replace(analysis, settings=settings), lead)


def _unadjusted_on_purpose(analysis: Analysis, main: Analysis) -> Analysis:
    """A variant may leave out calendar time, to show what the main analysis's adjustment does."""
    kind = "arms_from_different_years"
    if any(one.kind == kind for one in main.notes):
        return analysis
    notes = [replace(one, is_doubt=False) if one.kind == kind else one for one in analysis.notes]
    return replace(analysis, notes=notes)


def _for_the_record(
    analysis: Analysis, planned: Planned, path: Path, overrides: Mapping[str, object]
) -> Analysis:
    words = ["lyl", "run", os.fspath(path)]
    if overrides.get("min_count") is not None:
        words += [flag("min_count"), str(overrides["min_count"])]
    for kind in several(overrides.get("accept") or ()):
        words += [flag("accept"), kind]
    origin = replace(
        analysis.origin, file=planned.keys.get("data"), study_command=shlex.join(words)
    )
    return replace(analysis, origin=origin)


def _with_notes_on_the_whole(checked: Checked) -> Checked:
    """A label is unused only if no analysis uses it."""
    unused = [[one for one in each.notes if one.kind == "unused_label"] for _, each in checked]
    found = []
    for planned, analysis in checked:
        notes = [
            one
            for one in analysis.notes
            if one.kind != "unused_label"
            or one.subject in (planned.changes.get("label") or {})
            or all(one in others for others in unused)
        ]
        if analysis.settings.min_count is not None and len(checked) > 1:
            notes.append(Note("protected_one_by_one"))
        found.append((planned, replace(analysis, notes=notes)))
    return found


@naming("keys")
def fit_study(checked: Checked) -> Study:
    """One seed and one store serve all, so those that need the same fits share them."""
    require_no_doubts(checked)
    output, results, changes = open_output(checked), {}, {}
    for (planned, _), analysis in zip(checked, _seeded(checked)):
        with planned.locating_errors():
            results[planned.name] = fit_analysis(output.with_notes(analysis), output.store)
        changes[planned.name] = planned.changes
    study = Study(results, changes)
    output.write(study)
    return study


@naming("keys")
def open_output(checked: Checked) -> Output:
    """It writes nothing yet, but refuses a folder that the run could not use."""
    return Output([*_seeded(checked)])


def _seeded(checked: Checked) -> Iterator[Analysis]:
    seed = checked[0][1].settings.seed_used
    for _, analysis in checked:
        own_seed = seed if analysis.settings.seed is None else analysis.settings.seed
        command = f"{analysis.origin.study_command} {flag('seed')} {seed}"
        yield replace(
            analysis,
            settings=replace(analysis.settings, seed=own_seed),
            origin=replace(analysis.origin, study_command=command),
        )
