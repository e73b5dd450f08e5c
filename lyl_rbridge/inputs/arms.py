"""Which levels are treated, and which is the control."""

from collections.abc import Sequence

from ..errors import InputError, concerning, listing
from ..notes.about_data import blank_remedy
from ..options.spelling import option
from ..options.types import Level, Name
from .blanks import only_value
from .labels import Labels, require_level
from .limits import require_within
from .names import folded

_TREATED = {"1", "true", "yes", "y", "treated", "treatment", "active", "exposed", "intervention"}
_CONTROL = {"0", "false", "no", "n", "untreated", "control", "placebo", "unexposed", "none"}
# These need their opposite beside them: 0 against 2, or n against m, says nothing.
_ONLY_IN_PAIRS = {"0", "n"}


@concerning("arms")
def choose_arms(
    labels: Labels, treated: Sequence[Level], control: Level | None, column: Name
) -> tuple[str, ...]:
    """The control arm, and then the treated."""
    levels = labels.levels
    if len(levels) < 2:
        held = f"only one arm, {levels[0]!r}" if levels else "no values"
        remedy = f" {blank_remedy(column, levels[0])}" if only_value(labels) else ""
        raise InputError(f"{column!r} has {held}. Two arms are needed for a comparison.{remedy}")
    named = [
        require_level(one, levels, labels.aliases, option("treated"), column) for one in treated
    ]
    if control is not None:
        control = require_level(control, levels, labels.aliases, option("control"), column)
        if control in named:
            raise InputError(
                f"{option('treated')} and {option('control')} are both {control!r}. Name two arms."
            )
        arms = tuple(dict.fromkeys([control, *(named or levels)]))
        require_within(len(arms), "arms", repr(column), f"Pick some with {option('treated')}.")
        return arms
    if len(levels) > 2 or len(set(named)) > 1:
        raise InputError(
            f"{column!r} has {len(levels):,} arms: {listing(levels)}. Say with "
            f"{option('control')} which one the others are compared with. {option('treated')} "
            "then picks among them."
        )
    for first, second in (levels, levels[::-1]):
        if second in named or (not named and _reads_as_control_and_treated(first, second)):
            return first, second
    raise InputError(
        f"{column!r} holds {listing(levels)}. Say which is treated with {option('treated')}."
    )


def _reads_as_control_and_treated(first: str, second: str) -> bool:
    first, second = folded(first), folded(second)
    if first in _CONTROL and second in _TREATED:
        return True
    return first in _CONTROL - _ONLY_IN_PAIRS and second not in _CONTROL
