"""How long replicates take, roughly."""

# Seconds on one 2 GHz core at n = 1,000 without and with importance, and the power of n.
_COSTS = {
    "cor": (0.09, 0.6, 0.5),
    "corCF": (0.45, 4.2, 0.6),
    "cox": (0.3, 4.0, 0.6),
    "RF": (12.0, 20.0, 1.3),
    "RFCF": (95.0, 185.0, 1.3),
    "rf": (95.0, 185.0, 1.3),
    "rf-oob": (1.6, 2.8, 0.8),
    "ranger": (2.5, 3.5, 0.9),
    "auto": (3.6, 5.4, 0.7),
}


def expected_seconds(setting: str, n: int, importance: bool) -> float:
    without, with_importance, power = _COSTS[setting]
    return (with_importance if importance else without) * (n / 1000) ** power


def in_words(seconds: float) -> str:
    for name, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {name}"
    return f"{seconds:.0f} seconds"
