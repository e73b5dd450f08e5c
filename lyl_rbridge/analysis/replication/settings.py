"""How a simulation study analyses each data set: as the paper does, or as the user says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...core.notes import DOUBTS
from ...core.options import option
from ...core.options.settings import OPTIONS
from ...core.options.values import several
from ...crossfit.workers.checkpoints import fingerprint
from ...errors import InputError, LylError, listing
from ...estimators.presets import PRESETS
from ...learners.base import Learner
from ...learners.fingerprint import fingerprint_of, unique
from ..checking import check_analysis
from ..examples.models import MODELS
from .scenario import TRIAL_SEED, TRIAL_SIZE, Design, design_of

PAPER_SETTINGS = {"cor": ("cox", 1), "corCF": ("cox", 10), "RF": ("rf", 1), "RFCF": ("rf", 10)}
_OF_THE_STUDY = {"seed", "example", "importance", "no_importance", "min_count", "accept"}
# The tables and figures are of 95% intervals, and of single covariates.
_OF_THE_STUDY |= {"confidence_level", "importance_group"}
_OF_THE_STUDY |= {name for name, declared in OPTIONS.items() if declared.operational}
_OF_THE_TRUTH = ("horizon", "cause")


@dataclass(frozen=True)
class Setting:
    """`own_key` covers all that decides the numbers of a setting of the user's."""

    name: str
    keywords: dict[str, Any]
    own_key: str | None = None
    users_code: frozenset[str] = frozenset()

    def options(self, importance: bool) -> dict[str, Any]:
        # The data mean what they say, and leaving out the unlucky draws would flatter the method.
        return self.keywords | {
            "accept": list(DOUBTS),
            "importance": importance and bool(self.covariates),
        }

    @property
    def covariates(self) -> tuple[Any, ...]:
        return () if (given := self.keywords["covariates"]) is None else several(given)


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
    return named_setting(design_of("paper"), name).keywords


def chosen_settings(
    design: Design, given: str | Sequence[str] | Mapping[str, Any], n: int, importance: bool
) -> list[Setting]:
    """What is the user's own is tried on a draw of at least `n` rows."""
    if isinstance(given, Mapping):
        settings = [_own_setting(design, name, keywords) for name, keywords in given.items()]
    else:
        names = [given] if isinstance(given, str) else list(given)
        if not all(isinstance(name, str) for name in names):
            raise InputError("`settings` is a list of names, or a dict of {name: keywords}.")
        settings = [named_setting(design, name) for name in dict.fromkeys(names)]
    if not (design.is_own or isinstance(given, Mapping)):
        return settings
    trial = design.draw(max(n, TRIAL_SIZE), TRIAL_SEED)
    return [_tried(one, trial, importance) for one in settings]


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
                f"The setting {name} uses the paper's formulas. For the model {design.name!r}, "
                f"give {option('settings')} such as cox."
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
            f"The setting {name!r} gives {listing(fixed)}, which a setting cannot change. "
            "Leave it out."
        )
    # Before any check, which leaves its findings on a learner.
    return Setting(
        name, keywords, fingerprint_of(dict(sorted(keywords.items()))).settings or unique()
    )


def _tried(setting: Setting, trial: pd.DataFrame, importance: bool) -> Setting:
    """On one data set, so that a mistake is told at once and not by every replicate."""
    try:
        learners = check_analysis(trial, setting.options(importance)).estimator.learners
    except LylError as error:
        place = f"In the setting {setting.name!r}, on a draw of {len(trial):,} rows"
        error.args = (f"{place}: {error}",)
        raise
    own = sorted({repr(one.identity()) for one in learners.parts(Learner) if one.is_users_own})
    key = setting.own_key and fingerprint(setting.own_key, own, sorted(learners.users_code))
    return replace(setting, own_key=key, users_code=learners.users_code)
