"""The type, role and meaning of each column that a table can have."""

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


COLUMNS = {
    "cause": Column(object, "label", "The cause, or None for the causes' total."),
    "horizon": Column(float, "label", "The time up to which losses are counted."),
    "time": Column(float, "point", "A time on the curve."),
    "arm": Column(object, "label", "The arm; in a contrast, the treated one."),
    "reference": Column(
        object, "label", "The arm, or the covariate's level, that it is compared with."
    ),
    "contrast": Column(object, "label", "`difference` or `ratio`."),
    "part": Column(object, "label", "`direct` or `indirect`, or the `middle` between them."),
    "covariate": Column(object, "label", "The covariate's name."),
    "by": Column(object, "label", "The column that makes the subgroups."),
    "level": Column(object, "label", "One of its levels, or None for a number."),
    "estimate": Column(float, "estimate", "The estimate."),
    "se": Column(float, "statistic", "Its standard error, which agrees with the interval."),
    "one_step": Column(
        float, "estimate", "The one-step estimate, before it was moved within what is possible."
    ),
    "area": Column(float, "from the data", "The area under the curve up to this time."),
    "member": Column(object, "label", "The covariate, where `covariate` names its group."),
    "cluster_df": Column(float, "from the data", "The degrees of freedom that the clusters leave."),
    "lower": Column(float, "estimate", "The lower limit of the confidence interval."),
    "upper": Column(float, "estimate", "The upper limit of the confidence interval."),
    "band_lower": Column(
        float, "estimate", "The lower limit of the band that holds at all times or values together."
    ),
    "band_upper": Column(float, "estimate", "The upper limit of that band."),
    "p_value": Column(
        float,
        "p-value",
        "For no effect, or an Omega of zero. For a factor it is joint over levels.",
    ),
    "p_adjusted": Column(float, "p-value", "That p-value, adjusted for testing all covariates."),
    "level_p_value": Column(float, "p-value", "For this level alone."),
    "p_equal": Column(float, "p-value", "For the same difference in all subgroups."),
    "p_constant": Column(float, "p-value", "For the same difference at all values of the number."),
    "value": Column(float, "point", "A value of the covariate."),
    "gamma": Column(
        float,
        "from the data",
        "Omega's numerator: the covariance with the effect, given the others.",
    ),
    "chi": Column(
        float, "from the data", "Omega's denominator: the covariate's variance, given the others."
    ),
    "identified": Column(bool, "flag", "Whether the data can tell this covariate from the others."),
    "statistic": Column(float, "statistic", "Wald's statistic."),
    "df": Column(int, "statistic", "Its degrees of freedom."),
    "n": Column(int, "count", "The number of subjects."),
    "n_in_population": Column(
        int, "count", "How many of them belong to the population that is averaged over."
    ),
    "events": Column(int, "count", "The number of events within the horizon."),
    "reference_events": Column(
        int, "count", "Those of the control arm, where `events` are the treated arm's."
    ),
    "group": Column(object, "label", "From 1 for the quarter predicted to benefit most, to 4."),
    "predicted": Column(float, "estimate", "The mean predicted difference."),
    "against": Column(object, "label", "Whom the other rule treats: `none` or `all`."),
    "share_treated": Column(float, "share", "The share of people predicted to benefit."),
    "factor": Column(
        float, "label", "Once lost, the treated have so many times the hazards of those who stay."
    ),
    "reference_factor": Column(float, "label", "The same for the controls."),
    "lost": Column(
        int, "count", "The number of the treated who were lost to follow-up before the horizon."
    ),
    "reference_lost": Column(int, "count", "The same for the controls."),
    "stopped": Column(
        int, "count", "The number who stopped while followed, and before the last horizon."
    ),
    "adherence": Column(float, "share", "The Kaplan-Meier share who have not stopped."),
    "mean_weight": Column(
        float, "statistic", "How many people one of those at risk stands for, on average."
    ),
    "largest_weight": Column(float, "from the data", "The most that one stands for."),
    "effective_size": Column(
        float, "count", "The number of equally weighted people who would tell as much."
    ),
    "interval": Column(float, "label", "The length of the outcome models' periods."),
    "time_after_stop": Column(
        float, "from the data", "The person-time that was observed after a stop."
    ),
    "share_after_stop": Column(
        float, "share", "Its share of all that was observed by the horizon."
    ),
    "events_after_stop": Column(int, "count", "The number of events in it."),
    "median_age": Column(
        float, "from the data", "The median time since a value was measured, when it was used."
    ),
    "old_age": Column(float, "from the data", "The 90th percentile of that time."),
    "at_risk": Column(int, "count", "The number of subjects still followed."),
    "share": Column(float, "share", "The level's share of the arm."),
    "mean": Column(float, "from the data", "A number's mean."),
    "sd": Column(
        float,
        "statistic",
        "A number's standard deviation; for importance, also that of a level's indicator.",
    ),
    "median": Column(float, "from the data", "A number's median."),
    "lower_quartile": Column(float, "from the data", "Its lower quartile."),
    "upper_quartile": Column(float, "from the data", "Its upper quartile."),
    "missing": Column(int, "count", "The number of subjects without a value."),
    "robustness_value": Column(
        float, "statistic", "The share of variation that confounders need to undo the effect."
    ),
    "robustness_value_limit": Column(
        float, "statistic", "The share that takes its interval to zero."
    ),
    "e_value": Column(float, "e-value", "The E-value of the ratio between the arms."),
    "e_value_limit": Column(float, "e-value", "The E-value of its limit that is nearer to 1."),
    "sigma2": Column(float, "statistic", "The residual variance of the outcome."),
    "nu2": Column(float, "statistic", "The mean square of the inverse probability weights."),
    "outcome_share": Column(
        float, "statistic", "What a confounder as strong as the covariate explains of the outcome."
    ),
    "treatment_share": Column(float, "statistic", "What it explains of the treatment."),
    "bias": Column(float, "estimate", "The most that it could move the estimate."),
    "without": Column(float, "estimate", "The estimate when the covariate is not adjusted for."),
    "nuisance": Column(object, "label", "What was learnt."),
    "target": Column(object, "label", "Its name in --nuisance."),
    "learner": Column(object, "label", "The candidate."),
    "loss": Column(float, "from the data", "Its mean loss on held-out rows."),
    "weight": Column(float, "statistic", "Its weight in the super learner."),
    "node_size": Column(
        object, "from the data", "A forest's node size in each arm, the control first."
    ),
    "remark": Column(object, "from the data", "Why the row is lacking, or is to be doubted."),
    "missing_information": Column(
        float, "statistic", "The share of the variance that is due to missing values."
    ),
    "pooled_df": Column(float, "statistic", "The degrees of freedom, by Rubin's rules."),
    "step": Column(object, "label", "What a person must meet to remain."),
    "excluded": Column(int, "count", "The number who had come so far, and do not meet it."),
    "remaining": Column(int, "count", "The number who do."),
    "hidden": Column(bool, "flag", "Whether `min_count` hid the row's values."),
    "off_by_at_most": Column(
        float, "statistic", "How far `min_count` may have rounded the estimate."
    ),
}
