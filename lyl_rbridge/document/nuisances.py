"""What options and results call each nuisance."""

CENSORING, TREATMENT, CATE, COVARIATES = "censoring", "treatment", "cate", "covariates"
STOP = "stop"
LOSS = "the hazard of loss to follow-up"
# How the names of the regressions for importance begin.
REGRESSION = "the regression of "
OF_THE_EFFECT = f"{REGRESSION}the effect"
# In the table of learners, and in the provenance before the super learner that may replace it.
SHARED_RIDGE = "shared ridge regression"
SHARED_RIDGE_OR = f"{SHARED_RIDGE}, or "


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
