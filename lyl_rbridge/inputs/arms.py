"""Which level is treated, and which is the control."""

from typing import Any

from ..errors import InputError, listing
from .labels import Labels, require_level
from .names import folded

_TREATED = {"1", "true", "yes", "y", "treated", "treatment", "active", "exposed", "intervention"}
_CONTROL = {"0", "false", "no", "n", "untreated", "control", "placebo", "unexposed", "none"}
# These need their opposite beside them: 0 against 2, or n against m, says nothing.
_ONLY_IN_PAIRS = {"0", "n"}


def choose_arms(labels: Labels, treated: Any, control: Any, column: Any) -> tuple[str, str]:
    """The control arm and the treated arm."""
    levels = labels.levels
    if len(levels) < 2:
        held = f"only one arm, {levels[0]!r}" if levels else "no values"
        raise InputError(f"{column!r} has {held}. Two arms are needed for a comparison.")
    if treated is not None:
        treated = require_level(treated, levels, labels.aliases, "--treated", column)
    if control is not None:
        control = require_level(control, levels, labels.aliases, "--control", column)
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
