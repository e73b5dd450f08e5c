"""Blanks, eligibility rules and unmeasured values among new people."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import effects_only

import lyl_rbridge as lyl
from lyl_rbridge.cli import main


@pytest.fixture(scope="module")
def people():
    data = lyl.simulate("paper", 600, seed=6)
    return data.assign(id=data.index, ill=np.where(data.x1 > 0, "Y", ""))


def predicted(result, data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return result.predict(data), " ".join(str(one.message) for one in caught)


def from_an_earlier_release(result, path):
    document = result.to_dict()
    del document["benefit_model"]["blank_spellings"], document["benefit_model"]["stand_ins"]
    path.write_text(json.dumps(document))
    return lyl.load(path)


@pytest.mark.parametrize(
    "tick, meaning, in_cohort, blanks, unknowns",
    [
        ("Y", "N", ["", "", "", "NA"], [""], ["NA", "."]),
        ("Y", "N", [""], [""], ["NA"]),
        ("Y", "N", ["NA"], ["", "NA"], ["."]),
        ("1", "0", [""], [""], ["NA"]),
        ("1", "0", ["NA"], ["", "NA"], ["."]),
    ],
)
def test_only_what_was_a_blank_in_the_cohort_is_one(
    people, tmp_path, tick, meaning, in_cohort, blanks, unknowns
):
    file = tmp_path / "people.csv"
    people.assign(ill=np.where(people.x1 > 0, tick, np.resize(in_cohort, 600))).to_csv(file)
    options = dict(covariates=["x2", "ill"], blank_means={"ill": meaning}, missing="drop")
    result = effects_only(file, benefit=True, **options)

    def effects(cells):
        file.write_text("x2,ill\n" + "".join(f"0.5,{cell}\n" for cell in cells))
        return predicted(result, file)[0].iloc[:, 0].tolist()

    expected = effects([meaning]) * len(blanks) + [np.nan] * len(unknowns)
    assert np.isfinite(expected[0]) and effects([tick]) != expected[:1]
    np.testing.assert_allclose(effects(blanks + unknowns), expected)
    np.testing.assert_allclose([effects([cell])[0] for cell in blanks + unknowns], expected)


@pytest.mark.parametrize("blank", ["", None])
def test_a_null_is_a_blank_only_if_the_cohorts_were(people, tmp_path, blank):
    data = people.assign(ill=np.where(people.x1 > 0, "Y", blank))
    options = dict(covariates=["x2", "ill"], blank_means={"ill": "N"}, missing="drop")
    result = effects_only(data, benefit=True, **options)
    found, _ = predicted(result, pd.DataFrame({"x2": [0.5], "ill": [None]}))
    assert found.isna().all(axis=None) == (blank == "")
    earlier = from_an_earlier_release(result, tmp_path / "result.json")
    pd.testing.assert_frame_equal(predicted(earlier, data)[0], predicted(result, data)[0])


COMBINED, OF_OTHERS = "not (sex == F and x1 > 0.5)", "ward in (east, west) and x1 > -0.9"


@pytest.fixture(scope="module")
def restricted(people, tmp_path_factory):
    data = people.assign(sex=1 + people.id % 2, ward=np.resize(["east", "west", "icu"], 600))
    file = tmp_path_factory.mktemp("restricted") / "people.dta"
    data.to_stata(file, value_labels={"sex": {1: "F", 2: "M"}})
    return effects_only(file, covariates=["x1", "sex"], where=[COMBINED, OF_OTHERS], benefit=True)


@pytest.mark.needs("haven")
@pytest.mark.parametrize("female, male", [("F", "M"), ("f", "m"), (1, 2)])
def test_whoever_a_rule_excludes_is_flagged_also_when_alone(restricted, female, male):
    new = pd.DataFrame({"x1": 0.8, "sex": [female, male, male], "ward": ["east", "west", "icu"]})
    found, said = predicted(restricted, new)
    assert found.attrs["excluded_by"] == {COMBINED: [0], OF_OTHERS: [2]}
    assert f"{COMBINED!r} excludes row 0" in said and found.notna().all(axis=None)
    alone = [predicted(restricted, new.loc[[row]])[0].attrs for row in new.index]
    assert [list(one["excluded_by"]) for one in alone] == [[COMBINED], [], [OF_OTHERS]]
    assert not any(one["rules_not_checked"] for one in alone)


@pytest.mark.needs("haven")
def test_a_rule_is_judged_as_far_as_the_table_allows(restricted, tmp_path, capsys):
    new = pd.DataFrame({"x1": [0, -0.95], "sex": "M"})
    found, said = predicted(restricted, new)
    assert found.attrs["excluded_by"] == {OF_OTHERS: [1]}
    assert found.attrs["rules_not_checked"] == {OF_OTHERS: [0]} and "no column 'ward'" in said
    restricted.save(tmp_path / "result.json")
    new.assign(ward="NA").to_csv(tmp_path / "new.csv", index=False)
    assert main(["predict", str(tmp_path / "result.json"), str(tmp_path / "new.csv")]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), keep_default_na=False)
    assert table.excluded_by.tolist() == ["", OF_OTHERS]
    assert table.rules_not_checked.tolist() == [OF_OTHERS, ""]


def test_a_rules_dates_and_blanks_are_read_as_the_cohorts_were(people):
    rules = ["seen >= 2015-01-01", "ill == N"]
    data = people.assign(seen=np.resize(["01/02/2016", "13/02/2016", "01/02/2014"], 600))
    options = dict(blank_means={"ill": "N"}, date_format="%d/%m/%Y", covariates=["x2"])
    result = effects_only(data, where=rules, benefit=True, **options)
    new = pd.DataFrame({"x2": 0.5, "seen": ["03/04/2014", "03/04/2015"], "ill": ["", "Y"]})
    assert predicted(result, new)[0].attrs["excluded_by"] == {rules[0]: [0], rules[1]: [1]}
    found, said = predicted(result, new.assign(seen="soon"))
    assert found.attrs["rules_not_checked"] == {rules[0]: [0, 1]} and "cannot be read" in said


def test_an_unmeasured_value_is_predicted_as_the_cohorts_were(people, tmp_path):
    new = people[["id", "x2"]].assign(
        sbp=(130 + 20 * people.x1).where(people.id % 4 > 0),
        smoker=pd.Series(np.where(people.x3 > 0, "yes", "no")).where(people.id % 5 > 0),
        weight=70 + people.x4,
    )
    history = dict(history=new.assign(day=0), history_time="day", id="id", covariates=["x2"])
    result = effects_only(people, varying=["sbp", "smoker", "weight"], benefit=True, **history)
    found = predicted(result, new)[0]
    coded = new.assign(
        sbp=new.sbp.fillna(new.sbp.quantile(0.5, interpolation="lower")),
        sbp_unmeasured=1 * new.sbp.isna(),
        smoker=new.smoker.fillna("not measured"),
    )
    pd.testing.assert_frame_equal(found, predicted(result, coded)[0])
    # The model is centred on the cohort, so any other coding would move the mean.
    effects = result.effects.query("contrast == 'difference' and cause == '1'")
    assert found[25]["1"].mean() == pytest.approx(effects.estimate.item())
    earlier = predicted(from_an_earlier_release(result, tmp_path / "result.json"), new)[0]
    np.testing.assert_allclose(earlier, found, atol=0.1 * found.std().max())
    with pytest.raises(lyl.InputError, match="Values of 'weight' are missing"):
        result.predict(new.assign(weight=np.nan))
