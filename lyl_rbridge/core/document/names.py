"""What options and results call the nuisances, the steps of the flow table, and labelled things."""

CENSORING, TREATMENT, CATE, COVARIATES = "censoring", "treatment", "cate", "covariates"
STOP = "stop"
LOSS = "the hazard of loss to follow-up"
# How the names of the regressions for importance begin.
REGRESSION = "the regression of "
OF_THE_EFFECT = f"{REGRESSION}the effect"
# In the table of learners, and in the provenance before the super learner that may replace it.
SHARED_RIDGE = "shared ridge regression"
SHARED_RIDGE_OR = f"{SHARED_RIDGE}, or "
GIVEN = "given"
KNOWN_WHETHER = "known whether "  # and then a rule
IN_THE_ARMS = "in the arms compared"
WITH_WEIGHT = "weight above 0"
BEYOND_LANDMARK = "followed beyond the landmark"
COMPLETE = "no missing values"
# The counts of `provenance.rows` that are steps too.
COUNTED_AS = {
    IN_THE_ARMS: "in_other_arms",
    WITH_WEIGHT: "with_zero_weight",
    COMPLETE: "dropped_for_missing",
}
YES, NO = {"1", "yes", "true", "y"}, {"0", "no", "false", "n"}


def cause_target(label: str) -> str:
    return f"cause:{label}"


def describe(target: str) -> str:
    if target.startswith("cause:"):
        return f"the hazard of cause {target.removeprefix('cause:')!r}"
    names = {CENSORING: "the censoring hazard", TREATMENT: "the propensity"}
    return (names | {STOP: "the chance of stopping"}).get(target, target)


def is_of(name: str, target: str) -> bool:
    """Whether the nuisance of this name in the table of learners is fitted for `target`."""
    if name.startswith(REGRESSION):
        return target == (CATE if name.startswith(OF_THE_EFFECT) else COVARIATES)
    return name == describe(target)


def is_code(level: str) -> bool:
    """Whether it says nothing without its column."""
    return level.lstrip("-").isdigit() or level.casefold() in YES | NO


def label_key(column: object, level: str) -> str:
    return f"{column}:{level}"


def same_key(first: str, second: str) -> bool:
    return first.casefold() == second.casefold()
