"""The type, role and meaning of each column that a table can have."""

from functools import partial
from typing import Literal, NamedTuple

# What --min-count does to a cell follows from its column's role. A column without one is refused.
Role = Literal[
    "label",  # names the row, and is shown even where the row is hidden
    "point",  # a time or value that names the row, but was someone's own
    "flag",
    "count",
    "share",  # a count in disguise
    "estimate",  # or anything else on its scale
    "p-value",
    "e-value",
    "statistic",  # of which two digits tell nothing about a few people
    "from the data",  # may be one person's, or tell a count
]


class Column(NamedTuple):
    type: type
    role: Role
    meaning: str


_label = partial(Column, object, "label")
_estimate = partial(Column, float, "estimate")
_p_value = partial(Column, float, "p-value")
_count = partial(Column, int, "count")
_share = partial(Column, float, "share")
_statistic = partial(Column, float, "statistic")
_from_the_data = partial(Column, float, "from the data")

COLUMNS = {
    "cause": _label("The cause, or None for the causes' total."),
    "horizon": Column(float, "label", "The time up to which losses are counted."),
    "time": Column(float, "point", "A time on the curve."),
    "arm": _label("The arm; in a contrast, the treated one."),
    "reference": _label("The arm, or the covariate's level, that it is compared with."),
    "contrast": _label("`difference` or `ratio`."),
    "part": _label("`direct` or `indirect`, or the `middle` between them."),
    "covariate": _label("The covariate's name."),
    "by": _label("The column that makes the subgroups."),
    "level": _label("One of its levels, or None for a number."),
    "estimate": _estimate("The estimate."),
    "se": _statistic("Its standard error, which agrees with the interval."),
    "one_step": _estimate("The one-step estimate, before it was moved within what is possible."),
    "area": _from_the_data("The area under the curve up to this time."),
    "member": _label("The covariate, where `covariate` names its group."),
    "cluster_df": _from_the_data("The degrees of freedom that the clusters leave."),
    "lower": _estimate("The lower limit of the confidence interval."),
    "upper": _estimate("The upper limit of the confidence interval."),
    "band_lower": _estimate(
        "The lower limit of the band that holds at all times or values together."
    ),
    "band_upper": _estimate("The upper limit of that band."),
    "p_value": _p_value(
        "For no effect, or an Omega of zero. For a factor it is joint over levels."
    ),
    "p_adjusted": _p_value("That p-value, adjusted for testing all covariates."),
    "level_p_value": _p_value("For this level alone."),
    "p_equal": _p_value("For the same difference in all subgroups."),
    "p_constant": _p_value("For the same difference at all values of the number."),
    "value": Column(float, "point", "A value of the covariate."),
    "gamma": _from_the_data("Omega's numerator: the covariance with the effect, given the others."),
    "chi": _from_the_data("Omega's denominator: the covariate's variance, given the others."),
    "identified": Column(bool, "flag", "Whether the data can tell this covariate from the others."),
    "statistic": _statistic("Wald's statistic."),
    "df": Column(int, "statistic", "Its degrees of freedom."),
    "n": _count("The number of subjects."),
    "n_in_population": _count("How many of them belong to the population that is averaged over."),
    "events": _count("The number of events within the horizon."),
    "reference_events": _count("Those of the control arm, where `events` are the treated arm's."),
    "group": _label("From 1 for the quarter predicted to benefit most, to 4."),
    "predicted": _estimate("The mean predicted difference."),
    "against": _label("Whom the other rule treats: `none` or `all`."),
    "share_treated": _share("The share of people predicted to benefit."),
    "factor": Column(
        float, "label", "Once lost, the treated have so many times the hazards of those who stay."
    ),
    "reference_factor": Column(float, "label", "The same for the controls."),
    "lost": _count("The number of the treated who were lost to follow-up before the horizon."),
    "reference_lost": _count("The same for the controls."),
    "stopped": _count("The number who stopped while followed, and before the last horizon."),
    "adherence": _share("The Kaplan-Meier share who have not stopped."),
    "mean_weight": _statistic("How many people one of those at risk stands for, on average."),
    "largest_weight": _from_the_data("The most that one stands for."),
    "effective_size": Column(
        float, "count", "The number of equally weighted people who would tell as much."
    ),
    "interval": Column(float, "label", "The length of the outcome models' periods."),
    "time_after_stop": _from_the_data("The person-time that was observed after a stop."),
    "share_after_stop": _share("Its share of all that was observed by the horizon."),
    "events_after_stop": _count("The number of events in it."),
    "median_age": _from_the_data("The median time since a value was measured, when it was used."),
    "old_age": _from_the_data("The 90th percentile of that time."),
    "at_risk": _count("The number of subjects still followed."),
    "share": _share("The level's share of the arm."),
    "mean": _from_the_data("A number's mean."),
    "sd": _statistic(
        "A number's standard deviation; for importance, also that of a level's indicator."
    ),
    "median": _from_the_data("A number's median."),
    "lower_quartile": _from_the_data("Its lower quartile."),
    "upper_quartile": _from_the_data("Its upper quartile."),
    "missing": _count("The number of subjects without a value."),
    "robustness_value": _statistic(
        "The share of variation that confounders need to undo the effect."
    ),
    "robustness_value_limit": _statistic("The share that takes its interval to zero."),
    "e_value": Column(float, "e-value", "The E-value of the ratio between the arms."),
    "e_value_limit": Column(float, "e-value", "The E-value of its limit that is nearer to 1."),
    "sigma2": _statistic("The residual variance of the outcome."),
    "nu2": _statistic("The mean square of the inverse probability weights."),
    "outcome_share": _statistic(
        "What a confounder as strong as the covariate explains of the outcome."
    ),
    "treatment_share": _statistic("What it explains of the treatment."),
    "bias": _estimate("The most that it could move the estimate."),
    "without": _estimate("The estimate when the covariate is not adjusted for."),
    "nuisance": _label("What was learnt."),
    "target": _label("Its name in --nuisance."),
    "learner": _label("The candidate."),
    "loss": _from_the_data("Its mean loss on held-out rows."),
    "weight": _statistic("Its weight in the super learner."),
    "node_size": Column(
        object, "from the data", "A forest's node size in each arm, the control first."
    ),
    "remark": Column(object, "from the data", "Why the row is lacking, or is to be doubted."),
    "missing_information": _statistic("The share of the variance that is due to missing values."),
    "pooled_df": _statistic("The degrees of freedom, by Rubin's rules."),
    "step": _label("What a person must meet to remain."),
    "excluded": _count("The number who had come so far, and do not meet it."),
    "remaining": _count("The number who do."),
    "hidden": Column(bool, "flag", "Whether `min_count` hid the row's values."),
    "off_by_at_most": _statistic("How far `min_count` may have rounded the estimate."),
}
