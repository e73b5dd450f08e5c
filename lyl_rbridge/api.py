"""`estimate`, as Python's callers and their editors see it."""

import warnings
from collections.abc import Mapping
from typing import Literal, NoReturn

from .analysis import analyse
from .errors import LylWarning
from .options.keywords import naming_keywords
from .options.types import Data, FilePath, Horizon, Level, Name, OneOrMore, Origin
from .results.delivery import answering_anyway
from .results.result import Result


def estimate(
    data: Data | None = None,
    *,
    example: str | None = None,
    time: Name | None = None,
    start: Name | None = None,
    end: Name | None = None,
    status: Name | None = None,
    treatment: Name | None = None,
    id: Name | None = None,
    weights: Name | None = None,
    horizon: OneOrMore[Horizon] | None = None,
    covariates: OneOrMore[Name] | None = None,
    unadjusted: bool = False,
    treated: OneOrMore[Level] | None = None,
    control: Level | None = None,
    censored: OneOrMore[Level | None] = (),
    merge_causes: Mapping[str, OneOrMore[Level]] | None = None,
    missing: Literal["error", "drop", "impute", "impute-or-drop"] | None = None,
    blank_means: Mapping[str, Level] | None = None,
    imputations: int | None = None,
    imputation_column: Name | None = None,
    categorical: OneOrMore[Name] | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_format: str | None = None,
    date_origin: Origin | None = None,
    sheet: str | None = None,
    na_values: OneOrMore[Level] | Mapping[str, OneOrMore[Level]] | None = None,
    learners: str | None = None,
    formula: Mapping[str, str] | Mapping[int, str] | None = None,
    nuisance: Mapping[str, object] | Mapping[int, object] | None = None,
    metalearner: Literal["S", "T"] | None = None,
    folds: int | None = None,
    fold_column: Name | None = None,
    repeats: int = 1,
    grid: int | None = None,
    min_probability: float | None = None,
    seed: int | None = None,
    cause: OneOrMore[Level] | None = None,
    importance: bool = True,
    no_importance: bool = False,
    population: Literal["everyone", "treated", "control", "overlap"] = "everyone",
    separable: bool = False,
    by: OneOrMore[Name] | None = None,
    benchmark: OneOrMore[Name] | None = None,
    cluster: Name | None = None,
    intervals: Literal["guarded", "plain"] = "guarded",
    time_unit: str | None = None,
    jobs: int | None = None,
    scheduler: object = None,
    strict: bool = False,
    out: FilePath | None = None,
    min_count: int | None = None,
    per_subject: bool = False,
    figure_format: Literal["svg", "pdf"] | None = None,
    no_progress: bool = False,
    **misspelt: NoReturn,
) -> Result:
    """Estimate a treatment's effect on the time lost to each cause, and what modifies it.

    Bad input raises `InputError`. Reasons for doubt are raised as `LylWarning`, and kept in
    `result.warnings`. Each keyword is a flag of `lyl estimate`.

    Parameters
    ----------
    data, example
        A data frame or a file's path, with a row for each subject; or a built-in data set.
    time, start, end
        The column of follow-up times, or those of entry and exit dates.
    status, censored, merge_causes
        The column that says how follow-up ended, and its levels that mean censored (None for a
        blank). `{"cvd": ["I21*", "I60-I69"], "other": "*"}` names and merges causes.
    treatment, treated, control
        The column of arms. Each treated one, by default all, is compared with the control.
    horizon, time_unit
        The times up to which losses are counted, and the unit to which durations are converted.
    covariates, categorical, unadjusted
        The columns to adjust for, and those whose numbers are codes. Or no adjustment.
    id, cluster
        The column that identifies people, to check that none has two rows, and that of clusters.
    weights
        The column of sampling weights: how many people each row stands for.
    missing, na_values
        Whether missing values are refused, dropped or imputed, and all spellings of one. Only
        covariates are imputed: "impute-or-drop" drops the rows that lack anything else.
    blank_means
        What a blank stands for in a covariate or the treatment, as in `{"diabetes": "N"}`.
    imputations, imputation_column
        How many times to impute (20), or the column that numbers your own stacked imputations.
    encoding, decimal, date_format, date_origin, sheet
        How to read a file, where that is not evident.
    learners, formula, nuisance, metalearner
        The preset: auto, cox, rf, rf-oob or ranger. Formulas and learners of your own, keyed by a
        cause, "censoring" or "treatment". "S" for one hazard model of all arms, "T" for one each.
    folds, fold_column, repeats, seed
        The number of folds (10) or a column of your own, how often to redraw them, and the seed.
    grid, min_probability
        The most time points for a horizon, and the bound on probabilities in weights.
    cause, importance, no_importance
        The cause that leads (the commonest), which is also that for which covariates are ranked
        (the first, or "all"), and whether they are.
    population, by
        Over whom effects are averaged, and columns whose subgroups get their own effects.
    separable
        Split each effect into that on the cause itself, and that through the competing ones.
    benchmark
        Covariates. For each, how far hidden confounding as strong as it could move the effects.
    intervals
        Guarded against few events, or the paper's plain ones.
    jobs, scheduler, no_progress
        The number of worker processes or a Dask cluster, and whether to hide the progress bar.
    strict
        Refuse an R environment that differs from the lock.
    min_count
        Hide every count and estimate that rests on fewer subjects, and anyone's own values.
    out, per_subject, figure_format
        A folder for the report, tables and checkpoints, whether to add each subject's values, and
        the format in which each figure is written beside its PNG ("svg").

    Examples
    --------
    >>> result = lyl.estimate(cohort, time="days", status="outcome", treatment="drug",
    ...                       covariates=["age", "sex"], horizon=1826, seed=1)
    >>> result.effects
    """
    options = dict(locals())
    del options["data"], options["misspelt"]
    if censored is None:
        options["censored"] = [None]
    with answering_anyway(), naming_keywords():
        result = analyse(data, {**options, **misspelt})
    for text in result.warnings:
        warnings.warn(text, LylWarning, stacklevel=2)
    return result
