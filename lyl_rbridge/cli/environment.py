"""`lyl setup` and `lyl doctor`."""

from pathlib import Path
from typing import Any

from ..errors import SetupError


def add_commands(commands: Any) -> None:
    setup = commands.add_parser(
        "setup", help="install the pinned R packages into a private library", allow_abbrev=False
    )
    add = setup.add_argument
    add("--from", dest="tarball", type=Path, metavar="FILE", help="randomForestSRC's tarball")
    add("--allow-newer", action="store_true", help="take a newer version if the locked one is gone")
    add("--upstream", action="store_true", help="install the untouched package, not the slim build")
    setup.set_defaults(run=run_setup)
    doctor = commands.add_parser("doctor", help="say what is installed, what is wrong, and the fix")
    doctor.set_defaults(run=run_doctor)


def run_setup(tarball: Path | None, allow_newer: bool, upstream: bool) -> None:
    from ..r.doctor import failure_to_start
    from ..r.install import set_up

    set_up(tarball, allow_newer, upstream)
    for failure in failure_to_start():
        raise SetupError(f"The R packages are in place, but Python cannot start R. {failure}")


def run_doctor() -> int:
    from ..r.doctor import examine

    lines, problems = examine()
    print("\n".join(lines))
    for problem in problems:
        print(f"\nProblem: {problem}")
    if not problems:
        print("\nEverything works.")
    return 1 if problems else 0
