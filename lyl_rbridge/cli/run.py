"""`lyl run`."""

from __future__ import annotations

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import LylError
from .estimate import add_option

if TYPE_CHECKING:
    from ..results.study import Study

_OVERRIDES = ("out", "seed", "min_count", "jobs", "scheduler", "strict", "no_progress")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "run",
        help="run the analyses of a study file",
        description="A flag goes before the study file's key.",
        allow_abbrev=False,
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="a study file, in TOML")
    for name in _OVERRIDES:
        add_option(parser, name)
    showing = parser.add_mutually_exclusive_group()
    showing.add_argument("--json", action="store_true", help="print the results as one JSON object")
    showing.add_argument("--check", action="store_true", help="build the cohorts, but fit nothing")
    parser.set_defaults(run=run)


def run(file: Path, json: bool, check: bool, **overrides: Any) -> None:
    from ..study.running import check_study, fit_study

    # Standard output is kept for the result, whatever a learner prints.
    with redirect_stdout(sys.stderr):
        checked = check_study(file, overrides)
    if check:
        from ..study.preview import preview

        print(preview(checked))
        return
    try:
        with redirect_stdout(sys.stderr):
            study = fit_study(checked)
    except LylError as error:
        if error.result is not None:
            _show(error.result, json, None)
        raise
    _show(study, json, checked[0][1].settings.out)


def _show(study: Study, json: bool, out: object) -> None:
    from ..results.text import format_text, terminal_width

    print(study.to_json() if json else study.to_text(with_warnings=False), flush=True)
    messages = [f"Warning: {text}" for text in study.warnings]
    if out:
        messages.append(f"The report is {Path(str(out)) / 'report.html'}.")
    for text in messages:
        print(text if json else format_text(text, terminal_width()), file=sys.stderr)
