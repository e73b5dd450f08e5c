"""The options of an analysis. Each is a keyword of `estimate` and a flag of `lyl estimate`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

from ...errors import InputError, listing, suggestion
from ..limits import require_within
from ..seeds import DEFAULT_SEED
from . import EVERYONE, POPULATIONS, option
from .conflicts import OF_COVARIATES, conflicts, unmet_needs
from .declaration import (
    Option,
    choice,
    column,
    columns,
    declare,
    levels,
    mapping,
    named,
    switch,
    whole,
)
from .reading import SPELLING_OPTIONS, Reading
from .rules import Rule, columns_in, listed_columns, parse_rule
from .values import OWN_CHECKS, check_magnitude, several, whole_number

if TYPE_CHECKING:
    from ..types import FilePath, Horizon, Level, Name, Origin

DEFAULT_FOLDS = 10
DEFAULT_IMPUTATIONS = 20
THE_REST = "*"


@dataclass
class Settings:
    """A field here is all that an option needs. `make generate` then writes its keyword."""

    example: str | None = named(
        "a built-in data set: colon, mgus2, rotterdam, pbc or paper", heading="data"
    )
    time: Name | None = column("the column of follow-up times")
    start: Name | None = column("the column of entry dates, in place of follow-up times")
    end: Name | None = column("the column of exit dates, in place of follow-up times")
    status: Name | None = column("the column that says how follow-up ended")
    event: dict[str, Name] = mapping(
        "a cause, and the column of its dates or times, blank if it never happened",
        "Mapping[str, Name]",
        "NAME=COL",
        example_key="stroke",
    )
    treatment: Name | None = column("the column of arms")
    treatment_start: Name | None = column(
        "the column of when treatment began, blank if never, in place of the arms"
    )
    landmark: Horizon | None = declare(
        "start the clock at this time, among those followed beyond it", "Horizon", "T"
    )
    where: tuple[str, ...] = declare(
        "a rule for who is eligible, such as `age >= 18`",
        "OneOrMore[str]",
        "RULE",
        form="repeated",
        default=(),
    )
    id: Name | None = column("the column that identifies people, to check that none has two rows")
    weights: Name | None = column(
        "the column of sampling weights: how many people a row stands for"
    )
    horizon: tuple[Horizon, ...] = declare(
        "the times up to which losses are counted, in the time unit or else that of the times",
        "OneOrMore[Horizon]",
        "T[,T]",
        form="numbers",
        default=(),
    )
    covariates: tuple[Name, ...] = columns("the columns to adjust for")
    unadjusted: bool = switch("use no covariates: the Aalen-Johansen estimate per arm")
    randomised: bool = switch("treatment was assigned at random, so adjust only for precision")
    treated: tuple[Level, ...] = levels("the treated arms (all but the control)")
    control: Level | None = declare("the arm to compare with", "Level", "LEVEL")
    censored: tuple[Level | None, ...] = declare(
        'the statuses that mean censored; "" is a blank, as is None in Python',
        "OneOrMore[Level | None]",
        "LEVEL",
        form="repeated",
        default=(),
        unset="()",
    )
    lost: tuple[Level, ...] = levels(
        "the statuses that mean lost to follow-up: censored, with a sensitivity analysis"
    )
    merge_causes: dict[str, tuple[Level, ...]] = mapping(
        "causes made of levels, prefixes (`I21*`) or ranges (`I00-I99`), or with `*` of the rest",
        "Mapping[str, OneOrMore[Level]]",
        "NAME=A,B",
        example_key="cvd",
    )
    missing: str = choice(
        "whether missing values are refused, dropped or imputed. Only covariates are imputed: "
        "impute-or-drop drops the rows that lack anything else",
        ("error", "drop", "impute", "impute-or-drop"),
        default="error",
        unset="None",
    )
    blank_means: dict[str, Level] = mapping(
        "what a blank stands for in a covariate or the treatment",
        "Mapping[str, Level]",
        "COL=VALUE",
        example_key="diabetes",
    )
    imputations: int | None = whole(
        f"how many times to impute ({DEFAULT_IMPUTATIONS})", lowest=2, counts="imputations"
    )
    imputation_column: Name | None = column("the column that numbers your own stacked imputations")
    categorical: tuple[Name, ...] = columns("covariates whose numbers are codes of levels")
    accept: tuple[str, ...] = declare(
        "a kind of doubt about the data that you have checked, so that the run may go on",
        "OneOrMore[str]",
        "KIND",
        form="repeated",
        default=(),
    )

    stop: Name | None = column(
        "the column of when people left their arm's treatment, blank if never: the effect is then "
        "per protocol",
        heading="per-protocol effects",
    )
    varying: tuple[Name, ...] = columns(
        "time-varying covariates, whose last value is carried forward"
    )
    history: object = declare("a table of their dated rows for each id", "Data", "FILE")
    history_time: Name | None = column("its column of times, or dates")
    interval: Horizon | None = declare(
        "the length of the outcome models' periods (about a twelfth of the horizon)", "Horizon", "T"
    )

    encoding: str | None = named(
        "a file's encoding, if it is not detected", heading="reading a file"
    )
    decimal: str | None = choice("the decimal mark, if it is ambiguous", (".", ","))
    date_format: str | None = declare(
        "the dates' format, such as %d/%m/%Y, if it is ambiguous", "str", "FORMAT"
    )
    date_origin: Origin | None = declare(
        "day 0 of dates that are numbers: excel, stata, sas, r or a date", "Origin", "DATE"
    )
    sheet: str | None = named("which sheet, data frame or file in a zip, if several could serve")
    na_values: tuple[Level, ...] | None = declare(
        "all the spellings of a missing value; age=999 is for one column",
        "OneOrMore[Level] | Mapping[str, OneOrMore[Level]]",
        "A,B",
        form="list",
    )

    learners: str | None = named(
        "auto (the default, a super learner), cox, rf, rf-oob or ranger", heading="learners"
    )
    formula: dict[str, str] = mapping(
        "a model's right-hand side, for a cause, censoring, treatment or stop",
        "Mapping[str, str] | Mapping[int, str]",
        "TARGET=RHS",
        example_key="censoring",
    )
    nuisance: dict[str, object] = mapping(
        "another learner, such as rfsrc(mtry=2), for a cause, censoring, treatment or stop",
        "Mapping[str, object] | Mapping[int, object]",
        "TARGET=LEARNER",
        example_key="censoring",
    )
    metalearner: str | None = choice(
        "S for one hazard model of all arms, T for one each", ("S", "T")
    )
    folds: int | None = whole(
        f"the number of folds ({DEFAULT_FOLDS}); 1 for no cross-fitting", lowest=1, counts="folds"
    )
    fold_column: Name | None = column("the column of your own folds")
    repeats: int = whole(
        "repeat the cross-fitting, and take the median", lowest=1, default=1, counts="repeats"
    )
    grid: int | None = whole(
        "the most time points (50 in all; with cox or rf, 100 for each horizon)",
        lowest=2,
        counts="time points",
    )
    min_probability: float | None = declare(
        "the bound on the probabilities in inverse probability weights (0.01)", "float", "P"
    )
    seed: int | None = whole(f"fixes every random choice ({DEFAULT_SEED})", lowest=0)

    cause: tuple[Level, ...] = levels(
        "the cause that leads (the commonest), and those for which covariates are ranked "
        "(the first; or all)",
        heading="what to estimate",
    )
    desired: tuple[Level, ...] = levels(
        "a cause that is a good event, such as recovery: the time after it is gained"
    )
    no_importance: bool = switch("estimate the effects only")
    importance_group: dict[str, tuple[Name, ...]] = mapping(
        "covariates whose importance is estimated and tested together",
        "Mapping[str, OneOrMore[Name]]",
        "NAME=A,B",
        example_key="diagnosis",
    )
    population: str = choice("over whom effects are averaged", POPULATIONS, default=EVERYONE)
    separable: bool = switch(
        "split each effect into that on the cause itself, and that through the competing ones"
    )
    by: tuple[Name, ...] = declare(
        "columns whose subgroups get their own effects; they are adjusted for too",
        "OneOrMore[Name]",
        "A,B",
        form="repeated",
        default=(),
    )
    along: tuple[Name, ...] = columns(
        "covariates along whose values the effect is drawn as a curve"
    )
    benefit: bool = switch("learn each person's effect, test those predictions, and keep the model")
    benchmark: tuple[Name, ...] = columns("covariates against which hidden confounding is measured")
    cluster: Name | None = column("the column of clusters, such as families or clinics")
    intervals: str = choice(
        "guarded against few events and few clusters, or the paper's plain ones",
        ("guarded", "plain"),
        default="guarded",
    )
    confidence_level: float = declare("of every interval and band", "float", "P", default=0.95)
    time_unit: str | None = named("such as days or years; dates and durations are converted to it")

    title: str | None = declare("the report's title", "str", "TEXT", heading="wording")
    label: dict[str, str] = mapping(
        "words for a column, cause, level or rule, in text and figures; `COL:LEVEL` names one "
        "column's level",
        "Mapping[str, str] | Mapping[int, str]",
        "NAME=TEXT",
        example_key="sbp",
    )

    jobs: int | None = whole(
        "worker processes, at most the available cores (all of them)",
        lowest=1,
        heading="running and output",
        operational=True,
    )
    scheduler: object = declare(
        "the address of a Dask scheduler, or in Python a client",
        "object",
        "ADDRESS",
        operational=True,
    )
    strict: bool = switch("refuse an environment that differs from the lock")
    out: FilePath | None = declare(
        "a folder for the results and the report", "FilePath", "DIR", operational=True
    )
    checkpoints: FilePath | None = declare(
        "a folder that keeps the fits for later runs; they hold values for each person",
        "FilePath",
        "DIR",
        operational=True,
    )
    min_count: int | None = whole("hide whatever rests on fewer subjects, for export", lowest=2)
    per_subject: bool = switch("also write each subject's values to the folder", operational=True)
    figure_format: Literal["svg", "pdf"] | None = choice(
        "the format of each figure, beside its PNG (svg)", ("svg", "pdf"), operational=True
    )
    no_progress: bool = switch("show no progress bar", operational=True)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Settings:
        options = {name: value for name, value in options.items() if value is not None}
        if "importance" in options:
            unwanted = not options.pop("importance")
            options["no_importance"] = unwanted or options.get("no_importance", False)
        for name in options.keys() - OPTIONS.keys():
            raise InputError(f"There is no option {name!r}. {suggestion(name, OPTIONS)}")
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
    def seed_used(self) -> int:
        return DEFAULT_SEED if self.seed is None else self.seed

    @property
    def fold_count(self) -> int:
        return 1 if self.unadjusted else self.folds or DEFAULT_FOLDS

    @property
    def arm_column(self) -> Name:
        return self.treatment_start if self.treatment is None else self.treatment

    @property
    def rules(self) -> dict[str, Rule]:
        return {text: parse_rule(text) for text in self.where}

    @property
    def rule_columns(self) -> list[Name]:
        return [name for rule in self.rules.values() for name in columns_in(rule)]

    @property
    def dated_columns(self) -> list[Name]:
        """Those that say when something happened, and are blank for never."""
        of_treatment = dict.fromkeys([self.treatment_start, self.stop])  # which may be one
        return [one for one in (*self.event.values(), *of_treatment) if one is not None]

    @property
    def outcome_columns(self) -> list[Name]:
        """Those that are not known at time zero."""
        names = [self.time, self.end, self.status, *self.dated_columns]
        return [one for one in names if one is not None]

    @property
    def modelled_columns(self) -> list[Name]:
        """The follow-up, the status and the treatment, and then the covariates."""
        outcome = [self.time, self.start, self.end, self.status, self.treatment]
        outcome += self.dated_columns
        return [name for name in (*outcome, *self.covariates) if name is not None]

    @property
    def date_columns(self) -> list[Name]:
        return [] if self.start is None else [self.start, self.end, *self.dated_columns]

    @property
    def label_columns(self) -> list[Name]:
        names = [*self.date_columns, self.status, self.treatment, *self.by, *self.categorical]
        names += [self.fold_column, self.cluster, self.id, self.imputation_column]
        names += self.dated_columns  # so that a blank can be told from other missing values
        for rule in self.rules.values():
            names += [
                name
                for name, is_text in listed_columns(rule).items()
                if is_text or name not in self.covariates
            ]
        return [one for one in names if one is not None]

    @property
    def columns(self) -> list[Name]:
        """All that are read. Some options name no further column, but one of the covariates."""
        known = [*self.modelled_columns, *self.label_columns, *self.rule_columns]
        for name, declared in OPTIONS.items():
            if declared.accepts in ("Name", "OneOrMore[Name]") and name not in (
                *OF_COVARIATES,
                "history_time",
            ):
                value = getattr(self, name)
                given = value if declared.takes_several else [value]
                known += [one for one in given if one is not None and one not in known]
        return known

    @property
    def reading(self) -> Reading:
        spelling = {name: getattr(self, name) for name in SPELLING_OPTIONS}
        return Reading(
            self.columns,
            self.label_columns,
            self.date_columns,
            self.id,
            blank_for_never=self.dated_columns,
            **spelling,
        )

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        values = {one: getattr(self, one.name) for one in fields(self)}
        return {one.name: value for one, value in values.items() if value not in (one.default, {})}

    def _check_values(self) -> None:
        for name in OPTIONS:
            setattr(self, name, checked_option(name, getattr(self, name)))

    def _check_roles(self) -> None:
        if self.status is None and not self.event:
            raise InputError(
                f"{option('status')} is needed: name its column. Or give each cause's dates with "
                f"{option('event')}."
            )
        if self.arm_column is None:
            raise InputError(f"{option('treatment')} is needed: name its column.")
        if not self.horizon:
            raise InputError(
                f"{option('horizon')} is needed: the time up to which losses are counted."
            )
        dates = (self.start is not None) + (self.end is not None)
        if dates != (2 if self.time is None else 0):
            raise InputError(
                f"Give the follow-up either as {option('time')}, or as {option('start')} and "
                f"{option('end')}."
            )
        if bool(self.covariates or self.varying) == bool(self.unadjusted):
            raise InputError(
                f"Give either {option('covariates')} to adjust for, or "
                f"{option('unadjusted', True)}."
            )

    def _check_combinations(self) -> None:
        given = self.given()
        for found in (*conflicts(given), *unmet_needs(given)):
            raise InputError(found.message)
        for name in ("per_subject", "figure_format"):
            if name in given and self.out is None:
                raise InputError(f"{_spelt(name)} writes a file, so it needs {option('out')}.")


OPTIONS: dict[str, Option] = {one.name: one.metadata["option"] for one in fields(Settings)}
DEFAULTS = {one.name: one.default for one in fields(Settings)}


def checked_option(name: str, value: Any) -> Any:
    """The value as a field holds it. All that does not rest on other options is checked here."""
    declared = OPTIONS[name]
    if value is None:
        return None
    if declared.accepts not in ("Data", "object") and name != "nuisance":
        check_magnitude(value, option(name))
    if name == "na_values" and isinstance(value, Mapping):
        value = [f"{column}={one}" for column, some in value.items() for one in several(some)]
    if declared.takes_several:
        value = several(value)
    if declared.form == "mapping":
        if not isinstance(value, Mapping):
            raise InputError(f"{name} must be a dict such as {{{declared.example_key!r}: ...}}.")
        value = {str(key): one for key, one in value.items()}
    if declared.choices and value not in declared.choices:
        choices = listing(declared.choices)
        raise InputError(f"{option(name)} must be one of {choices}, not {value!r}.")
    if declared.lowest is not None:
        value = whole_number(name, value, declared.lowest)
    if declared.counts is not None:
        require_within(value, declared.counts, option(name), "Give fewer.")
    return OWN_CHECKS[name](value) if name in OWN_CHECKS else value


def _spelt(name: str) -> str:
    return option(name, True if OPTIONS[name].form == "switch" else None)
