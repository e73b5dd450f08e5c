"""The report's title, and what each figure shows."""

from ..core.document import Document, Row
from .benefit import benefit_measure
from .labels import arm_name, cause_name, column_name
from .wording import (
    all_arms,
    all_of,
    confidence,
    is_balanced,
    lost,
    lost_to,
    lost_to_each,
    of_arm,
    population,
    unit,
    within,
)

_CAPTIONS = {
    "flow": "From the people given to those analysed",
    "time_lost": "Mean time {lost_to_each}{within}, and event-free time, in each arm",
    "effect": "Differences in {unit} {lost_to_each}{within}, with {level} intervals",
    "risk_effect": "Differences in the risk of each cause{within}, with {level} intervals",
    "separable": "The direct and indirect parts of the differences{within}",
    "curves": "Cumulative incidence of {cause} among {whom}, with simultaneous {level} bands",
    "importance": "How each covariate modifies the effect on {cause}{within}. The p-values are "
    "adjusted for testing all the covariates, and the intervals are not",
    "subgroups": "The difference in {unit} {lost_to}{within}, in subgroups",
    "effect_curves": "The difference in {unit} {lost_to}{within}, along {covariate}, with a "
    "simultaneous {level} band",
    "benefit_groups": "Predicted and observed differences in {unit} {predicted}{within}, in "
    "quarters of the people by predicted benefit. Each was predicted from earlier folds alone",
    "sensitivity": "How far hidden confounding could move the difference in {unit} {lost_to}",
    "loss_sensitivity": "The difference in {unit} {lost_to}, if those lost to follow-up have "
    "other hazards than those who stay",
    "adherence": "The Kaplan-Meier share who have not left their arm, and the effective size "
    "of those still followed on it, given their weights",
    "overlap": "The probability of treatment as it was learnt{balanced}, in each arm",
    "balance": "Standardised differences between the arms, before and after weighting",
    "comparison": "The difference in {unit} {lost} for the lead cause of each analysis, and for "
    "any cause that only a variant has. The dotted line is the main estimate",
}


def title(document: Document) -> str:
    *treated, control = (arm_name(document, arm) for arm in all_arms(document))
    given = document["provenance"]["settings"]["title"]
    return given or f"Time {lost(document)} by cause: {all_of(treated)} against {control}"


def caption(document: Document, plot: str, key: Row) -> str:
    """`key` has the figure's cause, horizon and arm, where it has them."""
    text = _CAPTIONS[plot].format(
        unit=unit(document),
        level=confidence(document),
        lost=lost(document),
        lost_to_each=lost_to_each(document),
        lost_to=lost_to(document, key.get("cause")),
        predicted=benefit_measure(document, key.get("cause")),
        balanced=" and before the weights were balanced" if is_balanced(document) else "",
        whom=population(document),
        cause=cause_name(document, key.get("cause")),
        covariate=column_name(document, key.get("covariate")),
        within=f" {within(document, key['horizon'])}" if "horizon" in key else "",
    )
    return f"{of_arm(document, text, key['arm']) if 'arm' in key else text}."
