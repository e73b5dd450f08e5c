"""Running a study: every analysis is checked, and then each is fitted."""

import os
import shlex
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..analysis import Analysis, check_analysis, fit_analysis, with_lead_cause
from ..analysis.provenance import lead_cause
from ..analysis.stores import Folder, Memory, Store
from ..common.seeds import draw_seed
from ..errors import InputError, LylWarning
from ..inputs.linking import Links
from ..notes import Note
from ..options.spelling import flag, naming
from ..options.types import FilePath
from ..results.delivery import answering_anyway, keeping
from ..results.study import Study
from ..results.study_files import check_study_folder
from ..workers.checkpoints import Checkpoints
from .protocol import Planned, read_protocol

Checked = list[tuple[Planned, Analysis]]


def run(
    path: FilePath,
    out: FilePath | None = None,
    *,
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
        A folder for the report, the results and checkpoints.
    seed
        Fixes every random choice. Like each of these keywords, it goes before the file's key.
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
    protocol, links = read_protocol(path, overrides), Links()
    if out := protocol[0].keys.get("out"):
        check_study_folder(Path(out), [one.name for one in protocol])
    checked: Checked = []
    for planned in protocol:
        with planned.locating_errors():
            own_links = replace(links, columns=planned.columns)
            analysis = check_analysis(planned.data, planned.options, own_links)
            main = checked[0][1] if checked else analysis
            if analysis.selection.time_unit.name != main.selection.time_unit.name:
                raise InputError(
                    "Its times are in another unit than the main analysis's, so the two cannot be "
                    "compared. Give `time_unit` at the top."
                )
            analysis = _led_by(analysis, lead_cause(main.estimation.cohort, main.settings))
        checked.append((planned, _for_the_record(analysis, planned, path, overrides)))
    return _with_notes_on_the_whole(checked)


def _led_by(analysis: Analysis, cause: str) -> Analysis:
    """So that the analyses can be compared, and importance follows the lead."""
    cohort = analysis.estimation.cohort
    if set(analysis.settings.cause) - {"all"}:
        return analysis
    return with_lead_cause(
        analysis, cause if cause in cohort.causes else lead_cause(cohort, analysis.settings)
    )


def _for_the_record(
    analysis: Analysis, planned: Planned, path: Path, overrides: Mapping[str, object]
) -> Analysis:
    words = ["lyl", "run", os.fspath(path)]
    if overrides.get("min_count") is not None:
        words += [flag("min_count"), str(overrides["min_count"])]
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
    main = checked[0][1].settings
    store: Store = (
        Folder(Path(main.out)) if main.out else Memory(one.estimation for _, one in checked)
    )
    seed = main.seed
    if seed is None:
        seed = Checkpoints(Path(main.out), "study").lasting_seed() if main.out else draw_seed()
    results, changes = {}, {}
    for planned, analysis in checked:
        own_seed = seed if analysis.settings.seed is None else analysis.settings.seed
        command = f"{analysis.origin.study_command} {flag('seed')} {seed}"
        analysis = replace(
            analysis,
            settings=replace(analysis.settings, seed=own_seed),
            origin=replace(analysis.origin, study_command=command),
        )
        with planned.locating_errors():
            results[planned.name] = fit_analysis(analysis, store)
        changes[planned.name] = planned.changes
    study = Study(results, changes)
    if main.out is not None:
        with keeping(study):
            study.write(main.out, main.per_subject, main.figure_format or "svg")
    return study
