"""Coverage, false rejections and bias over a design's data sets, with Monte Carlo errors."""

from collections import defaultdict

import numpy as np
import pandas as pd

from .designs import DESIGNS

INTERVALS = ("arm", "difference", "ratio", "band", "omega", "subgroup")


def checks(document, truth):
    """A row for each interval whose truth is known, and for each test of a true null."""
    bands = defaultdict(list)
    for row in document["arms"]:
        if (value := truth.arms.get((row["cause"], row["horizon"], row["arm"]))) is not None:
            yield _interval("arm", row, ("cause", "horizon", "arm"), value)
            bands[row["cause"], row["arm"]].append(_covers(row, value, "band_"))
    for row in document["effects"]:
        value = _true_contrast(row, truth)
        yield _interval(row["contrast"], row, ("cause", "horizon"), value, truth.no_effect)
        bands[row["cause"], row["contrast"]].append(_covers(row, value, "band_"))
    if len(document["provenance"]["settings"]["horizon"]) > 1:
        for name, covered in bands.items():
            yield {"kind": "band", "name": str(name), "covered": all(covered)}
    yield from _importance_checks(document, truth)
    yield from _subgroup_checks(document, truth)


def _true_contrast(row, truth):
    if truth.no_effect:
        return float(row["contrast"] == "ratio")
    control, treated = (truth.arms[row["cause"], row["horizon"], arm] for arm in "01")
    return treated / control if row["contrast"] == "ratio" else treated - control


def _importance_checks(document, truth):
    adjusted = defaultdict(list)
    for row in document["importance"]:
        value = 0 if truth.no_effect else truth.omega.get((row["horizon"], row["covariate"]))
        if row["identified"] and value is not None:
            yield _interval("omega", row, ("horizon", "covariate", "level"), value, value == 0)
            if value == 0:
                adjusted[row["horizon"]].append(row["p_adjusted"])
    for horizon, p_values in adjusted.items():
        yield {"kind": "adjusted", "name": str(horizon), "null_p": min(p_values)}
    if truth.no_effect:
        for row in document["heterogeneity"]:
            yield {"kind": "joint", "name": str(row["horizon"]), "null_p": row["p_value"]}


def _subgroup_checks(document, truth):
    equal = {}
    for row in document["subgroups"]:
        if row["estimate"] is not None:
            key = ("cause", "horizon", "level")
            value = 0 if truth.no_effect else truth.subgroups[tuple(row[name] for name in key)]
            yield _interval("subgroup", row, key, value, truth.no_effect)
            equal[row["cause"], row["horizon"]] = row["p_equal"]
    for name, p_value in equal.items():
        if truth.no_effect and p_value is not None:
            yield {"kind": "equal subgroups", "name": str(name), "null_p": p_value}


def _covers(row, value, prefix=""):
    upper = row[f"{prefix}upper"]
    return row[f"{prefix}lower"] <= value and (upper is None or value <= upper)


def _interval(kind, row, key, value, is_null=False):
    return {
        "kind": kind,
        "name": ", ".join(str(row[name]) for name in key),
        "covered": _covers(row, value),
        "error": row["estimate"] - value,
        "se": row["se"],
        "width": np.nan if row["upper"] is None else row["upper"] - row["lower"],
        "null_p" if is_null else "p": row.get("p_value"),
    }


def all_checks(name, documents):
    truth = DESIGNS[name].truth()
    rows = [
        {"rep": rep, **row}
        for rep, document in enumerate(documents)
        if "error" not in document
        for row in checks(document, truth)
    ]
    numbers = ["covered", "error", "se", "width", "null_p", "p"]
    table = pd.DataFrame(rows, columns=["rep", "kind", "name", *numbers])
    return table.astype(dict.fromkeys(numbers, float))


def _share(rows, hit):
    """The share over all rows. Its Monte Carlo error takes data sets as the independent units."""
    if rows.empty:
        return ""
    by_rep = hit.groupby(rows.rep).agg(["sum", "size"])
    share = hit.mean()
    error = np.sqrt(((by_rep["sum"] - share * by_rep["size"]) ** 2).sum()) / len(hit)
    return f"{share:.3f} ({error:.3f})"


def _worst(rows, hit, pick):
    """Among the quantities that at least half of the data sets gave."""
    if rows.empty:
        return ""
    shares = hit.groupby([rows.kind, rows.name]).agg(["mean", "size"])
    return f"{pick(shares['mean'][shares['size'] >= rows.rep.nunique() / 2]):.3f}"


def coverage(table):
    rows = table.dropna(subset="covered")
    kinds = {kind: rows[rows.kind == kind] for kind in INTERVALS}
    shares = {kind: _share(one, one.covered) for kind, one in kinds.items()}
    return {**shares, "lowest": _worst(rows, rows.covered, min)}


def rejection(table):
    rows = table.dropna(subset="null_p")
    names = ("difference", "omega", "adjusted", "joint", "subgroup", "equal subgroups")
    kinds = {kind: rows[rows.kind == kind] for kind in names}
    shares = {kind: _share(one, one.null_p < 0.05) for kind, one in kinds.items()}
    worst = {"highest": 0.05, "highest at 0.001": 0.001}
    return shares | {name: _worst(rows, rows.null_p < level, max) for name, level in worst.items()}


def accuracy(table):
    """Of the difference for the first cause, at the last horizon."""
    rows = table[table.kind == "difference"]
    first_cause = rows[rows.name.str.startswith(rows.name.iloc[0].split(",")[0] + ",")]
    rows = first_cause[first_cause.name == first_cause.name.iloc[-1]]
    sd, squares = rows.error.std(), rows.error**2
    rmse = np.sqrt(squares.mean())
    return {
        "data sets": len(rows),
        "bias / SD": f"{rows.error.mean() / sd:+.2f} ({len(rows) ** -0.5:.2f})",
        "RMSE": f"{rmse:.4g} ({squares.sem() / (2 * rmse):.2g})",
        "mean SE / SD": f"{rows.se.mean() / sd:.2f}",
    }


def price(table):
    """Each quantity's mean width and power, to compare between versions."""
    return {
        f"{kind} {name}": {
            "mean width": f"{rows.width.mean():.4g}",
            "power": "" if rows.p.isna().all() else f"{(rows.p < 0.05).mean():.3f}",
        }
        for (kind, name), rows in table.dropna(subset="se").groupby(["kind", "name"])
    }


def markdown(title, rows):
    header = ["", *next(iter(rows.values()))]
    body = [[name, *map(str, row.values())] for name, row in rows.items() if any(row.values())]
    lines = ["| " + " | ".join(cells) + " |" for cells in [header, ["---"] * len(header), *body]]
    return "\n".join([title, "", *lines])


def report(documents):
    tables = {name: all_checks(name, found) for name, found in documents.items()}
    measures = {"Coverage": coverage, "False rejections": rejection, "Accuracy": accuracy}
    parts = [
        markdown(title, {name: measure(table) for name, table in tables.items()})
        for title, measure in measures.items()
    ]
    if "paper" in tables:
        parts.append(markdown("The paper's model", price(tables["paper"])))
    for name, found in documents.items():
        errors = [document["error"] for document in found if "error" in document]
        if errors:
            parts.append(f"{name}: {len(errors)} data sets were refused. The first: {errors[0]}")
    return "\n\n".join(parts)
