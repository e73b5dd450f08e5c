"""A damaged checkpoint is refitted, and a damaged result gets our own error."""

import copy
import json

import numpy as np
import pytest
from helpers import estimate

import lyl_rbridge as lyl
from lyl_rbridge.crossfit.workers.checkpoints import Checkpoints
from lyl_rbridge.crossfit.workers.tasks import Output


def test_no_flipped_bit_in_a_checkpoint_goes_unnoticed(tmp_path):
    checkpoints = Checkpoints(tmp_path, "key")
    arrays = {"hazard": np.linspace(0, 1, 12).reshape(4, 3), "rows": np.arange(4)}
    checkpoints.save("task", Output(arrays, {"loss": 0.25}))
    (path,) = checkpoints.folder.iterdir()
    sound, refitted = path.read_bytes(), 0
    for at in range(len(sound)):
        damaged = bytearray(sound)
        damaged[at] ^= 1 << at % 8
        path.write_bytes(damaged)
        if (found := checkpoints.load("task")) is None:
            refitted += 1
        else:  # a zip file also holds dates and the like
            assert found.facts == {"loss": 0.25}
            np.testing.assert_equal(found.arrays, arrays)
    assert len(sound) / 2 < refitted < len(sound)


@pytest.fixture(scope="module")
def saved():
    data = lyl.simulate("paper", 300, seed=2)
    return estimate(data, covariates=["x1", "x2"], benefit=True, folds=2).to_dict()


def places(value, path=()):
    """Of every part, and within a list of its first item's."""
    items = value.items() if isinstance(value, dict) else []
    for key, item in enumerate(value[:1]) if isinstance(value, list) else items:
        yield (*path, key), item
        yield from places(item, (*path, key))


def damaged(document, path, value):
    document = part = copy.deepcopy(document)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    return document


@pytest.mark.parametrize("part", ["provenance", "benefit_tests", "diagnostics", "warnings"])
def test_a_null_part_is_named(saved, tmp_path, part):
    (path := tmp_path / "result.json").write_text(json.dumps(saved | {part: None}))
    with pytest.raises(lyl.InputError, match=r"result.json is damaged"):
        lyl.load(path)


@pytest.mark.slow
def test_a_wrong_type_anywhere_is_refused_or_does_no_harm(saved, tmp_path):
    new, path, failures = lyl.simulate("paper", 3, seed=3), tmp_path / "result.json", []
    for place, value in places(saved):
        path.write_text(json.dumps(damaged(saved, place, [7] if isinstance(value, str) else "x")))
        try:
            result = lyl.load(path)
            result.to_text(verbose=True), result.predict(new)
        except lyl.InputError:
            pass
        except Exception:  # noqa: BLE001 (all failures are listed below)
            failures.append(place)
    assert not failures, str(failures)


def test_a_damaged_study_or_table_of_subjects_is_refused(saved, tmp_path):
    path, study = tmp_path / "saved.json", {"format": 4, "analyses": {"main": saved}}
    for load, content in [
        (lyl.load_study, study | {"changes": None}),
        (lyl.load, saved | {"per_subject": {"index": 3}}),
    ]:
        path.write_text(json.dumps(content))
        with pytest.raises(lyl.InputError, match="is damaged"):
            load(path)
