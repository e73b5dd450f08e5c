"""What each file of an output folder holds."""

from collections.abc import Iterable, Mapping

from ..document.tables import TABLES
from .folder import PER_SUBJECT

_START_HERE = {
    "report.html": "The report. Start here.",
    "paper_tables.html": "The paper's tables, to copy into Word.",
    "tables.xlsx": "Every table, a sheet each.",
    "result.json": "The whole result, which `lyl.load` opens.",
    "study.json": "Every analysis's result, which `lyl.load_study` opens.",
    PER_SUBJECT: "Individuals' values. Keep it where the data are kept.",
}
_TABLES = {name: table.about for name, table in TABLES.items()} | {
    "events": "Events and person-time in each arm.",
    "balance": "Standardised differences between the arms.",
    "comparison": "The differences in time lost, in each analysis.",
}
# A file's name, or several for one figure, and what it holds.
Entry = tuple[list[str], str]


def index_entries(
    files: Iterable[str], captions: Mapping[str, str], variants: Mapping[str, str]
) -> dict[str, list[Entry]]:
    """`captions` are by a figure's stem, and `variants` gives each one's folder."""
    names = list(files)
    entries = {
        "The result": [([name], text) for name, text in _START_HERE.items() if name in names],
        "Other analyses": [([f"{place}/report.html"], name) for name, place in variants.items()],
        "Figures": [
            (
                [name for name in names if name.rpartition(".")[0] == stem and name[-3:] != "csv"],
                text,
            )
            for stem, text in captions.items()
        ],
        "Tables": [
            ([f"{name}.csv"], text) for name, text in _TABLES.items() if f"{name}.csv" in names
        ],
    }
    return {heading: some for heading, some in entries.items() if some}
