"""`lyl estimate`. Its flags are the fields of `Settings`."""

from __future__ import annotations

import os
import sys
from contextlib import redirect_stdout
from dataclasses import fields
from typing import TYPE_CHECKING, Any, cast

from ..document import Document
from ..errors import InputError, LylError, UnknownColumn
from ..options.settings import Settings, flag
from .values import assignment, comma_list, numbers

if TYPE_CHECKING:
    from ..results.result import Result

BYTES_WORTH_A_WORKER, MOST_EARLY_WORKERS = 350_000, 3
_NAMES = dict(type=comma_list, action="extend", metavar="A,B")
_FLAGS: dict[str, dict[str, Any]] = {
    **dict.fromkeys(
        ["time", "start", "end", "status", "treatment", "id", "weights", "fold_column", "cluster"],
        dict(metavar="COL"),
    ),
    "imputation_column": dict(metavar="COL"),
    **dict.fromkeys(["imputations", "min_count"], dict(type=int, metavar="N")),
    "control": dict(metavar="LEVEL"),
    **dict.fromkeys(["folds", "repeats", "grid", "seed", "jobs"], dict(type=int, metavar="N")),
    **dict.fromkeys(["covariates", "categorical", "na_values", "benchmark"], _NAMES),
    **dict.fromkeys(
        ["example", "learners", "sheet", "encoding", "time_unit"], dict(metavar="NAME")
    ),
    "horizon": dict(type=numbers, action="extend", metavar="T[,T]"),
    **dict.fromkeys(["treated", "censored", "cause"], dict(action="append", metavar="LEVEL")),
    "by": dict(action="append", metavar="A,B"),
    "figure_format": dict(metavar="svg|pdf"),
    "formula": dict(type=assignment, action="append", metavar="TARGET=RHS"),
    "nuisance": dict(type=assignment, action="append", metavar="TARGET=LEARNER"),
    "merge_causes": dict(type=assignment, action="append", metavar="NAME=A,B"),
    "blank_means": dict(type=assignment, action="append", metavar="COL=VALUE"),
    "min_probability": dict(type=float, metavar="P"),
    "missing": dict(metavar="error|drop|impute"),
    "population": dict(metavar="everyone|treated|control|overlap"),
    "intervals": dict(metavar="guarded|plain"),
    "metalearner": dict(metavar="S|T"),
    "decimal": dict(metavar="MARK"),
    "date_format": dict(metavar="FORMAT"),
    "date_origin": dict(metavar="DATE"),
    "scheduler": dict(metavar="ADDRESS"),
    "out": dict(metavar="DIR"),
}
# Each heading starts at the option that it is keyed by.
_HEADINGS = {
    "example": "data",
    "encoding": "reading a file",
    "learners": "learners",
    "cause": "what to estimate",
    "jobs": "running and output",
}


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "estimate",
        help="estimate effects and importance",
        usage="lyl estimate FILE --time COL --status COL --treatment COL --horizon T\n"
        "                    (--covariates A,B | --unadjusted) [options]\n"
        "       lyl estimate --example colon [options]",
        allow_abbrev=False,
    )
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="CSV, Excel, Stata, SPSS, SAS, R, ..."
    )
    for option in fields(Settings):
        if option.name in _HEADINGS:
            group = parser.add_argument_group(_HEADINGS[option.name])
        how = dict(action="store_true") if option.default is False else _FLAGS[option.name]
        about = option.metadata["help"].replace("%", "%%")
        group.add_argument(flag(option.name), default=None, help=about, **how)
    group.add_argument("--json", action="store_true", help="print the result as one JSON object")
    group.add_argument("--verbose", action="store_true", help="print diagnostics and learners too")
    parser.set_defaults(run=run)


def run(file: str | None, json: bool, verbose: bool, **options: Any) -> None:
    from ..workers.local import workers_for_one_run

    if json and verbose:
        raise InputError("--verbose has no use with --json, which holds everything. Leave one out.")
    for name in ("formula", "nuisance", "blank_means"):
        options[name] = _by_target(name, options[name])
    options["merge_causes"] = _merges(options["merge_causes"])
    workers = workers_for_one_run(
        _early_workers(file, options), ["lyl_rbridge.estimators.estimation"]
    )
    try:
        # Standard output is kept for the result, whatever a learner prints.
        with workers, redirect_stdout(sys.stderr):
            result = _analyse(file, options)
    except LylError as error:
        if error.result is not None:
            _show(error.result, json, verbose, None)
        raise
    _show(result, json, verbose, options["out"])


def _early_workers(file: str | None, options: dict[str, Any]) -> int:
    """A guess from the file's size, since the data are not read yet."""
    if options["unadjusted"] or options["scheduler"] or not (file and os.path.isfile(file)):
        return 0
    worthwhile = min(os.path.getsize(file) // BYTES_WORTH_A_WORKER, MOST_EARLY_WORKERS)
    return min(worthwhile, (options["jobs"] or MOST_EARLY_WORKERS + 1) - 1)


def _show(result: Result, json: bool, verbose: bool, out: str | None) -> None:
    from ..results.text import as_text, format_text, terminal_width

    messages = [f"Warning: {text}" for text in result.warnings]
    if out:
        messages.append(f"The report, tables and figures are in {out}.")
    if json:
        print(result.to_json(), flush=True)
    else:
        document, width = cast(Document, result.to_dict()), terminal_width()
        print(as_text(document, width, verbose, with_warnings=False), flush=True)
        messages = [format_text(text, width) for text in messages]
    for text in messages:
        print(text, file=sys.stderr)


def _analyse(file: str | None, options: dict[str, Any]) -> Result:
    """A --by with a comma is a list, unless the data have a column of that very name."""
    from ..analysis import analyse

    try:
        return analyse(file, options)
    except UnknownColumn as error:
        given = options["by"] or []
        by = [one for item in given for one in (comma_list(item) if item == error.name else [item])]
        if by == given:
            raise
    return _analyse(file, {**options, "by": by})


def _merges(pairs: list[tuple[str, str]] | None) -> dict[str, list[str]]:
    merges: dict[str, list[str]] = {}
    for name, levels in pairs or []:
        merges.setdefault(name, []).extend(comma_list(levels))
    return merges


def _by_target(option: str, pairs: list[tuple[str, str]] | None) -> dict[str, Any]:
    """Several learners for one target make a stack."""
    grouped: dict[str, list[str]] = {}
    for target, value in pairs or []:
        if target in grouped and option != "nuisance":
            raise InputError(f"{flag(option)} is given twice for {target!r}. Give one.")
        grouped.setdefault(target, []).append(value)
    return {target: values if len(values) > 1 else values[0] for target, values in grouped.items()}
