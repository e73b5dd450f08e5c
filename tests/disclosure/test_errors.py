"""Under --min-count an error's wording does not depend on the data."""

import traceback

import numpy as np
import pytest
from helpers import FLAGS, effects_only

import lyl_rbridge as lyl
from lyl_rbridge.analysis import pipeline
from lyl_rbridge.cli import main


def planted(data, name, value, rows):
    return data.assign(**{name: data[name].astype(object).mask(data.index < rows, value)})


FAULTS = {
    "follow-up in 'time'": lambda d, word, k: (planted(d, "time", word, k), {}),
    "negative times": lambda d, word, k: (planted(d, "time", -k, k), {}),
    "arms in 'A'": lambda d, word, k: (planted(d, "A", word, k), {}),
    "status in 'status'": lambda d, word, k: (planted(d, "status", word, k), dict(censored=9)),
    "covariate 'x1'": lambda d, word, k: (planted(d, "x1", word, k), {}),
    "Values are missing": lambda d, word, k: (planted(d, "x1", None, k), {}),
    "weights in 'w'": lambda d, word, k: (planted(d.assign(w=1), "w", word, k), dict(weights="w")),
    "Someone in 'p'": lambda d, word, k: (planted(d.assign(p=d.index), "p", word, k), dict(id="p")),
    "no column 'time'": lambda d, word, k: (d.rename(columns={"time": word}), {}),
    "restates the outcome": lambda d, word, k: (d.assign(x1=d.time * k), {}),
    "past an arm": lambda d, word, k: (
        d.assign(time=np.arange(240) / k, status=d.status.mask(d.index > 200, 0)),
        dict(horizon=999),
    ),
    "a formula": lambda d, word, k: (
        planted(d.assign(x2="a"), "x2", word, k),
        dict(formula={"1": "I(x2 == 'b')"}),
    ),
}


@pytest.mark.parametrize("topic", FAULTS)
def test_two_cohorts_with_one_kind_of_fault_get_one_message(small, topic):
    messages = set()
    for word, rows in (("Mrs Kuru", 3), ("010145-1234", 25)):
        data, options = FAULTS[topic](small, word, rows)
        with pytest.raises(lyl.InputError, match=f"{topic}.*run without it") as raised:
            effects_only(data, min_count=5, **options)
        messages.add(str(raised.value))
        assert raised.value.__cause__ is None and raised.value.__context__ is None
    assert len(messages) == 1


def test_a_file_without_a_header_does_not_print_its_first_person(tmp_path, capsys):
    (path := tmp_path / "d.csv").write_text("010145-1234,Kuru,12.5,1,0\n020246-9999,Smith,3,0,1\n")
    command = ["estimate", str(path), *FLAGS, "--unadjusted"]
    assert main(command) == 2 and "Kuru" in capsys.readouterr().err
    assert main([*command, "--min-count", "5"]) == 2
    said = "".join(capsys.readouterr())
    assert "no column 'time'" in said and "Kuru" not in said and "1234" not in said


def test_an_error_of_another_librarys_is_not_passed_on(small, monkeypatch):
    def fail(*_):
        raise KeyError("Mrs " + "Kuru")

    monkeypatch.setattr(pipeline, "assemble", fail)
    with pytest.raises(KeyError):
        effects_only(small, unadjusted=True)
    with pytest.raises(lyl.LylError, match="The analysis failed") as raised:
        effects_only(small, unadjusted=True, min_count=5)
    assert "Mrs Kuru" not in "".join(traceback.format_exception(raised.value))


def test_errors_that_hold_no_data_keep_their_words(small, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(lyl.InputError, match=r"report.html"):
        effects_only(small, min_count=5, out=tmp_path)
    with pytest.raises(lyl.InputError, match="There is no file"):
        effects_only(tmp_path / "none.csv", min_count=5)
    with pytest.raises(lyl.InputError, match="'x1' is given twice"):
        effects_only(small, min_count=5, covariates=["x1", "x1"])
