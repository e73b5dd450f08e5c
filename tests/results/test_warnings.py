"""Warnings of one kind are one, the gravest come first, and each has its entry in the docs."""

from pathlib import Path

import numpy as np
from helpers import effects_only

from lyl_rbridge.core.notes import KINDS
from lyl_rbridge.core.notes.messages import split_link

PAGE = Path(__file__).parents[2] / "docs" / "warnings.md"


def test_every_kind_has_its_entry():
    page = PAGE.read_text("utf-8").replace("`", "")
    for name, kind in KINDS.items():
        entry = f'<a id="{name}"></a>{name} | {kind.gist} | {kind.advice}'.replace("`", "")
        assert entry in page, "run scripts/write_warnings.py"


def test_a_kind_is_one_warning_and_the_gravest_is_first(small):
    data = small.assign(sex=np.resize(["f", "F", "m", "m"], len(small)))
    data.loc[np.flatnonzero(data.time < 20)[:8], "status"] = range(11, 19)
    data.loc[3, "x1"], data.loc[7, "x2"] = 999, 888
    result = effects_only(data, covariates=["x1", "x2", "sex"], learners="auto")
    texts = {kind: text for text, kind in map(split_link, result.warnings)}
    assert len(texts) == len(result.warnings) < len(result.warning_details) - 7
    assert list(texts) == [kind for kind in KINDS if kind in texts]
    assert "11, 12, 13, 14, 15, 16, 17, 18" in texts["few_events"]
    values = texts["dominating_value"]
    assert "999 in row 3" in values and "888 in row 7" in values and values.count("Check it") == 1
