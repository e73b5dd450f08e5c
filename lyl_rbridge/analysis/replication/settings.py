"""How a simulation study analyses each data set: as the paper does, or as the user says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...core.notes import DOUBTS
from ...core.options.settings import OPTIONS
from ...crossfit.workers.checkpoints import fingerprint
from ...errors import InputError, LylError, listing
from ...estimators.presets import PRESETS
from ..checking import check_analysis
from ..examples.models import MODELS
from .scenario import TRIAL_SEED, TRIAL_SIZE, Design, design_of

PAPER_SETTINGS = {"cor": ("cox", 1), "corCF": ("cox", 10), "RF": ("rf", 1), "RFCF": ("rf", 10)}
_OF_THE_STUDY = {"seed", "example", "importance", "no_importance", "min_count", "accept"}
_OF_THE_STUDY |= {"confidence_level"}  # the tables and figures are of 95% intervals
_OF_THE_STUDY |= {name for name, declared in OPTIONS.items() if declared.operational}
_OF_THE_TRUTH = ("horizon", "cause")


@dataclass(frozen=True)
class Setting:
    """`own_key` covers all that decides the numbers of a setting of the user's."""

    name: str
    keywords: dict[str, Any]
    own_key: str | None = None
    users_code: frozenset[str] = frozenset()


def paper_setting(name: str) -> dict[str, Any]:
    """The keywords of `estimate` with which the paper analyses the data of `simulate("paper")`.

    With a replicate's `n` and `seed`, they give its rows of `replicates.csv` again.

    Parameters
    ----------
    name
        cor, corCF, RF or RFCF.

    Examples
    --------
    >>> data = lyl.simulate("paper", 250, seed=7)
    >>> result = lyl.estimate(data, **lyl.paper_setting("cor"), seed=7)
    >>> result.provenance["settings"]["folds"]
    1
    """
    if name not in PAPER_SETTINGS:
        raise InputError(f"The paper has no setting {name!r}. It has {listing(PAPER_SETTINGS)}.")
    keywords = named_setting(design_of("paper"), name).keywords
    return keywords | {"covariates": list(keywords["covariates"])}


def settings_of(design: Design, given: str | Sequence[str] | Mapping[str, Any]) -> list[Setting]:
    if isinstance(given, Mapping):
        return [_own_setting(design, name, keywords) for name, keywords in given.items()]
    names = [given] if isinstance(given, str) else list(given)
    if not all(isinstance(name, str) for name in names):
        raise InputError("`settings` is a list of names, or a dict of {name: keywords}.")
    settings = [named_setting(design, name) for name in dict.fromkeys(names)]
    if design.name not in MODELS:
        for setting in settings:
            _tried(design, setting.name, setting.keywords)
    return settings


def named_setting(design: Design, name: str) -> Setting:
    if name in PRESETS:
        return Setting(name, design.keywords | {"learners": name})
    if name not in PAPER_SETTINGS:
        raise InputError(
            f"There is no setting {name!r}. The paper's are {', '.join(PAPER_SETTINGS)}, and the "
            f"presets are {', '.join(PRESETS)}. In Python, a dict gives settings of your own."
        )
    learners, folds = PAPER_SETTINGS[name]
    keywords = {"learners": learners, "folds": folds, "intervals": "plain"}
    if learners == "cox":
        if design.name != "paper":
            raise InputError(
                f"{name} uses the paper's formulas. For the model {design.name!r}, use cox."
            )
        keywords["formula"] = dict(MODELS["paper"].correct_formulas)
    return Setting(name, design.keywords | keywords)


def _own_setting(design: Design, name: str, given: Any) -> Setting:
    if not (isinstance(name, str) and isinstance(given, Mapping)):
        raise InputError(f"The setting {name!r} needs a name, and a dict of `estimate`'s keywords.")
    keywords = design.keywords | ({"covariates": None} if given.get("unadjusted") else {})
    keywords |= given
    if name in PAPER_SETTINGS:
        if keywords != (usual := named_setting(design, name)).keywords:
            raise InputError(f"{name!r} is one of the paper's settings. Give yours another name.")
        return usual
    fixed = [one for one in _OF_THE_TRUTH if keywords[one] != design.keywords[one]]
    if fixed := fixed + sorted(given.keys() & _OF_THE_STUDY):
        raise InputError(
            f"The setting {name!r} gives {listing(fixed)}, which is the same for the whole study. "
            "Leave it out."
        )
    return _tried(design, name, keywords)


def _tried(design: Design, name: str, keywords: dict[str, Any]) -> Setting:
    """On one data set, so that a mistake is told at once and not by every replicate."""
    trial = design.draw(TRIAL_SIZE, TRIAL_SEED)
    try:
        analysis = check_analysis(trial, keywords | {"accept": list(DOUBTS)})
    except LylError as error:
        error.args = (f"In the setting {name!r}, on a draw of {TRIAL_SIZE} rows: {error}",)
        raise
    # The checkpoints' key has the learners, with the code behind them.
    others = {one: value for one, value in analysis.settings.given.items() if one != "nuisance"}
    key = fingerprint(analysis.checkpoint_key, others)
    return Setting(name, keywords, key, analysis.estimator.learners.users_code)
