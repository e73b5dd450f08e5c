"""Putting a fit's tables, diagnostics and warnings together."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from ..cohort.build import Selection
from ..cohort.varying import stand_ins
from ..core.document import Diagnostics, Provenance, Row
from ..core.document.tables import TABLES, WITH_CRUDE
from ..core.notes import Note, gather_notes, note
from ..core.notes.grouping import grouped_warnings, warning_details
from ..core.options import EVERYONE
from ..core.options.settings import Settings
from ..core.types import plain
from ..errors import LearnerError
from ..estimators.scoring import stratified
from ..inference.adherence import adherence_tables
from ..inference.benefit import benefit_tables, stored_model
from ..inference.curves import curve_rows
from ..inference.description import baseline_rows
from ..inference.diagnostics.cautions import (
    note_cautions,
    note_doubtful_adherence,
    note_few_imputations,
)
from ..inference.diagnostics.dominance import note_dominating_rows
from ..inference.diagnostics.measures import diagnostics
from ..inference.effect_curves import effect_curve_rows
from ..inference.effects import effect_tables, failure, other_effect_rows
from ..inference.importance import importance_tables
from ..inference.rates import hazard_ratio_rows, rate_rows
from ..inference.scored import Fit
from ..inference.sensitivity import loss_sensitivity_rows, sensitivity_tables
from ..inference.separable import separable_tables
from ..inference.subgroups import subgroup_tables
from ..method.extensions.effect_model import Benefit
from ..results.disclosure import hide_small_counts
from ..results.result import Result
from ..results.store import FIRST_FORMAT, FORMAT, OPTIONS_OF_FORMAT_3, SECOND_FORMAT, THIRD_FORMAT
from .named_covariates import numbers_along
from .provenance import lead_cause

Tables = dict[str, list[Row]]


def tables_and_diagnostics(
    fit: Fit,
    crude: Fit | None,
    without: dict[str, Fit],
    benefit: Benefit | None,
    selection: Selection,
    settings: Settings,
) -> tuple[Tables, Diagnostics]:
    """`without` has a fit that lacks each benchmark. A table that fails is left out."""
    if failed := failure(fit):
        with gather_notes() as likely_causes:
            note_dominating_rows(fit, selection)
        raise LearnerError(" ".join([failed, *map(str, likely_causes)]))
    cohort, tables = fit.cohort, effect_tables(fit)
    tables["flow"] = selection.flow
    found = diagnostics(fit, tables["effects"])
    with _optional("checks"):
        note_cautions(fit, found, tables["arms"], tables["risks"], settings.randomised)
        note_dominating_rows(fit, selection)
    with _optional("importance"):
        tables.update(importance_tables(fit.about_everyone))
    with _optional("subgroups"):
        tables.update(
            subgroup_tables({name: _fit_for_subgroups(fit, name) for name in cohort.groups})
        )
    with _optional("effect curves"):
        tables["effect_curves"] = effect_curve_rows(fit, numbers_along(cohort, settings))
    if benefit is not None:
        with _optional("tests of the predictions"):
            tables.update(benefit_tables(fit.about_everyone, benefit))
    with _optional("curves"):
        tables["curves"] = curve_rows(fit)
    with _optional("separable effects"):
        tables.update(separable_tables(fit))
    with _optional("other causes together"):
        tables["other_effects"] = other_effect_rows(fit, lead_cause(cohort, settings))
    with _optional("rates"):
        tables["rates"] = rate_rows(fit)
        if cohort.strategy.is_decided_at_time_zero:
            tables["hazard_ratios"] = hazard_ratio_rows(fit)
    with _optional("adherence"):
        tables.update(adherence_tables(fit))
        note_doubtful_adherence(fit, tables, bool(settings.varying))
    if not settings.randomised:
        with _optional("sensitivity"):
            tables.update(sensitivity_tables(fit, tables, without))
    with _optional("loss to follow-up"):
        tables["loss_sensitivity"] = loss_sensitivity_rows(fit)
    with _optional("crude estimates"):
        unadjusted = effect_tables(crude) if crude else {}
        tables.update({f"crude_{name}": unadjusted.get(name, []) for name in WITH_CRUDE})
    with _optional("baseline table"):
        tables["baseline"] = baseline_rows(cohort, cohort.weights)
        if not settings.randomised:
            tables["weighted_baseline"] = baseline_rows(
                cohort, fit.typical([one.weights.own for one in fit.repeats])
            )
    with _optional("checks"):
        differences = [row for row in tables["effects"] if row["contrast"] == "difference"]
        note_few_imputations(len(cohort.completed), differences + tables.get("importance", []))
    return tables, found


def _fit_for_subgroups(fit: Fit, name: str) -> Fit:
    if fit.cohort.covariates.columns:
        return fit
    estimand, scores = stratified(fit.estimand, fit.cohort.groups[name])
    return replace(fit, estimand=estimand, scores=[scores])


def as_result(
    fit: Fit,
    benefit: Benefit | None,
    tables: Tables,
    found: Diagnostics,
    selection: Selection,
    provenance: Provenance,
    notes: list[Note],
    permissions: int,
) -> Result:
    cohort = fit.cohort
    details = warning_details(notes)
    document: dict[str, object] = {"format": _format(fit, provenance["settings"])}
    document.update({name: tables.get(name, []) for name in TABLES})
    document.update(warnings=grouped_warnings(details), warning_details=details)
    document.update(diagnostics=found, provenance=provenance, hidden=None)
    document["benefit_model"] = benefit and {
        **stored_model(fit, benefit),
        "blank_spellings": {str(name): one for name, one in selection.blank_spellings.items()},
        "stand_ins": stand_ins(cohort),
    }
    if (fewest := provenance["settings"]["min_count"]) is not None:
        return Result(hide_small_counts(plain(document), cohort, fewest))
    return Result._of_a_run(plain(document), _per_subject(fit, selection), permissions)


def _format(fit: Fit, settings: Row) -> int:
    is_new = settings["desired"] or settings["importance_group"] or settings["stop"] is not None
    if is_new or settings["confidence_level"] != 0.95:
        return FORMAT
    if any(settings[name] not in (None, False, [], {}) for name in OPTIONS_OF_FORMAT_3):
        return THIRD_FORMAT
    cohort = fit.cohort
    is_special = len(cohort.arms) > 2 or fit.population != EVERYONE or cohort.is_weighted
    return SECOND_FORMAT if is_special or cohort.imputed or settings["min_count"] else FIRST_FORMAT


@contextmanager
def _optional(part: str) -> Iterator[None]:
    """Hours of fitting are not lost to a part that the effects do not need."""
    try:
        yield
    except Exception as error:
        leave_out(part, error)


def leave_out(part: str, error: Exception) -> None:
    """The tests replace this, so that there a part that fails raises."""
    note("part_failed", part, error=f"{type(error).__name__}: {error}")


def _per_subject(fit: Fit, selection: Selection) -> pd.DataFrame:
    """Means over the repeats, with NaN in the rows that were left out."""
    cate = np.mean([scores.cate for scores in fit.scores], axis=0)
    score = np.mean([repeat.effect_scores for repeat in fit.about_everyone.repeats], axis=0)
    keys = {"value": ["cate", "score"], "horizon": fit.horizons, "cause": fit.cohort.causes}
    if len(fit.cohort.arms) > 2:
        keys["arm"] = fit.cohort.arms[1:]
    columns = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    values = np.full((len(selection.kept), len(columns)), np.nan)
    values[selection.kept] = np.stack([cate, score]).reshape(len(columns), -1).T
    return pd.DataFrame(values, selection.index, columns)
