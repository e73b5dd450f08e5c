import numpy as np
import pandas as pd
import pytest
from helpers import needs_forests

import lyl_rbridge as lyl

QUICK = dict(sizes=[200], reps=2, jobs=1, no_progress=True)
CRUDE = {"crude": {"unadjusted": True}}


def uncensored(n, seed, rate=0.1):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"A": rng.integers(2, size=n), "age": rng.normal(size=n)})
    data["time"] = rng.exponential(1 / (rate * (1 + data.A)))
    return data.assign(status=np.where(data.time > 50, 0, rng.integers(1, 3, n)))


def plain_difference(data, cause):
    lost = (10 - data.time).clip(lower=0) * (data.status == cause)
    return lost[data.A == 1].mean() - lost[data.A == 0].mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cor", "corCF", pytest.param("RF", marks=needs_forests)])
def test_a_rows_seed_gives_that_row_again(tmp_path, name):
    lyl.replicate(tmp_path, settings=name, **QUICK)
    rows = pd.read_csv(tmp_path / "replicates.csv").query("rep == 2").set_index("quantity")
    (seed,) = set(rows.seed)
    result = lyl.estimate(lyl.simulate("paper", 200, seed), **lyl.paper_setting(name), seed=seed)
    again = pd.concat([result.effects[:1].assign(covariate="effect"), result.importance])
    for column in ("estimate", "se"):
        assert dict(zip(again.covariate, again[column], strict=True)) == pytest.approx(
            rows[column].to_dict()
        )


@pytest.mark.parametrize("cause", [1, 2])
def test_a_scenarios_replicates_are_its_own_draws(tmp_path, cause):
    scenario = lyl.Scenario(uncensored, 10, 0.5, cause)
    study = lyl.replicate(tmp_path, model=scenario, settings=CRUDE, **QUICK)
    expected = [plain_difference(uncensored(200, seed), cause) for seed in study.replicates.seed]
    assert list(study.replicates.estimate) == pytest.approx(expected)
    assert study.table1.bias[0] == pytest.approx(np.mean(expected) - 0.5)
    assert np.isnan(study.table1.paper_bias[0])


@pytest.mark.slow
def test_own_settings_run_on_workers_and_draw_the_figures(tmp_path):
    def draw(n, seed):
        return lyl.simulate("paper", n, seed).drop(columns="x4")

    cox = {"learners": "cox", "folds": 2}
    settings = {"cox": cox, "without x1": cox | {"covariates": ["x2", "x3"]}, **CRUDE}
    scenario = lyl.Scenario(draw, 30, {"x2": 3.1, "x1": 0, "effect": -9.6})
    study = lyl.replicate(tmp_path, model=scenario, settings=settings, **QUICK | {"jobs": 2})
    quantities = study.summary.groupby("setting").quantity.agg(list).to_dict()
    assert quantities == {
        "cox": ["effect", "x1", "x2"],
        "without x1": ["effect", "x2"],
        "crude": ["effect"],
    }
    assert not study.summary.failed.any() and len(list(tmp_path.glob("*.png"))) == 4
    row = study.replicates.query("setting == 'without x1'").iloc[0]
    keywords = dict(time="time", status="status", treatment="A", horizon=30, seed=row.seed)
    alone = lyl.estimate(draw(200, row.seed), **keywords, **settings["without x1"])
    assert row.estimate == pytest.approx(alone.effects.estimate[0])
    again = lyl.replicate(tmp_path, model=scenario, settings=settings, redraw=True)
    pd.testing.assert_frame_equal(again.replicates, study.replicates)


@pytest.mark.slow
def test_a_changed_draw_or_setting_is_fitted_again_and_never_mixed_in(tmp_path):
    def run(folder, rate=0.1, reps=2, **keywords):
        scenario = lyl.Scenario(lambda n, seed: uncensored(n, seed, rate), 10, 0.5)
        settings = {"mine": {"unadjusted": True, **keywords}}
        options = dict(QUICK, model=scenario, settings=settings, reps=reps)
        return lyl.replicate(tmp_path / folder, **options).replicates

    first = run("shared", reps=3)
    for name, change in {"draw": {"rate": 0.2}, "setting": {"intervals": "plain"}}.items():
        reused, fresh = run("shared", **change), run(name, **change)
        assert list(reused.lower) == list(fresh.lower) != list(first.lower[:2])
    pd.testing.assert_frame_equal(run("shared"), first)  # with its seconds, so not fitted again


