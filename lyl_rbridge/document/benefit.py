"""When predictions count as validated, and the version of their stored model."""

from . import Row

MODEL_FORMAT = 1
LEVEL = 0.05


def is_trusted(test: Row) -> bool:
    """`test` is a row of `benefit_tests`."""
    return test["p_adjusted"] is not None and test["p_adjusted"] < LEVEL
