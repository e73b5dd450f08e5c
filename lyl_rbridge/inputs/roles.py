"""Which level is treated, which is the control and which means censored."""

import re
from collections.abc import Sequence
from typing import Any

from ..errors import InputError, listing, suggestion
from ..notes import note
from .names import folded
from .table import label

_TREATED = {"1", "true", "yes", "y", "treated", "treatment", "active", "exposed", "intervention"}
_CONTROL = {"0", "false", "no", "n", "untreated", "control", "placebo", "unexposed", "none"}
_CENSORED = {"0", "false", "no", "none", "no event", "censored", "censor", "censoring", "cens"}
_CENSORED |= {"alive", "event-free", "event free"}
_SOUNDS_CENSORED = re.compile(r"cens|emigr|\balive|lost to|end of (study|follow)|withdr", re.I)
# These need their opposite beside them: 0 against 2, or n against m, says nothing.
_ONLY_IN_PAIRS = {"0", "n"}


def match_level(given: Any, levels: Sequence[str]) -> str | None:
    """The level that the user means, allowing for letter case and for 1, 1.0 and True."""
    if label(given) in levels:
        return label(given)
    matches = [level for level in levels if _meaning(level) == _meaning(label(given))]
    return matches[0] if len(matches) == 1 else None


def _meaning(text: str) -> float | str:
    word = folded(text)
    try:
        return float({"true": "1", "false": "0"}.get(word, word))
    except ValueError:
        return word


def require_level(given: Any, levels: Sequence[str], flag: str, column: Any) -> str:
    if (level := match_level(given, levels)) is None:
        raise InputError(
            f"{flag} is {label(given)!r}, which {column!r} does not hold. "
            + suggestion(label(given), levels)
        )
    return level


def choose_arms(levels: Sequence[str], treated: Any, control: Any, column: Any) -> tuple[str, str]:
    """The control arm and the treated arm."""
    if len(levels) < 2:
        held = f"only one arm, {levels[0]!r}" if levels else "no values"
        raise InputError(f"{column!r} has {held}. Two arms are needed for a comparison.")
    treated = None if treated is None else require_level(treated, levels, "--treated", column)
    control = None if control is None else require_level(control, levels, "--control", column)
    if treated is not None and control is not None:
        if treated == control:
            raise InputError(f"--treated and --control are both {treated!r}. Name two arms.")
        return control, treated
    if len(levels) > 2:
        raise InputError(
            f"{column!r} has {len(levels):,} arms: {listing(levels)}. "
            "Pick a pair with --treated and --control."
        )
    for first, second in (levels, levels[::-1]):
        if treated is None and control is None:
            fits = _reads_as_control_and_treated(folded(first), folded(second))
        else:
            fits = control == first or treated == second
        if fits:
            return first, second
    raise InputError(f"{column!r} holds {listing(levels)}. Say which is treated with --treated.")


def _reads_as_control_and_treated(first: str, second: str) -> bool:
    if first in _CONTROL and second in _TREATED:
        return True
    return first in _CONTROL - _ONLY_IN_PAIRS and second not in _CONTROL


def choose_censored(levels: Sequence[str], given: Sequence[Any], column: Any) -> tuple[str, ...]:
    """The levels that mean censored, which no row need have."""
    evident = [level for level in levels if folded(level) in _CENSORED or _meaning(level) == 0]
    if not given:
        censored: tuple[str, ...] = (_evident_censored(levels, evident, column),)
    elif len(given) == 1 and not evident and folded(given[0]) in _CENSORED:
        censored = (match_level(given[0], levels) or label(given[0]),)
    else:
        censored = tuple(require_level(one, levels, "--censored", column) for one in given)
    if doubtful := [one for one in levels if one not in censored and _SOUNDS_CENSORED.search(one)]:
        note(
            f"In {column!r}, {listing(doubtful)} was taken as a cause of failure. If it only ends "
            "follow-up, give --censored for it too."
        )
    return censored


def _evident_censored(levels: Sequence[str], evident: Sequence[str], column: Any) -> str:
    if len(evident) == 1:
        return evident[0]
    if not evident and all(isinstance(_meaning(level), float) for level in levels):
        note(
            f"{column!r} has no 0, so no one was taken as censored, and each of {listing(levels)} "
            "as a cause. If one of them means censored, as 1 does in R's coding by 1 and 2, give "
            "--censored. If no one is censored, --censored 0 says so."
        )
        return "0"
    raise InputError(
        f"{column!r} holds {listing(levels)}. Say which means censored with --censored, "
        "or give --censored none if no one is."
    )
