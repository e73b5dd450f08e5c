import sys

import numpy as np
import pytest
from helpers import effects_only

import lyl_rbridge as lyl
from lyl_rbridge.r import session, versions


def test_arrays_keep_their_shape_and_outlive_r():
    matrix = np.arange(6.0).reshape(2, 3)
    stored = session.call("session", "to_words", object={"m": matrix, "text": "NA", "none": None})
    returned = session.call("session", "from_words", words=stored)
    assert (returned["m"] == matrix).all() and returned["m"].flags.owndata
    assert (returned["text"], returned["none"]) == (["NA"], None)


def test_calls_do_not_use_up_the_references_to_none():
    def references_after(calls):
        for _ in range(calls):
            session.call("session", "to_words", object=1.0)
        return sys.getrefcount(None)

    assert references_after(1) - references_after(1000) < 100


def test_a_message_that_is_not_utf8_still_arrives(small, tmp_path):
    (path := tmp_path / "latin.R").write_text('fit <- function(x, y) stop("d\\xf8d")\npredict <- c')
    with pytest.raises(lyl.RError, match="propensity, fold 1: R stopped: .*d"):
        effects_only(small, nuisance={"treatment": path})


def test_strict_refuses_any_difference_and_results_record_them(small, monkeypatch):
    lock = versions.read_lock()
    locked = {name: (entry["Version"], "DiagrammeR") for name, entry in lock["Packages"].items()}
    found = versions.describe_r("4.5.0", locked)
    monkeypatch.setattr(versions, "r_versions", lambda: found)
    libraries = versions.python_versions()["python_packages"]
    for name, version in versions.LOCKED_BRIDGE.items():
        monkeypatch.setitem(libraries, name, version)
    record = effects_only(small, strict=True).provenance
    assert record["lock_differences"] == [] and "Matrix" in record["versions"]["r_dependencies"]
    found["randomForestSRC_build"], found["r_packages"]["mgcv"] = "slim", "1.0"
    found["r_dependencies"]["Matrix"], libraries["rpy2-rinterface"] = "1.0", "3.6.5"
    differences = "mgcv is 1.0; the lock has 1.9-3.*rpy2-rinterface is 3.6.5.*Matrix 1.0 for.*slim"
    with pytest.raises(lyl.SetupError, match=differences):
        effects_only(small, strict=True)
    assert len(effects_only(small).provenance["lock_differences"]) == 4
