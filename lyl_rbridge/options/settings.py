"""The options of an analysis. Each is a keyword of `estimate` and a flag of `lyl estimate`."""

from __future__ import annotations

import datetime
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from ..errors import InputError, listing, suggestion
from ..maths.populations import EVERYONE, POPULATIONS

if TYPE_CHECKING:
    from .types import FilePath, Horizon, Level, Name, Origin

DEFAULT_FOLDS = 10
DEFAULT_IMPUTATIONS = 20
MOST_HORIZONS = 200
THE_REST = "*"
_WHOLE_FROM = {"folds": 1, "repeats": 1, "jobs": 1, "grid": 2, "seed": 0, "imputations": 2}
_WHOLE_FROM["min_count"] = 2
_CHOICES = {
    "missing": ("error", "drop", "impute", "impute-or-drop"),
    "metalearner": ("S", "T"),
    "figure_format": ("svg", "pdf"),
    "decimal": (".", ","),
    "intervals": ("guarded", "plain"),
    "population": POPULATIONS,
}
_EXAMPLE_KEYS = dict(formula="censoring", nuisance="censoring", merge_causes="cvd")
_EXAMPLE_KEYS["blank_means"] = "diabetes"


def _option(about: str, default: Any = None, many: bool = False) -> Any:
    return field(default=default, metadata={"help": about, "many": many})


def _mapping(about: str) -> Any:
    return field(default_factory=dict, metadata={"help": about, "many": False})