@pytest.mark.parametrize(
    "draw, truth, settings, message",
    [
        (lambda n, seed: uncensored(n, None), 0, CRUDE, "different data for the same seed"),
        (lambda n, seed: uncensored(n, 1), 0, CRUDE, "the same data for two seeds"),
        (lambda n, seed: uncensored(n, seed).drop(columns="A"), 0, CRUDE, "lacks 'A'"),
        (lambda n, seed: uncensored(600, seed), 0, CRUDE, "gave 600 rows"),
        (uncensored, 0, {"mine": {"nuisance": {"cate": "glm"}}}, "serves importance"),
        (uncensored, {"age": 0}, CRUDE, "under `effect`"),
        (uncensored, {"effect": 0, "agee": 0}, CRUDE, "'agee', which is no numeric covariate"),
        (uncensored, np.nan, CRUDE, "must be a number"),
        (uncensored, 0, {"mine": {"fold": 2}}, "In the setting 'mine'.*no option 'fold'"),
        (uncensored, 0, {"mine": {"horizon": 5, "seed": 2}}, "gives 'horizon', 'seed'"),
        (uncensored, 0, {"RF": {"folds": 2}}, "one of the paper's settings"),
        (uncensored, 0, ["mine"], "cor, corCF, RF, RFCF, and the presets"),
    ],
)
def test_a_mistake_is_told_before_anything_is_fitted(tmp_path, draw, truth, settings, message):
    with pytest.raises(lyl.InputError, match=message):
        lyl.replicate(tmp_path, model=lyl.Scenario(draw, 10, truth), settings=settings, **QUICK)
    assert not list(tmp_path.rglob("*.npz"))


@pytest.mark.parametrize("given", [dict(horizon=[10, 5]), dict(cause=[2, 1]), dict(cause=None)])
def test_a_truth_is_for_one_horizon_and_cause(tmp_path, given):
    scenario = lyl.Scenario(uncensored, **{"horizon": 10, "truth": 0, **given})
    with pytest.raises(lyl.InputError, match="one number as its `horizon`"):
        lyl.replicate(tmp_path, model=scenario, settings=CRUDE, **QUICK)


@pytest.mark.slow
def test_one_edited_row_of_a_file_that_is_resampled_is_noticed(tmp_path):
    def draw(n, seed):
        return pd.read_csv(tmp_path / "pool.csv").sample(n, random_state=seed)

    def run(**options):
        scenario = lyl.Scenario(draw, 10, 0)
        return lyl.replicate(tmp_path / "out", model=scenario, settings=CRUDE, **options).replicates

    (pool := uncensored(20_000, 1)).to_csv(tmp_path / "pool.csv", index=False)
    first = run(**QUICK)
    pool.loc[draw(200, first.seed[0]).index[0], ["time", "status"]] = 0.01, 1
    pool.to_csv(tmp_path / "pool.csv", index=False)
    second = run(**QUICK)
    assert second.estimate[0] != first.estimate[0]
    expected = [plain_difference(draw(200, seed), 1) for seed in second.seed]
    assert list(second.estimate) == pytest.approx(expected)


@pytest.mark.slow
def test_a_learner_keys_its_setting_by_its_options_and_its_file(tmp_path):
    def run(rate, formula="x1", **options):
        (tmp_path / "own.R").write_text(
            f"fit <- function(x, y) {rate}\npredict <- function(model, x) rep(model, nrow(x))"
        )
        nuisance = {"treatment": str(tmp_path / "own.R"), "1": lyl.learners.CoxPH(formula=formula)}
        mine = dict(learners="cox", folds=2, nuisance=nuisance, covariates=pd.Index(["x1", "x2"]))
        options = options or dict(QUICK, reps=1, no_importance=True)
        return lyl.replicate(tmp_path / "out", settings={"mine": mine}, **options).replicates

    first = run(0.5)
    pd.testing.assert_frame_equal(run(0.5, redraw=True), first)
    with pytest.raises(lyl.InputError, match="no replicates of 'mine' with these keywords"):
        run(0.4, redraw=True)
    assert len({one.estimate[0] for one in (first, run(0.4), run(0.5, "x2"))}) == 3
