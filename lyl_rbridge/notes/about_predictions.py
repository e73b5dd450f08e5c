"""The wording of doubts about predictions for new people."""

from collections.abc import Callable

SENTENCES: dict[str, str | Callable[..., str]] = {
    "predictions_not_validated": "These predictions were not shown to rank people better than "
    "chance. Do not choose between people by them.",
    "outside_the_cohort": "{subject!r} lies outside the cohort's range, {low:g} to {high:g}, in "
    "{rows}. Those predictions are as for the nearest end of the range.",
    "not_predicted": "Values of {columns:list} are missing in {rows}, which got no prediction.",
}
