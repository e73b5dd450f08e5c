"""The wording of reasons to doubt an estimate: the number seen, the assumption and what to try."""

from collections.abc import Callable

from ...errors import listing

_ASK_ABOUT_OTHERS = (
    "Restrict the cohort to those who could get each arm, or ask about them with --population "
    "overlap (or about the treated or the controls)"
)
NUMBERED_WITHIN_STRATA = (
    "If the units are numbered within strata, as a survey's often are, give a column that joins "
    "the stratum and the unit."
)


def _extrapolation(only_importance: bool) -> str:
    if only_importance:
        return "The effects leave them out. Importance is about everyone, and extrapolates to them."
    return f"Positivity fails there, so the effect for them is extrapolation. {_ASK_ABOUT_OTHERS}."


def _level_without_arm(
    subject: str, arm: str, levels: list[str], count: int, subjects: int, only_importance: bool
) -> str:
    return (
        f"The arm {arm!r} has no one with {subject!r} = {listing(levels)} ({count:,} of "
        f"{subjects:,} subjects). {_extrapolation(only_importance)} A rare level may be "
        "merged with a similar one."
    )


def _stretch_without_arm(
    subject: str, arm: str, ends: list[float], count: int, subjects: int, only_importance: bool
) -> str:
    low, high = ends
    where = f"= {low:g}" if low == high else f"from {low:.4g} to {high:.4g}"
    return (
        f"None of the {count:,} subjects with {subject!r} {where} ({count / subjects:.0%} of "
        f"those with a value) is in the arm {arm!r}. {_extrapolation(only_importance)}"
    )


def _combination_without_arm(
    subject: str, arm: str, conditions: list[str], count: int, subjects: int, only_importance: bool
) -> str:
    return (
        f"None of the {count:,} subjects with {' and '.join(conditions)} ({count / subjects:.0%} "
        f"of all) is in the arm {arm!r}. {_extrapolation(only_importance)}"
    )


def _few_events(subject: str, horizon: float, events: dict[str, int], guarded: bool) -> str:
    counts = " and ".join(f"{count} in the arm {arm!r}" for arm, count in events.items())
    consequence = "Its intervals and tests rest on a normal approximation that needs more."
    if guarded:
        consequence = "Its intervals and standard errors allow for that, and are wide."
    return (
        f"The cause {subject!r} has few events by {horizon:g}: {counts}. {consequence} "
        "Try a later horizon, or --merge-causes."
    )


def _impossible(finding: str, moved: bool) -> str:
    outcome = "The estimate was moved to the bound." if moved else "Leave out --intervals plain."
    return (
        f"An arm's one-step {finding}, outside what is possible, as happens where events are few "
        f"or weights large. {outcome}"
    )


def _imbalance(subject: None, differences: list[tuple[str, str | None, float, str | None]]) -> str:
    found = [
        (repr(name) if level is None else f"{name!r} = {level!r}")
        + (f" ({size:+.2f})" if arm is None else f" ({size:+.2f} in {arm!r})")
        for name, level, size, arm in differences
    ]
    return (
        f"After weighting, the arms still differ in {listing(found, quoted=False)}, in standard "
        "deviations. The propensity model or the overlap is at fault, and confounding may remain. "
        "Try a richer propensity model, or restrict the cohort."
    )


def _dominating_value(
    subject: str, value: float, row: str, share: float, given_others: bool, has_importance: bool
) -> str:
    spread = "variance given the other covariates" if given_others else "variance"
    steered = "its importance" if has_importance else "a model that is linear in it"
    return (
        f"In {subject!r}, the value {value:.6g} in {row} carries {share:.0%} of the column's "
        f"{spread}, and so dominates {steered}. Check it. If it is right, transform the column, as "
        "by a logarithm or a cap."
    )


def _dominating_subject(
    subject: str,
    shares: dict[str, float],
    treatment: str,
    arm: str,
    propensity: float,
    uncensored: float,
    weight: float | None,
    stay_weight: float | None = None,  # earlier releases stored none
) -> str:
    causes = listing((f"{cause!r} ({share:.0%})" for cause, share in shares.items()), quoted=False)
    sampled = "" if weight is None else f" Their sampling weight is {weight:.3g} times the mean."
    if stay_weight is not None:
        sampled += f" Their weight for staying in the arm, uncensored, reached {stay_weight:.3g}."
    return (
        f"One subject, in {subject}, carries most of the variance of the effect on {causes}. "
        f"Their {treatment!r} is {arm!r}, which has probability {propensity:.2g} in the weights, "
        f"and they stayed uncensored with probability {uncensored:.2g}.{sampled} Check that row. "
        "If it is right, restrict the cohort or shorten the horizon."
    )


