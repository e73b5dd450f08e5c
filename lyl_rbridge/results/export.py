"""The files of `--out`. All but the per-subject table hold aggregates only."""

import json

import pandas as pd

from ..document import Document
from ..notes import once_each
from .answer import answer, robustness
from .description import description
from .figures import draw_figures
from .folder import PER_SUBJECT
from .report import report_html
from .spreadsheet import as_csv, as_workbook
from .tables import TABLES, as_frame
from .wording import population, unit

_ABOUT_EVERYONE = ("importance", "heterogeneity", "baseline", "events", "crude")


def result_files(
    document: Document, subjects: pd.DataFrame | None, figure_format: str
) -> dict[str, bytes]:
    tables = _tables(document)
    with once_each():
        figures = draw_figures(document, figure_format)
    files = {f"{name}.csv": as_csv(table) for name, table in tables.items()}
    for name, figure in figures.items():
        files.update({f"{name}.{kind}": content for kind, content in figure.files.items()})
    files["tables.xlsx"] = as_workbook({"about": _about(document), **tables})
    files["report.html"] = report_html(document, list(figures.values())).encode()
    files["result.json"] = json.dumps(document, indent=2).encode()
    if subjects is not None:
        names = [
            ":".join([value, cause, f"{horizon:.12g}", *arm])
            for value, horizon, cause, *arm in subjects.columns
        ]
        files[PER_SUBJECT] = as_csv(subjects.set_axis(names, axis=1).reset_index())
    return files


def _tables(document: Document) -> dict[str, pd.DataFrame]:
    """A table that leaves its result behind takes its unit and population along."""
    tables = {name: as_frame(document, name) for name in TABLES}
    tables["events"] = pd.json_normalize(document["diagnostics"]["events"], sep=":")
    tables["balance"] = pd.DataFrame(document["diagnostics"]["balance"])
    for name, table in tables.items():
        if {"horizon", "time"} & set(table.columns):
            whom = "everyone" if name.startswith(_ABOUT_EVERYONE) else population(document)
            tables[name] = table.assign(time_unit=unit(document), population=whom)
    return {name: table for name, table in tables.items() if len(table)}


def _about(document: Document) -> pd.DataFrame:
    lines = [*answer(document), *robustness(document), *description(document)]
    lines.append("A blank cause means all causes together. Risks run from 0 to 1.")
    lines += document["hidden"]["what"] if document["hidden"] else []
    lines += [f"Warning: {text}" for text in document["warnings"]]
    return pd.DataFrame({"About these tables": [*lines, document["provenance"]["command"]]})
