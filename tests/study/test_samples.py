"""The sample studies, and the tutorial as a reader would follow it."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from helpers import needs_forests, run_lyl

import lyl_rbridge as lyl
from lyl_rbridge.analysis.examples import register
from lyl_rbridge.analysis.examples.samples import write_sample
from lyl_rbridge.r.versions import lock_differences, versions

DOCS = Path(__file__).parents[2] / "docs"


@needs_forests
@pytest.mark.slow
@pytest.mark.parametrize(("page", "folder"), [("tutorial", "nafld"), ("new-users", "depression")])
def test_a_guide_runs_as_printed(page, folder, tmp_path, monkeypatch):
    def blocks(kind):
        return re.findall(rf"(?s)```{kind}\n(.*?)```", (DOCS / f"{page}.md").read_text("utf-8"))

    monkeypatch.setenv("COLUMNS", "100")
    printed = ""
    for command in blocks("sh"):
        finished = run_lyl(*shlex.split(command)[1:], cwd=tmp_path)
        assert finished.returncode == 0, finished.stderr
        printed += finished.stdout
    assert all(one in (tmp_path / folder / "study.toml").read_text() for one in blocks("toml"))
    paragraphs, ignored = "\n\n".join(blocks("text")).split("\n\n"), r"[\s-]"
    # Other versions move the digits, and survival 3.5's tables have no stray records.
    if lock_differences(versions()):
        paragraphs = [one for one in paragraphs if not one.startswith("Warning")]
        ignored = r"[\s\d.,<-]"
    for paragraph in paragraphs:
        assert re.sub(ignored, "", paragraph) in re.sub(ignored, "", printed)
    for name in ("report.html", "paper_tables.html", "index.html", "flow.png", "comparison.png"):
        assert (tmp_path / folder / "results" / name).stat().st_size > 1000


def test_a_sample_replaces_no_file(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    with pytest.raises(lyl.InputError, match=r"holds 'study.toml' already"):
        write_sample("antidepressants", tmp_path)


def true_effect_of_starting(n=500_000):
    """By cause. Both arms get the same people and the same random numbers."""
    x, lost = register.draw_covariates(np.random.default_rng(0), n), []
    for arm in (0, 1):
        course = register.draw_course(np.random.default_rng(1), x, np.full(n, arm), emigrates=False)
        lost.append(np.bincount(course.status, np.maximum(730.5 - course.time, 0))[1:] / n)
    return lost[1] - lost[0]


@needs_forests
@pytest.mark.slow
def test_the_registers_study_finds_both_true_effects(tmp_path):
    write_sample("antidepressants", tmp_path)
    for name, table in register.register_tables(seed=2, n=100_000).items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    study = tmp_path / "study.toml"
    study.write_text('importance = false\nlearners = "cox"\n' + study.read_text())
    analyses = lyl.run(study).analyses
    truths = {
        "main": true_effect_of_starting(),
        "Per protocol": lyl.true_values("register").difference.to_numpy(),
    }
    assert [truth[0] for truth in truths.values()] == pytest.approx([39.6, 45.5], abs=0.4)
    for name, truth in truths.items():
        found = analyses[name].effects.query("contrast == 'difference'").set_index("cause")
        found = found.loc[["non-response", "competing"]]
        assert (abs(found.estimate - truth) < 3 * found.se).all(), found