@dataclass
class Settings:
    example: str | None = _option("a built-in data set: colon, mgus2, rotterdam, pbc or paper")
    time: Name | None = _option("the column of follow-up times")
    start: Name | None = _option("the column of entry dates, in place of --time")
    end: Name | None = _option("the column of exit dates, in place of --time")
    status: Name | None = _option("the column that says how follow-up ended")
    treatment: Name | None = _option("the column of arms")
    id: Name | None = _option("the column that identifies people, to check that none has two rows")
    weights: Name | None = _option("the column of sampling weights")
    horizon: tuple[Horizon, ...] = _option(
        "one horizon or several, in --time-unit or else that of the times", (), many=True
    )
    covariates: tuple[Name, ...] = _option("the columns to adjust for", (), many=True)
    unadjusted: bool = _option("use no covariates: the Aalen-Johansen estimate per arm", False)
    treated: tuple[Level, ...] = _option(
        "a treated arm; may be repeated (all but the control)", (), many=True
    )
    control: Level | None = _option("the arm to compare with")
    censored: tuple[Level | None, ...] = _option(
        'a status that means censored, or "" for a blank; may be repeated', (), many=True
    )
    merge_causes: dict[str, tuple[Level, ...]] = _mapping(
        "a cause made of levels, prefixes (I21*) or ranges (I00-I99), or with * of the rest"
    )
    missing: str = _option(
        "error; drop rows with missing values; impute covariates; or impute-or-drop", "error"
    )
    blank_means: dict[str, Level] = _mapping(
        "what a blank stands for in a covariate or the treatment, such as diabetes=N"
    )
    imputations: int | None = _option(f"how many times to impute ({DEFAULT_IMPUTATIONS})")
    imputation_column: Name | None = _option("the column that numbers your own stacked imputations")
    categorical: tuple[Name, ...] = _option(
        "covariates whose numbers are codes of levels", (), many=True
    )

    encoding: str | None = _option("a file's encoding, if it is not detected")
    decimal: str | None = _option("the decimal mark, . or , if it is ambiguous")
    date_format: str | None = _option("the dates' format, such as %d/%m/%Y, if it is ambiguous")
    date_origin: Origin | None = _option(
        "day 0 of dates that are numbers: excel, stata, sas, r or a date"
    )
    sheet: str | None = _option("which sheet, data frame or file in a zip, if several could serve")
    na_values: tuple[Level, ...] | None = _option(
        "all the spellings of a missing value; age=999 is for one column", None, many=True
    )

    learners: str | None = _option("auto (the default), cox, rf, rf-oob or ranger")
    formula: dict[str, str] = _mapping(
        "a model's right-hand side, for a cause, censoring or treatment"
    )
    nuisance: dict[str, object] = _mapping(
        "another learner for one nuisance, such as censoring='rfsrc(mtry=2)'"
    )
    metalearner: str | None = _option("S for one hazard model of both arms, T for one per arm")
    folds: int | None = _option(f"the number of folds ({DEFAULT_FOLDS}); 1 for no cross-fitting")
    fold_column: Name | None = _option("the column of your own folds")
    repeats: int = _option("repeat the cross-fitting, and take the median", 1)
    grid: int | None = _option("the most time points per horizon (100; 50 when out of bag)")
    min_probability: float | None = _option("the bound on probabilities in weights (0.01)")
    seed: int | None = _option("fixes every random choice; drawn and recorded if not given")

    cause: tuple[Level, ...] = _option(
        "a cause that leads and gets importance, or all", (), many=True
    )
    no_importance: bool = _option("estimate the effects only", False)
    population: str = _option("over whom effects are averaged", EVERYONE)
    separable: bool = _option("split each effect into its direct and indirect parts", False)
    by: tuple[Name, ...] = _option("columns whose subgroups get their own effects", (), many=True)
    benchmark: tuple[Name, ...] = _option(
        "covariates against which hidden confounding is measured", (), many=True
    )
    cluster: Name | None = _option("the column of clusters, such as families or clinics")
    intervals: str = _option("guarded against few events, or the paper's plain ones", "guarded")
    time_unit: str | None = _option(
        "such as days or years; dates and durations are converted to it"
    )

    jobs: int | None = _option("worker processes, at most the available cores (all of them)")
    scheduler: object = _option("the address of a Dask scheduler, or in Python a client")
    strict: bool = _option("refuse an R environment that differs from the lock", False)
    out: FilePath | None = _option("a folder for the results, the report and checkpoints")
    min_count: int | None = _option("hide whatever rests on fewer subjects, for export")
    per_subject: bool = _option("also write each subject's values to --out", False)
    figure_format: Literal["svg", "pdf"] | None = _option("svg or pdf, beside each PNG (svg)")
    no_progress: bool = _option("show no progress bar", False)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Settings:
        options = {name: value for name, value in options.items() if value is not None}
        if "importance" in options:
            unwanted = not options.pop("importance")
            options["no_importance"] = unwanted or options.get("no_importance", False)
        if isinstance(options.get("na_values"), Mapping):
            by_column = options["na_values"].items()
            options["na_values"] = [
                f"{name}={one}" for name, some in by_column for one in several(some)
            ]
        known = {option.name: option for option in fields(cls)}
        for name, value in options.items():
            if name not in known:
                raise InputError(f"There is no option {name!r}. {suggestion(name, known)}")
            if known[name].metadata["many"]:
                options[name] = several(value)
        return cls(**options)

    def __post_init__(self) -> None:
        self._check_values()
        self._check_roles()
        self._check_combinations()

    @property
    def preset(self) -> str:
        return self.learners or "auto"

    @property
    def wants_importance(self) -> bool:
        return not (self.unadjusted or self.no_importance)

    @property
    def imputes(self) -> bool:
        return self.missing.startswith("impute")

    @property
    def fold_count(self) -> int:
        return 1 if self.unadjusted else self.folds or DEFAULT_FOLDS

    @property
    def modelled_columns(self) -> list[Name]:
        """The follow-up, the status and the treatment, and then the covariates."""
        outcome = [self.time, self.start, self.end, self.status, self.treatment]
        return [name for name in (*outcome, *self.covariates) if name is not None]

    @property
    def label_columns(self) -> list[Name]:
        """Those in which 1.10 and 1.1, or 007 and 7, may differ."""
        names = [self.start, self.end, self.status, self.treatment, *self.by, *self.categorical]
        names += [self.fold_column, self.cluster, self.id, self.imputation_column]
        return [one for one in names if one is not None]

    @property
    def columns(self) -> list[Name]:
        weights = [] if self.weights is None else [self.weights]
        return [*self.modelled_columns, *self.label_columns, *weights]

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = {option: getattr(self, option.name) for option in fields(self)}
        return {
            option.name: value
            for option, value in values.items()
            if value != option.default and value != {}
        }

    def _check_values(self) -> None:
        for name, lowest in _WHOLE_FROM.items():
            if (value := getattr(self, name)) is not None:
                setattr(self, name, whole_number(name, value, lowest))
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{flag(name)} must be one of {listing(choices)}, not {value!r}.")
        self.horizon = tuple(dict.fromkeys(map(_horizon, self.horizon)))
        if len(self.horizon) > MOST_HORIZONS:
            raise InputError(f"Give at most {MOST_HORIZONS} horizons.")
        bound = self.min_probability
        if bound is not None and not (_is_number(bound) and 0 < bound < 0.5):
            raise InputError(f"--min-probability must lie between 0 and 0.5, not {bound!r}.")
        if not isinstance(self.learners, (str, type(None))):
            raise InputError(
                "learners names a preset. Give your own as nuisance={target: learner}."
            )
        for name, key in _EXAMPLE_KEYS.items():
            if not isinstance(given := getattr(self, name), Mapping):
                raise InputError(f"{name} must be a dict such as {{{key!r}: ...}}.")
            setattr(self, name, {str(target): value for target, value in given.items()})
        self.merge_causes = {name: several(one) for name, one in self.merge_causes.items()}

    def _check_roles(self) -> None:
        for name in ("status", "treatment"):
            if getattr(self, name) is None:
                raise InputError(f"{flag(name)} is needed: name its column.")
        if not self.horizon:
            raise InputError("--horizon is needed: the time up to which losses are counted.")
        dates = (self.start is not None) + (self.end is not None)
        if dates != (2 if self.time is None else 0):
            raise InputError("Give the follow-up either as --time, or as --start and --end.")
        if bool(self.covariates) == bool(self.unadjusted):
            raise InputError("Give either --covariates to adjust for, or --unadjusted.")

    def _check_combinations(self) -> None:
        given = self.given()
        fitting = ("learners", "formula", "nuisance", "metalearner", "fold_column", "repeats")
        excluded = {
            "unadjusted": (*fitting, "benchmark", *(["folds"] if self.folds != 1 else [])),
            "imputation_column": ("unadjusted", "imputations"),
            "fold_column": ("folds", "repeats"),
            "min_count": ("per_subject",),
            "time": ("date_format", "date_origin"),
        }
        for name, others in excluded.items():
            for other in others:
                if given.get(name, False) is not False and other in given:
                    raise InputError(f"{flag(other)} has no use with {flag(name)}. Leave one out.")
        if self.imputes and (self.unadjusted or self.imputation_column is not None):
            other = "--unadjusted" if self.unadjusted else "--imputation-column"
            raise InputError(f"--missing impute has no use with {other}. Leave one out.")
        if self.imputations is not None and not self.imputes:
            raise InputError("--imputations needs --missing impute.")
        if self.unadjusted and self.population != EVERYONE:
            raise InputError(
                "--population needs --covariates: without them, the arms are taken to be alike."
            )
        for name in ("per_subject", "figure_format"):
            if name in given and self.out is None:
                raise InputError(f"{flag(name)} writes a file, so it needs --out.")


def _horizon(value: Any) -> float | datetime.timedelta:
    """A timedelta becomes a number, and the horizons are sorted, once the unit is known."""
    import numpy as np  # both are too slow for --help
    import pandas as pd

    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        try:
            if (duration := pd.Timedelta(value)) > pd.Timedelta(0):
                return duration
        except ValueError:
            raise InputError(f"The horizon {value} has no fixed length. Give it in days.") from None
    elif _is_number(value) and value > 0:
        return float(value)
    raise InputError(f"A horizon must be a positive number or timedelta, not {str(value)!r}.")


def several(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def whole_number(name: str, value: Any, lowest: int) -> int:
    if not (_is_number(value) and value == int(value) and value >= lowest):
        raise InputError(f"{flag(name)} must be a whole number from {lowest}, not {value!r}.")
    return int(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
