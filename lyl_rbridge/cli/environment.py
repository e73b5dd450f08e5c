"""`lyl setup` and `lyl doctor`."""

from pathlib import Path
from typing import Any

from ..r.doctor import examine
from ..r.install import set_up


def add_commands(commands: Any) -> None:
    setup = commands.add_parser(
        "setup", help="install the pinned R packages into a private library", allow_abbrev=False
    )
    add = setup.add_argument
    add("--from", dest="tarball", type=Path, metavar="FILE", help="randomForestSRC's tarball")
    add("--allow-newer", action="store_true", help="take a newer version if the locked one is gone")
    add("--upstream", action="store_true", help="install the untouched package, not the slim build")
    setup.set_defaults(run=set_up)
    doctor = commands.add_parser("doctor", help="say what is installed, what is wrong, and the fix")
    doctor.set_defaults(run=run_doctor)


def run_doctor() -> int:
    lines, problems = examine()
    print("\n".join(lines))
    for problem in problems:
        print(f"\nProblem: {problem}")
    if not problems:
        print("\nEverything works.")
    return 1 if problems else 0
