"""Bias, spread and coverage over replicates, with Monte Carlo errors, beside the paper's own."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.seeds import derive_seed
from ...r.versions import versions
from ...results.backend import import_matplotlib
from ...results.formatting import Section
from ...results.spreadsheet import as_csv
from ...results.text import format_text
from .scenario import EFFECT, Design

PUBLISHED_REPS = 1000

# By setting and sample size: bias, SD, mean SE and coverage.
TABLE_1 = {
    ("cor", 250): (-0.1521, 0.9424, 0.9746, 0.955),
    ("corCF", 250): (-0.0494, 0.9701, 1.0340, 0.962),
    ("RF", 250): (-0.3501, 0.9020, 0.5644, 0.752),
    ("RFCF", 250): (0.0953, 1.2012, 1.3429, 0.971),
    ("cor", 500): (-0.0980, 0.6946, 0.6893, 0.957),
    ("corCF", 500): (-0.0538, 0.7040, 0.7084, 0.955),
    ("RF", 500): (-0.3576, 0.6750, 0.3957, 0.680),
    ("RFCF", 500): (-0.0383, 0.7912, 0.8799, 0.968),
    ("cor", 750): (-0.0665, 0.5650, 0.5633, 0.948),
    ("corCF", 750): (-0.0377, 0.5684, 0.5735, 0.950),
    ("RF", 750): (-0.3269, 0.5538, 0.3237, 0.675),
    ("RFCF", 750): (-0.0678, 0.6394, 0.6970, 0.967),
    ("cor", 1000): (-0.0265, 0.4724, 0.4884, 0.954),
    ("corCF", 1000): (-0.0046, 0.4754, 0.4949, 0.957),
    ("RF", 1000): (-0.2800, 0.4636, 0.2808, 0.695),
    ("RFCF", 1000): (-0.0319, 0.5383, 0.5943, 0.971),
}
FIGURES = ("bias", "coverage", "type1_error", "power")
STUDY_FILES = (
    *("replicates.csv", "summary.csv", "table1.csv", "summary.txt", "study.json"),
    *(f"{figure}.png" for figure in FIGURES),
)
_MEASURES = ("bias", "sd", "mean_se", "coverage")
TABLE_WIDTH = 140
ESTIMATE = ["estimate", "se", "lower", "upper", "p_value"]


@dataclass(frozen=True, repr=False)
class Replication:
    """For one cause. `quantity` is `effect`, or the covariate whose Omega is meant."""

    model: str
    seed: int
    replicates: pd.DataFrame
    summary: pd.DataFrame

    @property
    def table1(self) -> pd.DataFrame:
        """The effect, beside the paper's Table 1 where that has the same row."""
        ours = self.summary[self.summary.quantity == EFFECT].drop(columns="quantity")
        names = [f"paper_{measure}" for measure in _MEASURES]
        published = TABLE_1 if self.model == "paper" else {}
        rows = [published.get(key, [np.nan] * 4) for key in zip(ours.setting, ours.n, strict=True)]
        table = ours.join(pd.DataFrame(rows, ours.index, names)).reset_index(drop=True)
        errors = _monte_carlo_errors(table.paper_sd, table.paper_coverage, PUBLISHED_REPS)
        return table.assign(**{f"paper_{name}": error for name, error in errors.items()})

    def files(self) -> dict[str, bytes]:
        import_matplotlib()
        from .figures import study_figures  # matplotlib is slow to import

        record = {"format": 1, "model": self.model, "seed": self.seed, "versions": versions()}
        return {
            "replicates.csv": as_csv(self.replicates),
            "summary.csv": as_csv(self.summary),
            "table1.csv": as_csv(self.table1),
            "summary.txt": f"{self}\n".encode(),
            "study.json": json.dumps(record, indent=2).encode(),
            **study_figures(self.summary[self.summary.quantity != EFFECT]),
        }

    def __repr__(self) -> str:
        header = ["Reps", "Failed", "Bias", "SD", "Mean SE", "Coverage"]
        rows = []
        for row in self.table1.to_dict("records"):
            rows.append([str(row["n"]), row["setting"], *_cells(row)])
            if not np.isnan(row["paper_bias"]):
                published = [_with_error(row, f"paper_{measure}") for measure in _MEASURES]
                rows.append(["", "  paper", str(PUBLISHED_REPS), "", *published])
        title = f"The effect in the model {self.model!r} (Monte Carlo errors in brackets)"
        footer = "Bias is the estimate minus the truth."
        if self.model == "paper":
            footer += " The paper's appears to have the opposite sign."
        effects = self.replicates[self.replicates.quantity == EFFECT]
        if stored := effects.get("stored", np.zeros(0)).sum():
            footer += f" {stored:,} of the {len(effects):,} replicates came with the package."
        sections = [Section(title, ["n", "Setting", *header], rows, labels=2, footer=footer)]
        omega = self.summary[self.summary.quantity != EFFECT].to_dict("records")
        if omega:
            rows = [
                [
                    str(row["n"]),
                    row["setting"],
                    row["quantity"],
                    *_cells(row),
                    _with_error(row, "rejection"),
                ]
                for row in omega
            ]
            sections.append(Section("Omega", ["n", "Setting", "", *header, "Rejects"], rows, 3))
        failed = self.replicates[self.replicates.error.notna()].drop_duplicates(
            ["setting", "n", "rep"]
        )
        failures = [
            f"Failed: {row.setting}, n = {row.n}, replicate {row.rep}: {row.error}"
            for row in failed.head(10).itertuples()
        ] + ["The other failures are in replicates.csv."] * (len(failed) > 10)
        return "\n\n".join([*(format_text(one, TABLE_WIDTH) for one in sections), *failures])


