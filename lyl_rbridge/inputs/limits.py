"""Sizes past which input is refused. All lie well above real registers."""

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
}


def require_within(count: int, what: str, owner: str, remedy: str) -> None:
    if count > LIMITS[what]:
        raise InputError(f"{owner} has more than the limit of {LIMITS[what]:,} {what}. {remedy}")


def require_rows(count: int) -> None:
    require_within(count, "rows", "The table", "Analyse a sample.")
