"""The files of `--out`. All but the per-subject table hold aggregates only."""

import json
from collections.abc import Sized

import pandas as pd
from matplotlib.figure import Figure

from ..document import Document, rows_of
from .axes import curves_height, rows_height, time_lost_height
from .drawing import as_png
from .folder import PER_SUBJECT
from .plots import Plots
from .report import report_html
from .spreadsheet import as_csv
from .tables import TABLES, as_frame
from .wording import all_arms, horizons, main_cause, select


def result_files(document: Document, subjects: pd.DataFrame | None) -> dict[str, bytes]:
    tables = {name: as_frame(document, name) for name in TABLES}
    tables["events"] = pd.json_normalize(document["diagnostics"]["events"], sep=":")
    tables["balance"] = pd.DataFrame(document["diagnostics"]["balance"])
    figures = _figures(document)
    files = {f"{name}.csv": as_csv(table) for name, table in tables.items() if len(table)}
    files.update({f"{name}.png": content for name, content in figures.items()})
    files["report.html"] = report_html(document, figures).encode()
    files["result.json"] = json.dumps(document, indent=2).encode()
    if subjects is not None:
        names = [
            ":".join([value, cause, f"{horizon:.12g}", *arm])
            for value, horizon, cause, *arm in subjects.columns
        ]
        files[PER_SUBJECT] = as_csv(subjects.set_axis(names, axis=1).reset_index())
    return files


def _figures(document: Document) -> dict[str, bytes]:
    key = {"cause": main_cause(document), "horizon": horizons(document)[-1]}
    arms = len(all_arms(document))
    heights = {"time_lost": time_lost_height(arms), "effect": 3.8}
    if rows_of(document, "curves"):
        heights["curves"] = curves_height(arms)
    listed: dict[str, Sized] = {
        name: select(rows_of(document, name), **key) for name in ("importance", "subgroups")
    }
    if balance := document["diagnostics"]["balance"]:
        heights["overlap"], listed["balance"] = 3.2, balance
    heights.update({name: rows_height(len(rows) + 1) for name, rows in listed.items() if rows})
    figures = {}
    for name, height in heights.items():
        figure = Figure(figsize=(7.5, height), layout="constrained")
        getattr(Plots(document), name)(figure.add_subplot())
        figures[name] = as_png(figure)
    return figures