def _cells(row: dict[str, Any]) -> list[str]:
    return [str(row["reps"]), str(row["failed"]), *(_with_error(row, one) for one in _MEASURES)]


def _with_error(row: dict[str, Any], name: str) -> str:
    error = row.get(f"{name}_mcse", np.nan)
    if np.isnan(row[name]):
        return "-"
    return f"{row[name]:.3f}" if np.isnan(error) else f"{row[name]:.3f} ({error:.3f})"


def replicate_seed(design: Design, seed: int, n: int, rep: int) -> int:
    """Of both its data and its fits."""
    return derive_seed(seed, design.name, n, rep)


def summarise(design: Design, seed: int, records: list[dict[str, Any]]) -> Replication:
    # A replicate with importance has the same effect as one without, and so replaces it.
    # Otherwise the later record counts.
    latest = {
        (one["n"], one["setting"], one["rep"]): one
        for one in sorted(records, key=lambda one: one["importance"])
    }
    rows = []
    for (n, setting, rep), record in sorted(latest.items(), key=_papers_order):
        fitted = record.get("modifiers", design.modifiers if record["importance"] else ())
        for quantity in [EFFECT, *(name for name in design.modifiers if name in fitted)]:
            found = record["estimates"].get(quantity, dict.fromkeys(ESTIMATE))
            error = record["error"] or ("not identified" if found["estimate"] is None else None)
            rows.append(
                {"setting": setting, "n": n, "rep": rep, "quantity": quantity}
                | {"truth": design.truth[quantity], **found, "warnings": record["warnings"]}
                | {"seconds": record["seconds"], "error": error, "stored": "stored" in record}
                | {"seed": replicate_seed(design, seed, n, rep)}
            )
    replicates = pd.DataFrame(rows).astype(dict.fromkeys([*ESTIMATE, "seconds"], float))
    replicates["seconds"] = replicates.seconds.round(3)
    groups = replicates.groupby(["setting", "n", "quantity"], sort=False)
    summary = [
        dict(zip(["setting", "n", "quantity"], key, strict=True)) | _measure(one)
        for key, one in groups
    ]
    return Replication(design.name, seed, replicates, pd.DataFrame(summary))


def _papers_order(item: Any) -> tuple[Any, ...]:
    (n, setting, rep), _ = item
    order = [name for name, size in TABLE_1 if size == 250]
    return n, order.index(setting) if setting in order else len(order), setting, rep


def _measure(group: pd.DataFrame) -> dict[str, Any]:
    good = group[group.error.isna()]
    count = len(good) or np.nan
    covered = (good.lower <= good.truth) & (good.truth <= good.upper)
    sd, rejection = good.estimate.std(), (good.p_value < 0.05).mean()
    return {
        "truth": group.truth.iloc[0],
        "reps": len(group),
        "failed": len(group) - len(good),
        "bias": (good.estimate - good.truth).mean(),
        "sd": sd,
        "mean_se": good.se.mean(),
        "coverage": covered.mean(),
        "rejection": rejection,
        **_monte_carlo_errors(sd, covered.mean(), count),
        "mean_se_mcse": good.se.std() / np.sqrt(count),
        "rejection_mcse": np.sqrt(rejection * (1 - rejection) / count),
    }


def _monte_carlo_errors(sd: Any, coverage: Any, count: float) -> dict[str, Any]:
    return {
        "bias_mcse": sd / np.sqrt(count),
        "sd_mcse": sd / np.sqrt(2 * max(count - 1, 1)),
        "coverage_mcse": np.sqrt(coverage * (1 - coverage) / count),
    }
