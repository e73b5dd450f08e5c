"""The limits on a table."""

from ..common.limits import LIMITS, require_within

__all__ = ["LIMITS", "require_rows", "require_within"]


def require_rows(count: int) -> None:
    require_within(count, "rows", "The table", "Analyse a sample.")
