"""Study files: their keys, their variants and their folder."""

import json

import numpy as np
import pytest
from helpers import FLAGS, estimate, numbers, run_lyl

import lyl_rbridge as lyl
from lyl_rbridge.crossfit.workers.tasks import Task

pytestmark = pytest.mark.needs("survival")
MAIN = """\
data = "cohort.csv"
time = "time"
status = "status"
treatment = "A"
covariates = [
    "x1", "x2", "x3", "x4",
]
horizon = 25
learners = "cox"
folds = 3
no-importance = true
"""
VARIANTS = """
[[analysis]]
name = "Among the treated"
population = "treated"

[[analysis]]
name = "Crude, <b>x1</b> > 0"
unadjusted = true
where = "x1 > 0"
"""


@pytest.fixture
def study(small, tmp_path):
    small.to_csv(tmp_path / "cohort.csv", index=False)

    def written(text):
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return written


@pytest.fixture
def tasks_run(monkeypatch):
    names, call = [], Task.__call__
    monkeypatch.setattr(
        Task, "__call__", lambda task, shared: names.append(task.name) or call(task, shared)
    )
    return names


@pytest.mark.slow
def test_each_analysis_equals_its_own_call_and_fits_are_shared(study, small, tasks_run):
    lyl.run(study(MAIN), seed=1, jobs=1)
    alone = len(tasks_run)
    found = lyl.run(study(MAIN + VARIANTS), seed=1, jobs=1)
    assert len(tasks_run) - alone < 2 * alone
    own = [{}, dict(population="treated"), dict(unadjusted=True, where="x1 > 0")]
    for result, options in zip(found.analyses.values(), own, strict=True):
        expected = estimate(small, no_importance="unadjusted" not in options, **options)
        assert np.allclose(numbers(result), numbers(expected), rtol=1e-12)
    assert found.comparison.analysis.nunique() == 3
    assert "Crude, <b>x1</b> > 0" in str(found)


@pytest.mark.slow
def test_a_folder_resumes_opens_again_and_holds_no_stale_variant(study, tmp_path, tasks_run):
    first = lyl.run(study(MAIN + VARIANTS), out=tmp_path / "out", checkpoints=tmp_path, jobs=1)
    out, report = tmp_path / "out", (tmp_path / "out/report.html").read_text("utf-8")
    assert "Other analyses" in report and "&lt;b&gt;x1" in report and "<b>x1" not in report
    assert lyl.load_study(out).to_dict() == first.to_dict()
    assert lyl.load(out).to_dict() == first.analyses["main"].to_dict()
    assert "analyses/among-the-treated/report.html" in (out / "index.html").read_text("utf-8")
    assert (out / "comparison.png").exists() and len(list((out / "analyses").iterdir())) == 2
    tasks_run.clear()
    again = lyl.run(study(MAIN), out=out, checkpoints=tmp_path, jobs=1)
    assert np.array_equal(numbers(again.analyses["main"]), numbers(first.analyses["main"]))
    assert len(tasks_run) == 1  # the crude estimate
    assert not (out / "analyses").exists() and not (out / "comparison.png").exists()


@pytest.mark.parametrize(
    "text, message",
    [
        (MAIN + "horizn = 3", "line 12, `horizn`: There is no such key. Did you mean 'horizon'"),
        (MAIN + "seed = 1.5", "line 12, `seed`: .*whole number"),
        (MAIN + 'separable = "false"', "line 12, `separable`: .*true or false"),
        (MAIN + 'missing = "omit"', "line 12, `missing`: .*one of"),
        (MAIN + "where = ['x1 >']", "line 12, `where`: The rule"),
        (MAIN + "where = ['x9 > 1']", "line 12, `where`: .*no column 'x9'"),
        (MAIN + "by = 'sex'", "line 12, `by`: There is no column 'sex'"),
        (MAIN + "benchmark = 'x9'", "line 12, `benchmark`: "),
        (MAIN + "imputations = 3", 'line 12, `imputations`: .*needs `missing = "impute"`'),
        (MAIN + "cause = death", "not valid TOML.*line 12"),
        (MAIN.replace('"x4"', '"x5"'), "line 5, `covariates`: There is no column 'x5'"),
        (MAIN.replace("cohort", "kohort"), "line 1, `data`: There is no file"),
        (MAIN.replace("= 25", "= 2500"), "line 8, `horizon`: "),
        (MAIN + VARIANTS + "treated = 7", "line 21, `analysis.treated`, in the analysis 'Crude"),
        (MAIN + VARIANTS + "min_count = 5", "line 21, `analysis.min_count`: .*above the first"),
        (MAIN + VARIANTS + "[[analysis]]\nfolds = 2", "line 21.*needs a name"),
        (MAIN + VARIANTS + "[[analysis]]\nname = 'main'", "line 22.*is called 'main'"),
        (MAIN + VARIANTS + "time_unit = 'years'", "line 21, `analysis.time_unit`"),
        (MAIN + "[analysis]\nname = 'One'", "line 12.*double brackets"),
    ],
)
def test_a_mistake_gets_its_key_and_line_before_any_fitting(study, tasks_run, text, message):
    with pytest.raises(lyl.InputError, match=message):
        lyl.run(study(text), jobs=1)
    assert tasks_run == []


def test_a_study_refuses_an_unknown_figure_format(study, tmp_path):
    with pytest.raises(lyl.InputError, match="figure_format must be"):
        lyl.run(study(MAIN), jobs=1).write(tmp_path / "out", figure_format="gif")


def test_importance_follows_the_lead_cause_in_every_analysis(study, small):
    assert small.status[small.time <= 25].value_counts()[[1, 2]].idxmax() == 1
    small.assign(status=small.status.map({0: 0, 1: 2, 2: 1})).to_csv(
        study("").with_name("cohort.csv")
    )
    text = MAIN.replace("no-importance = true", "label = { x4 = 'Unused in the variant' }")
    found = lyl.run(study(text + "[[analysis]]\nname = 'Few'\ncovariates = 'x1'"), jobs=1)
    assert [set(one.importance.cause) for one in found.analyses.values()] == [{"2"}, {"2"}]
    assert not any("--label" in text for text in found.warnings)


def test_min_count_says_that_it_cannot_cover_the_analyses_together(study):
    found = lyl.run(study(MAIN + VARIANTS), min_count=5, jobs=1)
    for result in found.analyses.values():
        assert result.provenance["n"] % 5 == 0
        assert any("cannot cover the differences" in text for text in result.warnings)


@pytest.mark.slow
def test_a_command_can_be_saved_checked_and_run(study, tmp_path):
    options = [*FLAGS, "--unadjusted", "--where", "x1 > -0.5", "--seed", "3", "--cause", "1"]
    options += ["--label", 'A:1=a "new" drug', "--merge-causes", "other=2", "--censored", "0"]
    saved = run_lyl("estimate", "cohort.csv", *options, "--save-study", "s/s.toml", cwd=tmp_path)
    assert saved.returncode == 0, saved.stderr
    assert "x1 > -0.5" in run_lyl("run", tmp_path / "s/s.toml", "--check").stdout
    ran = json.loads(run_lyl("run", tmp_path / "s/s.toml", "--json").stdout)["analyses"]["main"]
    direct = json.loads(run_lyl("estimate", "cohort.csv", *options, "--json", cwd=tmp_path).stdout)
    assert ran["effects"] == direct["effects"]
    assert ran["provenance"]["settings"] == direct["provenance"]["settings"]
