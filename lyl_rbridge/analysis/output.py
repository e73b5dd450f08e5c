"""What a run leaves on the disk: checkpoints while it fits, and then its results alone."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..core.notes import Note
from ..core.options import option
from ..crossfit.workers.checkpoints import CHECKPOINTS, discard, release_of, saved_runs
from ..errors import FiguresMissing, InputError, LylError, concerning
from ..results.result import Result
from ..results.strays import refuse_strays
from ..results.study import Study
from ..version import FITS_SINCE, is_before
from .checking import Analysis
from .stores import Folder, Memory, Store

SECONDS_WORTH_KEEPING = 60.0


@contextmanager
def keeping(result: Result | Study) -> Iterator[None]:
    """Whatever fails, the error is one of ours, and its `result` holds the answer."""
    try:
        yield
    except LylError as error:
        error.result = result
        raise
    except Exception as error:
        failure = LylError(
            f"The files could not be written ({type(error).__name__}: {error}). --json prints the "
            "whole result."
        )
        failure.result = result
        raise failure from error


@contextmanager
def answering_anyway() -> Iterator[None]:
    """A script that does not catch the error still leaves the answer in its log."""
    try:
        yield
    except LylError as error:
        if error.result is not None:
            finished = "The analysis itself finished, and this error's `result` holds it:"
            error.args = (f"{error}\n\n{finished}\n\n{error.result}",)
        raise


class Output:
    """Of one analysis, or of a study's, whose first says where everything goes."""

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        self._settings = settings = analyses[0].settings
        self._started = time.monotonic()
        self._out = None if settings.out is None else Path(settings.out)
        self._temporary = set[Path]()
        self._roots = [] if self._out is None else [self._out / CHECKPOINTS]
        self.store: Store = Memory([one.estimation for one in analyses])
        if settings.checkpoints is not None:
            self._roots.insert(0, Path(settings.checkpoints))
        if self._roots:
            self.store = folder = Folder(self._roots[0], keep=settings.checkpoints is not None)
            runs = [(one.estimation, one.settings.seed_used) for one in analyses]
            self._temporary = folder.temporary(runs)
        if self._out is not None and settings.min_count is not None:
            self._require_fit_for_export(
                self._out, [path for one in analyses for path in one.files]
            )

    def with_notes(self, analysis: Analysis) -> Analysis:
        """On the checkpoints that are there, and that this run will neither use nor remove."""
        releases = {release_of(one) for root in self._roots for one in saved_runs(root)}
        outdated = sorted(one for one in releases if one and is_before(one, FITS_SINCE))
        notes = [
            Note("outdated_checkpoints", facts={"release": one, "since": FITS_SINCE})
            for one in outdated
        ]
        if self._out is not None and not notes and not self._keeps_within(self._out):
            if set(saved_runs(self._out / CHECKPOINTS)) - self._temporary:
                notes.append(Note("other_checkpoints"))
        return replace(analysis, notes=[*analysis.notes, *notes])

    def write(self, finished: Result | Study) -> None:
        if self._out is None:
            return
        figure_format = self._settings.figure_format or "svg"
        with keeping(finished):
            try:
                finished._write(
                    self._out, self._settings.per_subject, figure_format, self._temporary
                )
            except FiguresMissing:  # the result is on the disk all the same
                self._discard_checkpoints()
                raise
            self._discard_checkpoints()

    def _discard_checkpoints(self) -> None:
        discard(self._temporary)
        if self._temporary and time.monotonic() - self._started > SECONDS_WORTH_KEEPING:
            print(
                "The run has finished, so its checkpoints were removed: they hold values for each "
                f"person. To keep the fits for later runs, give {option('checkpoints')} a folder "
                "where the data are kept.",
                file=sys.stderr,
            )

    def _keeps_within(self, out: Path) -> bool:
        kept = self._settings.checkpoints
        return kept is not None and Path(kept).resolve().is_relative_to(out.resolve())

    @concerning("no data")
    def _require_fit_for_export(self, out: Path, inputs: list[Path]) -> None:
        if self._keeps_within(out):
            raise InputError(
                f"Checkpoints hold values for each person, so with {option('min_count')} they "
                f"cannot be kept in {out}. Give {option('checkpoints')} a folder outside it."
            )
        refuse_strays(out, self._temporary, inputs)
