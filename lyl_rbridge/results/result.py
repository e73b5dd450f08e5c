"""What `estimate` returns."""

from __future__ import annotations

import copy
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

import pandas as pd

from ..common.atomic import write_atomically
from ..document import Document
from ..document.tables import as_frame
from ..errors import InputError
from . import store
from .backend import import_matplotlib
from .characters import encodable, with_texts
from .text import as_text, terminal_width

if TYPE_CHECKING:
    from .plots import Plots


def _table(name: str, about: str) -> pd.DataFrame:
    return cast(pd.DataFrame, property(lambda self: as_frame(self._document, name), doc=about))


def _part(name: str, about: str) -> Any:
    return property(lambda self: copy.deepcopy(self._document[name]), doc=about)


class Result:
    """Tables are DataFrames with the JSON's columns. The cause None means all causes together."""

    arms = _table("arms", "The time lost to each cause in each arm.")
    effects = _table("effects", "Differences and ratios between the arms.")
    event_free = _table("event_free", "The restricted mean event-free time in each arm.")
    event_free_effects = _table("event_free_effects", "Differences and ratios of event-free time.")
    risks = _table("risks", "The cumulative incidence of each cause in each arm, from 0 to 1.")
    risk_effects = _table("risk_effects", "Differences and ratios of risks.")
    curves = _table("curves", "Cumulative incidence over time, with bands and numbers at risk.")
    importance = _table("importance", "Each covariate's Omega, ranked by p-value.")
    heterogeneity = _table("heterogeneity", "The joint test that every Omega is zero.")
    subgroups = _table("subgroups", "Differences within the subgroups of `by`.")
    risk_subgroups = _table("risk_subgroups", "Differences in risk within those subgroups.")
    separable = _table("separable", "The direct and indirect parts of each effect on time lost.")
    risk_separable = _table("risk_separable", "The same for risks.")
    separable_subgroups = _table("separable_subgroups", "The parts within the subgroups of `by`.")
    risk_separable_subgroups = _table("risk_separable_subgroups", "The same for risks.")
    sensitivity = _table("sensitivity", "Robustness values and E-values, for time lost.")
    risk_sensitivity = _table("risk_sensitivity", "The same for risks.")
    benchmarks = _table("benchmarks", "The bias from confounding as strong as each `benchmark`.")
    risk_benchmarks = _table("risk_benchmarks", "The same for risks.")
    crude_arms = _table("crude_arms", "`arms`, without adjustment.")
    crude_effects = _table("crude_effects", "`effects`, without adjustment.")
    crude_event_free = _table("crude_event_free", "`event_free`, without adjustment.")
    crude_event_free_effects = _table("crude_event_free_effects", "Its differences and ratios.")
    crude_risks = _table("crude_risks", "`risks`, without adjustment.")
    crude_risk_effects = _table("crude_risk_effects", "`risk_effects`, without adjustment.")
    baseline = _table("baseline", "The covariates in each arm, as observed.")
    learners = _table("learners", "The loss and weight of each stacked or out-of-bag learner.")
    warnings = _part("warnings", "Reasons to doubt the result.")
    warning_details = _part("warning_details", "The kind, subject and facts of each warning.")
    diagnostics = _part("diagnostics", "Events, weights, balance and the plug-in estimates.")
    provenance = _part("provenance", "The settings, seed and versions.")

    def __init__(self, document: Document, subjects: pd.DataFrame | None = None) -> None:
        self._document: Document = with_texts(document, encodable)
        self._subjects = subjects

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A result may have been pickled by an earlier release."""
        vars(self).update(state, _document=store.completed(state["_document"]))

    @property
    def cate(self) -> pd.DataFrame:
        """Each subject's predicted effect, on the input's index, by horizon and cause.

        With several treated arms, the columns have the arm as a third level.
        """
        return self._per_subject()["cate"].copy()

    @property
    def scores(self) -> pd.DataFrame:
        """Each subject's score phi, laid out as `cate`. Its mean is the difference in everyone."""
        return self._per_subject()["score"].copy()

    @property
    def plot(self) -> Plots:
        """`time_lost`, `effect`, `curves`, `importance`, `sensitivity`, `overlap` and more."""
        import_matplotlib()
        from .plots import Plots  # matplotlib is slow to import

        return Plots(self._document)

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(dict(self._document))

    def to_text(self, verbose: bool = False, width: int | None = None) -> str:
        """What `print` shows. `verbose` adds every cause, the cohort, diagnostics and learners."""
        return as_text(self._document, width or terminal_width(), verbose)

    def to_json(self) -> str:
        return json.dumps(self._document, indent=2, allow_nan=False)

    def save(self, path: str | os.PathLike[str], per_subject: bool = False) -> None:
        """One JSON file for `load`. It holds aggregates only, unless `per_subject`."""
        target = Path(path)
        if target.exists() and target.stat().st_size > 0:
            try:
                store.read_document(target)
            except InputError:
                raise InputError(f"{target} exists and is no saved result. Use another name.")
        content = self.to_json()
        if per_subject:
            subjects = store.pack_subjects(self._per_subject())
            content = json.dumps({**self._document, "per_subject": subjects})
        try:
            write_atomically(target, content.encode(), private=per_subject)
        except OSError as error:
            raise InputError(f"{target} cannot be written: {error.strerror}.") from None

    def write(
        self,
        folder: str | os.PathLike[str],
        per_subject: bool = False,
        figure_format: Literal["svg", "pdf"] = "svg",
    ) -> None:
        """The report, the JSON, the tables, and each figure as PNG and in `figure_format`."""
        from .export import write_result

        if figure_format not in ("svg", "pdf"):
            raise InputError(f"figure_format must be 'svg' or 'pdf', not {figure_format!r}.")
        subjects = self._per_subject() if per_subject else None
        write_result(Path(folder), self._document, subjects, figure_format)

    def _per_subject(self) -> pd.DataFrame:
        if self._document["hidden"]:
            raise InputError("With min_count a result holds no subjects. Estimate without it.")
        if self._subjects is None:
            raise InputError("This result was saved without per_subject=True, so has no subjects.")
        return self._subjects

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        from .report import notebook_html

        return notebook_html(self._document)


def load(path: str | os.PathLike[str]) -> Result:
    """A result from `save`, `--json` or the folder of `--out`. It needs no R."""
    source = Path(path)
    document = store.read_document(source / "result.json" if source.is_dir() else source)
    packed = document.pop("per_subject", None)
    return Result(cast(Document, document), packed and store.unpack_subjects(packed))
