"""Predictions, models and influence values are personal data."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import FLAGS, effects_only, run_lyl

import lyl_rbridge as lyl
from lyl_rbridge.results.folder import PREDICTIONS


@pytest.fixture(scope="module")
def result():
    data = lyl.simulate("paper", 240, seed=11)
    options = dict(where="x3 > -0.8", horizon=[12, 25], covariates=["x1", "x2"])
    return effects_only(data, store_predictions=True, **options)


def assert_same(opened, result):
    found, expected = opened.predictions(horizon=12), result.predictions(horizon=12)
    np.testing.assert_array_equal(found.hazards["2", "0"], expected.hazards["2", "0"])
    np.testing.assert_array_equal(found.folds, expected.folds)
    pd.testing.assert_frame_equal(found.propensity, expected.propensity, check_index_type=False)
    np.testing.assert_array_equal(opened.influence("risks"), result.influence("risks"))


def test_rows_that_were_left_out_are_blank(result):
    found, left_out = result.predictions(), result.scores[25, "1"].isna().to_numpy()
    assert left_out.any() and np.array_equal(found.folds == -1, left_out)
    assert np.array_equal(np.isnan(found.censoring["0"]).any(axis=1), left_out)


def test_they_are_saved_only_on_request(result, tmp_path):
    result.save(tmp_path / "all.json", per_subject=True)
    assert_same(lyl.load(tmp_path / "all.json"), result)
    assert_same(pickle.loads(pickle.dumps(result)), result)
    result.save(tmp_path / "shared.json")
    assert (tmp_path / "shared.json").read_text() == result.to_json()
    with pytest.raises(lyl.InputError, match="without per_subject"):
        lyl.load(tmp_path / "shared.json").predictions()


@pytest.mark.slow
def test_a_folder_holds_them_only_while_they_are_asked_for(result, tmp_path):
    result.write(tmp_path, per_subject=True)
    assert (tmp_path / PREDICTIONS).stat().st_mode & 0o077 == 0
    assert_same(lyl.load(tmp_path), result)
    result.write(tmp_path)
    assert not list(tmp_path.glob("*SENSITIVE*"))


@pytest.mark.slow
def test_a_studys_folder_gives_them_back_even_for_an_unadjusted_variant(tmp_path):
    keys = ["example = 'colon'", "learners = 'cox'", "importance = false", "per_subject = true"]
    keys += ["store_predictions = true", "[[analysis]]", "name = 'Crude'", "unadjusted = true"]
    (tmp_path / "study.toml").write_text("\n".join(keys))
    study = lyl.run(tmp_path / "study.toml", tmp_path / "out")
    for name, opened in lyl.load_study(tmp_path / "out").analyses.items():
        np.testing.assert_array_equal(
            opened.influence("arms"), study.analyses[name].influence("arms")
        )
    with pytest.raises(lyl.InputError, match="no predicted hazard"):
        opened.predictions()


def test_nothing_is_kept_unless_it_is_asked_for(small):
    result = effects_only(small)
    pickled = pickle.dumps(result)
    assert copy.deepcopy(result).influence("arms").equals(result.influence("arms"))
    assert small.x1.to_numpy()[:1].tobytes() not in pickled
    for call, message in [
        (result.predictions, "store_predictions=True"),
        (lambda: result.models, "store_models=True"),
        (lambda: pickle.loads(pickled).influence("effects"), "only on request"),
    ]:
        with pytest.raises(lyl.InputError, match=message):
            call()


def test_min_count_refuses_all_of_them(small):
    for name in ("store_predictions", "store_models"):
        with pytest.raises(lyl.InputError, match="which `min_count` forbids"):
            effects_only(small, min_count=5, **{name: True})
    protected = effects_only(small, min_count=5)
    assert protected.calibration.empty
    with pytest.raises(lyl.InputError, match="holds no subjects"):
        protected.influence("effects")


def test_the_flag_needs_somewhere_to_write_them():
    done = run_lyl("estimate", "any.csv", *FLAGS, "--covariates", "x1", "--store-predictions")
    assert done.returncode == 2 and "--per-subject and --out" in done.stderr
