"""How long replicates take, roughly."""

# Seconds on one 2 GHz core at n = 1,000 without and with importance, and the power of n.
_COSTS = {
    "cor": (0.1, 0.4, 0.5),
    "corCF": (0.5, 3.0, 0.7),
    "cox": (0.3, 2.8, 0.7),
    "RF": (12.0, 18.0, 1.4),
    "RFCF": (70.0, 140.0, 1.4),
    "rf": (70.0, 140.0, 1.4),
    "rf-oob": (1.3, 2.4, 0.8),
    "ranger": (2.5, 3.5, 0.9),
    "auto": (2.5, 4.5, 0.6),
}


def expected_seconds(setting: str, n: int, importance: bool) -> float:
    without, with_importance, power = _COSTS[setting]
    return (with_importance if importance else without) * (n / 1000) ** power


def in_words(seconds: float) -> str:
    for name, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {name}"
    return f"{seconds:.0f} seconds"
