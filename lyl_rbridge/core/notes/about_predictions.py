"""The wording of doubts about effects along a number, and about predictions."""

from collections.abc import Callable


def _curve_cut_short(subject: str, share: float, drawn: bool) -> str:
    outcome = (
        "The curve and its test leave them out" if drawn else "Too few values remain for a curve"
    )
    return (
        f"{share:.0%} of people have values of {subject!r} at which an arm has next to no one. "
        f"{outcome}."
    )


SENTENCES: dict[str, str | Callable[..., str]] = {
    "curve_cut_short": _curve_cut_short,
    "predictions_not_validated": "The predictions for {effects:words} were not shown to rank "
    "people better than chance. Do not choose between people by them.",
    "outside_the_cohort": "{subject!r} lies outside the cohort's range, {low:g} to {high:g}, in "
    "{rows}. Those predictions are as for the nearest end of that range.",
    "not_eligible": "The study's rule {subject!r} excludes {rows}. The cohort had no such people, "
    "so their predictions are extrapolations. Do not act on them.",
    "eligibility_not_checked": "The study's rule {subject!r} could not be checked in {rows}, "
    "because {reason}. The predictions hold only for people who meet it.",
    "not_predicted": "Values of {columns:list} are missing in {rows}, which got no prediction.",
}
