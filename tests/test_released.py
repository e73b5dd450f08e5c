"""Each release's sample program keeps running, and its stored files keep opening."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import needs_forests

PROGRAMS = sorted((Path(__file__).parent / "released").glob("program_*.py"))
# Some stored pickles hold arrays from NumPy 2, for whose names Debian 12's NumPy has no aliases.
LAUNCHER = """
import runpy, sys
import numpy
if numpy.__version__.startswith("1."):
    for part in ("", ".multiarray", ".numeric"):
        sys.modules[f"numpy._core{part}"] = sys.modules[f"numpy.core{part}"]
runpy.run_path(sys.argv[1], run_name="__main__")
"""


@needs_forests
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_released_program_runs(program):
    environment = {**os.environ, "MPLBACKEND": "Agg"}
    command = [sys.executable, "-c", LAUNCHER, program]
    finished = subprocess.run(command, capture_output=True, env=environment)
    assert finished.returncode == 0, finished.stderr.decode()
