"""The report's title, and what each figure shows."""

from ..core.document import Row
from .benefit import benefit_measure
from .formatting import all_of
from .view import View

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


def title(view: View) -> str:
    *treated, control = (view.arm_name(arm) for arm in view.all_arms)
    given = view.settings["title"]
    return given or f"Time {view.lost} by cause: {all_of(treated)} against {control}"


def caption(view: View, plot: str, key: Row) -> str:
    """`key` has the figure's cause, horizon and arm, where it has them."""
    text = _CAPTIONS[plot].format(
        unit=view.unit,
        level=view.confidence,
        lost=view.lost,
        lost_to_each=view.lost_to_each,
        lost_to=view.lost_to(key.get("cause")),
        predicted=benefit_measure(view, key.get("cause")),
        balanced=" and before the weights were balanced" if view.is_balanced else "",
        whom=view.population,
        cause=view.cause_name(key.get("cause")),
        covariate=view.column_name(key.get("covariate")),
        within=f" {view.within(key['horizon'])}" if "horizon" in key else "",
    )
    return f"{view.of_arm(text, key['arm']) if 'arm' in key else text}."
