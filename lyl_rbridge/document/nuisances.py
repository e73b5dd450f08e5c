"""What options and results call each nuisance."""

CENSORING, TREATMENT, CATE, COVARIATES = "censoring", "treatment", "cate", "covariates"
LOSS = "the hazard of loss to follow-up"


def cause_target(label: str) -> str:
    return f"cause:{label}"


def describe(target: str) -> str:
    if target.startswith("cause:"):
        return f"the hazard of cause {target.removeprefix('cause:')!r}"
    return {"censoring": "the censoring hazard", "treatment": "the propensity"}.get(target, target)
