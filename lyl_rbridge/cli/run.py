"""`lyl run`, and `lyl sample`, which gives it something to run."""

from __future__ import annotations

import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import LylError
from .estimate import add_option, require_whole
from .terminal import followed_by

if TYPE_CHECKING:
    from ..results.study import Study

_OVERRIDES = ["out", "checkpoints", "accept", "seed", "min_count", "jobs", "scheduler", "strict"]
_OVERRIDES += ["no_progress"]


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
    showing.add_argument(
        "--verbose", action="store_true", help="print diagnostics and learners too"
    )
    showing.add_argument("--check", action="store_true", help="build the cohorts, but fit nothing")
    parser.set_defaults(run=run)

    parser = commands.add_parser("sample", help="write a sample study, with its tables")
    parser.add_argument("name", choices=["nafld", "antidepressants"])
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.set_defaults(run=sample)


def sample(name: str, folder: Path) -> None:
    from ..analysis.examples.samples import write_sample

    print(f"Wrote {', '.join(write_sample(name, folder))} in {folder}.")


def run(file: Path, json: bool, verbose: bool, check: bool, **overrides: Any) -> None:
    from ..analysis.study.running import check_study, fit_study, open_output, require_no_doubts

    # Standard output is kept for the result, whatever a learner prints.
    with redirect_stdout(sys.stderr):
        checked = check_study(file, overrides)
    if check:
        from ..analysis.study.preview import preview

        try:
            with followed_by([]):
                print(preview(checked))
        finally:
            require_no_doubts(checked)
            open_output(checked)
        print("\nThe study can be run. Nothing was fitted.")
        return
    try:
        with redirect_stdout(sys.stderr):
            study = fit_study(checked)
    except LylError as error:
        if error.result is not None:
            with suppress(OSError):
                _show(error.result, json, verbose, None)
        raise
    _show(study, json, verbose, checked[0][1].settings.output.out)
    require_whole(study.analyses.values())


def _show(study: Study, json: bool, verbose: bool, out: object) -> None:
    from ..results.text import format_text, terminal_width

    messages = [f"Warning: {text}" for text in study.warnings]
    if out:
        messages.append(f"The report is {Path(str(out)) / 'report.html'}.")
    with followed_by(text if json else format_text(text, terminal_width()) for text in messages):
        print(study.to_json() if json else study.to_text(verbose, with_warnings=False))
