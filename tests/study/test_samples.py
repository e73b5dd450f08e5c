"""The sample studies, and the tutorial as a reader would follow it."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import needs_forests, run_lyl

import lyl_rbridge as lyl
from lyl_rbridge.analysis.examples.samples import write_sample
from lyl_rbridge.analysis.study.running import check_study
from lyl_rbridge.r.versions import lock_differences, versions

TUTORIAL = (Path(__file__).parents[2] / "docs/tutorial.md").read_text("utf-8")


def blocks(kind):
    return re.findall(rf"(?s)```{kind}\n(.*?)```", TUTORIAL)


@needs_forests
@pytest.mark.slow
def test_the_tutorial_runs_as_printed(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    printed = ""
    for command in blocks("sh"):
        finished = run_lyl(*shlex.split(command)[1:], cwd=tmp_path)
        assert finished.returncode == 0, finished.stderr
        printed += finished.stdout
    assert all(one in (tmp_path / "nafld/study.toml").read_text() for one in blocks("toml"))
    paragraphs, ignored = "\n\n".join(blocks("text")).split("\n\n"), r"[\s-]"
    # Other versions move the digits, and survival 3.5's tables have no stray records.
    if lock_differences(versions()):
        paragraphs = [one for one in paragraphs if not one.startswith("Warning")]
        ignored = r"[\s\d.,<-]"
    for paragraph in paragraphs:
        assert re.sub(ignored, "", paragraph) in re.sub(ignored, "", printed)
    for name in ("report.html", "paper_tables.html", "index.html", "flow.png", "comparison.png"):
        assert (tmp_path / "nafld/results" / name).stat().st_size > 1000


@needs_forests
@pytest.mark.slow
def test_the_registers_tables_give_back_the_cohort_that_they_were_made_from(tmp_path):
    write_sample("antidepressants", tmp_path)
    analysis = check_study(tmp_path / "study.toml", {})[0][1]
    cohort = analysis.cohort
    drawn = lyl.simulate("register", 6000, seed=1)[analysis.selection.kept]
    assert np.array_equal(cohort.time, drawn.time.clip(upper=3650))
    assert np.array_equal(cohort.status, drawn.status * (drawn.time <= 3650))
    found = pd.DataFrame(cohort.covariates.values, columns=cohort.covariates.names)
    assert np.array_equal(found.iloc[:, 2:], drawn[found.columns[2:]]) and len(found) > 5000
    with pytest.raises(lyl.InputError, match=r"holds 'study.toml'.* already"):
        write_sample("antidepressants", tmp_path)
