"""What stacks do differently past LARGE_COHORT rows, with that limit lowered."""

import numpy as np
import pandas as pd
import pytest
from helpers import difference, effects_only, estimate, needs_forests

import lyl_rbridge as lyl
from lyl_rbridge import learners
from lyl_rbridge.core import tuning
from lyl_rbridge.crossfit import held_out
from lyl_rbridge.crossfit.workers.tasks import Task
from lyl_rbridge.r import session

pytestmark = needs_forests


def lower_the_limit(monkeypatch):
    monkeypatch.setattr(tuning, "LARGE_COHORT", 100)
    monkeypatch.setattr(tuning, "EVENTS_TO_SHARE_TERMS", 200)


@pytest.mark.needs("lightgbm")
@pytest.mark.parametrize("trees", ["lightgbm", "rfsrc-oob"])
def test_trees_are_grown_only_where_they_help(monkeypatch, trees):
    """Treatment follows a product of three signs, which no regression offered can express."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.choice([-1.0, 1.0], (2000, 3)), columns=["a", "b", "c"])
    data["A"] = rng.binomial(1, 0.5 + 0.3 * data.prod(axis=1))
    data = data.assign(time=rng.exponential(30, 2000), status=rng.binomial(1, 0.8, 2000))
    lower_the_limit(monkeypatch)
    stacks = {target: ["shrunk", trees] for target in ("causes", "censoring", "treatment")}
    result = effects_only(data, covariates=["a", "b", "c"], nuisance=stacks)
    table = result.learners.drop_duplicates("nuisance", keep="last").set_index("nuisance")
    assert table.weight["the propensity"] > 0.8
    others = table.drop("the propensity")
    assert (others.weight == 0).all() and others.remark.str.startswith("left out").all()
    assert "left out" in result.to_text(verbose=True) and not result.warnings


@pytest.mark.needs("lightgbm")
@pytest.mark.slow
def test_the_trees_that_auto_leaves_out_would_barely_have_mattered(monkeypatch):
    data = lyl.simulate("paper", 2000, seed=5).assign(w=np.resize([1, 2], 2000))
    options = dict(learners="auto", covariates=["x1", "x2"], weights="w")
    grown = effects_only(data, **options)
    lower_the_limit(monkeypatch)
    piloted = effects_only(data, **options)
    assert ["left out" in " ".join(one.learners.remark.dropna()) for one in (grown, piloted)] == [
        False,
        True,
    ]
    before, after = difference(grown), difference(piloted)
    assert abs(after.estimate - before.estimate) < 0.3 * before.se
    assert after.se == pytest.approx(before.se, rel=0.05)


@pytest.mark.parametrize("preset", ["rf-oob", "ranger"])
@pytest.mark.slow
def test_the_estimate_barely_moves(monkeypatch, preset):
    data = lyl.simulate("paper", 1000, seed=5).assign(w=np.resize([1, 2], 1000))
    options = dict(learners=preset, covariates=["x1", "x2"], weights="w")
    before = difference(effects_only(data, **options))
    lower_the_limit(monkeypatch)
    after = difference(effects_only(data, **options))
    assert 0 < abs(after.estimate - before.estimate) < 0.3 * before.se
    assert after.se == pytest.approx(before.se, rel=0.05)


def test_a_task_for_each_fold_gives_the_numbers_of_one_for_all(small, monkeypatch):
    stacks = {"1": ["coxph", learners.ShrunkCox(terms="selected")], "treatment": ["glm", "shrunk"]}
    together = effects_only(small, nuisance=stacks).to_dict()
    names, call = [], Task.__call__
    monkeypatch.setattr(
        Task, "__call__", lambda task, shared: names.append(task.name) or call(task, shared)
    )
    monkeypatch.setattr(held_out, "ROWS_FOR_A_TASK_PER_FOLD", 0)
    assert effects_only(small, nuisance=stacks).to_dict() == together
    assert "the propensity, learner 1, fold 3" in names


def test_batches_resume_to_the_same_result(small, tmp_path, monkeypatch):
    lower_the_limit(monkeypatch)
    monkeypatch.setattr(lyl.Result, "write", lambda *arguments: None)
    first = effects_only(small, learners="rf-oob", checkpoints=tmp_path).to_dict()
    saved = sorted(tmp_path.glob("*/*.npz"))
    assert len(saved) == 7 * (1 + 5)  # each forest's node size and batches
    for path in saved[::2]:
        path.unlink()
    assert effects_only(small, learners="rf-oob", checkpoints=tmp_path).to_dict() == first


@pytest.mark.slow
def test_releasing_memory_changes_no_number(small, monkeypatch):
    options = dict(nuisance={"treatment": learners.Stack(["glm", "shrunk"], balanced=True)})
    before = effects_only(small, **options).to_dict()
    monkeypatch.setattr(session, "ROWS_TO_RELEASE_MEMORY", 0)
    monkeypatch.setattr(session, "BYTES_WORTH_RELEASING", -np.inf)
    assert effects_only(small, **options).to_dict() == before


def test_memory_is_released_only_once_enough_has_been_left_behind(monkeypatch):
    rows, enough = session.ROWS_TO_RELEASE_MEMORY, session.BYTES_WORTH_RELEASING
    monkeypatch.setattr(session, "_bytes_after_release", enough)
    for resident, last_release in [(2 * enough - 1, enough), (2 * enough, 2 * enough)]:
        monkeypatch.setattr(session, "_resident_bytes", lambda resident=resident: resident)
        session.release_memory(rows)
        assert session._bytes_after_release == last_release


def test_effects_are_the_same_without_importance(small):
    """Then the propensity is balanced before the rows are scored, rather than after."""
    options = dict(nuisance={"treatment": learners.Stack(["glm", "shrunk"], balanced=True)})
    alone, beside = effects_only(small, **options), estimate(small, **options)
    assert len(beside.importance) and not len(alone.importance)
    pd.testing.assert_frame_equal(alone.effects, beside.effects, check_exact=True)
