"""The tables of a result, and their columns."""

import numpy as np
import pandas as pd

from . import Document, rows_of

_INTERVAL = ["estimate", "se", "lower", "upper"]
_BAND = ["band_lower", "band_upper"]
_ARMS = ["horizon", "arm", *_INTERVAL, *_BAND]
_EFFECTS = ["horizon", "contrast", "arm", "reference", *_INTERVAL, "p_value", *_BAND]
_SUBGROUPS = ["cause", "horizon", "by", "level", "n", *_INTERVAL, "p_value", "p_equal", "arm"]
_CONTRAST = ["cause", "horizon", "arm", "reference"]
_SENSITIVITY = [*_CONTRAST, "robustness_value", "robustness_value_limit"]
_SENSITIVITY += ["e_value", "e_value_limit", "sigma2", "nu2"]
_BENCHMARKS = [*_CONTRAST, "covariate", "outcome_share", "treatment_share", "estimate", "bias"]
_BENCHMARKS += ["lower", "upper", "without"]
FIRST_TABLES = {
    "arms": ["cause", *_ARMS],
    "effects": ["cause", *_EFFECTS],
    "event_free": _ARMS,
    "event_free_effects": _EFFECTS,
    "importance": ["cause", "horizon", "covariate", "level", "reference", *_INTERVAL, "p_value"]
    + ["p_adjusted", "level_p_value", "gamma", "chi", "identified", "remark", "arm", "sd"],
    "heterogeneity": ["cause", "horizon", "statistic", "df", "p_value", "arm"],
    "subgroups": _SUBGROUPS,
    "learners": ["nuisance", "learner", "loss", "weight", "node_size", "remark"],
}
# Results saved by earlier releases may lack these.
LATER_TABLES = {
    "risks": ["cause", *_ARMS],
    "risk_effects": ["cause", *_EFFECTS],
    "risk_subgroups": _SUBGROUPS,
    "separable": ["cause", "part", *_EFFECTS],
    "risk_separable": ["cause", "part", *_EFFECTS],
    "separable_subgroups": [*_SUBGROUPS, "part"],
    "risk_separable_subgroups": [*_SUBGROUPS, "part"],
    "curves": ["cause", "arm", "time", *_INTERVAL, *_BAND, "at_risk"],
    "sensitivity": _SENSITIVITY,
    "risk_sensitivity": _SENSITIVITY,
    "benchmarks": _BENCHMARKS,
    "risk_benchmarks": _BENCHMARKS,
    "baseline": ["covariate", "level", "arm", "n", "share", "mean", "sd", "missing"],
}
WITH_CRUDE = ["arms", "effects", "event_free", "event_free_effects", "risks", "risk_effects"]
LATER_TABLES |= {f"crude_{name}": (FIRST_TABLES | LATER_TABLES)[name] for name in WITH_CRUDE}
TABLES = FIRST_TABLES | LATER_TABLES
# A table has these only where they apply.
_OCCASIONAL = ["missing_information", "pooled_df", "hidden", "off_by_at_most"]
_TEXT = {"cause", "arm", "reference", "contrast", "covariate", "level", "by", "remark"}
_TEXT |= {"nuisance", "learner", "node_size", "part"}
_TYPES = {**dict.fromkeys(_TEXT, object), **dict.fromkeys(["n", "df", "at_risk", "missing"], int)}
_TYPES |= {"identified": bool, "hidden": bool}


def _column(name: str, cells: list[object]) -> pd.Series:
    """Labels stay objects, so that a null is None under every version of pandas."""
    kind = _TYPES.get(name, float)
    if kind is bool:
        return pd.Series(list(map(bool, cells)), dtype=bool)
    return pd.Series(cells, dtype="Int64" if kind is int and None in cells else kind)


def as_frame(document: Document, table: str) -> pd.DataFrame:
    rows = rows_of(document, table)
    names = TABLES[table] + [one for one in _OCCASIONAL if any(one in row for row in rows)]
    frame = pd.DataFrame({name: _column(name, [row.get(name) for row in rows]) for name in names})
    # JSON has no infinity, so a ratio without an upper limit has null there.
    for name in {"upper", "band_upper"}.intersection(frame.columns):
        frame[name] = frame[name].mask(frame[name].isna() & frame.lower.notna(), np.inf)
    return frame
