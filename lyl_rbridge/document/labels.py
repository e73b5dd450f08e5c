"""The keys of --label: a column, a cause, a level, or COLUMN:LEVEL."""

YES, NO = {"1", "yes", "true", "y"}, {"0", "no", "false", "n"}


def is_code(level: str) -> bool:
    """Whether it says nothing without its column."""
    return level.lstrip("-").isdigit() or level.casefold() in YES | NO


def label_key(column: object, level: str) -> str:
    return f"{column}:{level}"


def same_key(first: str, second: str) -> bool:
    return first.casefold() == second.casefold()
