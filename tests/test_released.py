"""Each release's sample program keeps running, and its stored files keep opening."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import needs_forests

PROGRAMS = sorted((Path(__file__).parent / "released").glob("program_*.py"))


@needs_forests
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_released_program_runs(program):
    environment = {**os.environ, "MPLBACKEND": "Agg"}
    finished = subprocess.run([sys.executable, program], capture_output=True, env=environment)
    assert finished.returncode == 0, finished.stderr.decode()