SENTENCES: dict[str, str | Callable[..., str]] = {
    "level_without_arm": _level_without_arm,
    "stretch_without_arm": _stretch_without_arm,
    "combination_without_arm": _combination_without_arm,
    "few_events": _few_events,
    "few_imputations": "Up to {share:.0%} of the information is missing. With {count} imputations, "
    "another seed could change a standard error by more than 5%. Use {needed} or more.",
    "few_clusters": "There are only {count} clusters. Plain intervals are too narrow with fewer "
    "than about {needed}. Leave out --intervals plain. " + NUMBERED_WITHIN_STRATA,
    "arm_in_few_clusters": "The arm {subject!r} lies in only {count} clusters, so plain intervals "
    "are too narrow and their p-values too small. Leave out --intervals plain.",
    "extreme_propensities": "The learnt propensities run from {lowest:.2g} to {highest:.4g}. For "
    "{share:.1%} of subjects an arm's weight would pass the bound that {bound:.2g} sets, and "
    "{bounded} weights were bounded. Positivity is at risk: some subjects could hardly get one "
    "arm. " + _ASK_ABOUT_OTHERS + ", and see whether --min-probability moves the result.",
    "importance_without_overlap": "Importance is about everyone, and for {share:.1%} of subjects "
    "an arm has a probability under {bound:.2g}. It rests on extrapolation for them. Restrict the "
    "cohort, or give --no-importance.",
    "heavy_censoring": "The probability of staying uncensored falls to {lowest:.2g}, and {bounded} "
    "censoring weights were bounded at {bound:.2g}. Positivity of censoring is at risk: few such "
    "subjects are followed so long. Try an earlier horizon.",
    "small_effective_size": "Weighting leaves the arm {subject!r} an effective size of "
    "{effective:.0f} out of {count}. Overlap is poor, so a few subjects carry the estimate. "
    + _ASK_ABOUT_OTHERS
    + ".",
    "benchmark_understated": "Leaving {subject!r} out moves an effect by more than its estimated "
    "shares allow, so they were raised to match. A hidden confounder as strong could do more, and "
    "the robustness values may be optimistic. More folds or the default learners give steadier "
    "weights.",
    "separable_weights": "For the separable effects, a subject stands for up to {highest:.3g} of "
    "their kind, and {bounded} such weights were bounded. One arm all but empties through a cause "
    "that spares the other, so the parts rest on few. Try an earlier horizon.",
    "imbalance": _imbalance,
    "impossible_estimate": lambda subject, lowest, highest, moved: _impossible(
        f"time lost runs from {lowest:.1%} to {highest:.1%} of the horizon", moved
    ),
    "impossible_risk": lambda subject, risk, moved: _impossible(f"risk is {risk:.1%}", moved),
    "dominating_value": _dominating_value,
    "dominating_weight": "The sampling weight in {subject} is {times_mean:,.0f} times the mean, "
    "and carries {share:.0%} of the weights' sum of squares. Intervals are unreliable when one row "
    "stands for so many. Check it.",
    "dominating_subject": _dominating_subject,
    "importance_not_identified": "The importance of {subject!r} is not identified: {reason}. It is "
    "still adjusted for. To rank it, merge its rare levels or drop what it duplicates.",
    "no_joint_test": "The clusters are too few to test so many estimates together, so a joint test "
    "has no p-value. Merge levels or subgroups, or test fewer covariates.",
    "subgroups_failed": "In {subject!r}, {levels:list} got no effect: an estimate lay further "
    "outside what is possible than chance explains. Merge subgroups, or try other learners.",
    "subgroups_too_small": "In {subject!r}, {levels:list} got no effect: an arm has fewer than "
    "{fewest} subjects or clusters there, or its follow-up is cut off before a horizon. Merge "
    "subgroups, or shorten the horizon. For a number, give --along.",
}
