"""Sizes past which input is refused. All lie well above real registers and protocols."""

from ..errors import InputError

LIMITS = {
    "rows": 50_000_000,
    "columns": 50_000,
    "characters in a header": 5_000_000,
    "characters in a line": 200_000_000,
    "covariates": 5_000,
    "levels": 500,
    "arms": 20,
    "causes": 50,
    "subgroups": 100,
    "horizons": 200,
    "periods": 500,
    "folds": 1_000,
    "repeats": 1_000,
    "imputations": 1_000,
    "time points": 100_000,
    "values in a list": 500_000,
    "degrees of freedom": 500,
    "coefficients": 10_000,
    "nested brackets": 50,
    "bytes in a study file": 50_000_000,
    "variants": 1_000,
    "derived columns": 10_000,
}
# In any unit. Far beyond these, sums and ratios of times overflow.
SHORTEST_TIME, LONGEST_TIME = 1e-12, 1e20
__all__ = ["LIMITS", "require_rows", "require_within"]


def require_within(count: float, what: str, owner: str, remedy: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{owner} has more than the limit of {LIMITS[what]:,} {what}. {remedy}")


def require_rows(count: int) -> None:
    require_within(count, "rows", "The table", "Analyse a sample.")
