import sys

import numpy as np
import pytest
from helpers import effects_only

import lyl_rbridge as lyl
from lyl_rbridge.r import session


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
    with pytest.raises(lyl.RError, match=r"propensity, fold 1: R stopped: .*d"):
        effects_only(small, nuisance={"treatment": path})
