"""A study file does what it says: no key is lost, and no variant contradicts itself."""

import itertools

import numpy as np
import pytest
from helpers import difference

import lyl_rbridge as lyl
from lyl_rbridge.analysis.study.analyses import StudyEntry
from lyl_rbridge.analysis.study.running import check_study
from lyl_rbridge.analysis.study.source import read_source
from lyl_rbridge.analysis.study.variants import with_changes
from lyl_rbridge.core.options.settings import DEFAULTS, Settings
from lyl_rbridge.results.folder import folder_names
from lyl_rbridge.results.plots.effects import comparison

pytestmark = [pytest.mark.needs("survival"), pytest.mark.filterwarnings("ignore")]
CRUDE = 'treatment = "A"\nhorizon = 365\nunadjusted = true\nseed = 1\njobs = 1\n'
BY_DATES = CRUDE + 'time = "end"\n'
STROKE = BY_DATES + 'event = { stroke = "stroke", death = "death" }\n'
BY_STATUS = CRUDE + 'time = "time"\nstatus = "status"\n'
ADJUSTED = BY_STATUS.replace("unadjusted = true", 'covariates = ["age", "male"]\nlearners = "cox"')
VARIANT = '\n[[analysis]]\nname = "Other"\n'
FRACTURE = 'event = { fracture = "fracture", death = "death" }\n'


def days_lost_more(people, cause, causes):
    """No one is censored, so the time lost is a plain mean."""
    times = people[causes].fillna(np.inf)
    lost = (365 - times[cause]).clip(lower=0).where(times.idxmin(axis=1) == cause, 0)
    return lost[people.A == 1].mean() - lost[people.A == 0].mean()


def compared(study):
    return {(one.name, one.outcome): one.row["estimate"] for one in study._analyses.compared()}


def last_settings(path):
    return DEFAULTS | check_study(path, {})[-1][1].settings.given


@pytest.mark.parametrize("own", ["", "cause = false", "cause = 'fracture'"])
def test_another_outcome_is_compared_under_its_own_name(study_file, people, own):
    study = lyl.run(study_file(STROKE + 'cause = "stroke"' + VARIANT + FRACTURE + own))
    assert compared(study) == pytest.approx(
        {
            ("Main analysis", "stroke"): days_lost_more(people, "stroke", ["stroke", "death"]),
            ("Other", "fracture"): days_lost_more(people, "fracture", ["fracture", "death"]),
        }
    )
    assert "To stroke" not in str(study).partition("in each analysis")[2]
    ax = comparison(study._analyses)
    assert "stroke" not in ax.get_title(loc="left") + ax.get_title()
    assert ax.get_yticklabels()[1].get_text() == "Other: fracture"


def test_a_cause_that_only_a_variant_has_gets_a_row(study_file, people):
    more = 'event = { stroke = "stroke", death = "death", fracture = "fracture" }'
    found = compared(lyl.run(study_file(STROKE + 'cause = "stroke"' + VARIANT + more)))
    assert list(found) == [("Main analysis", "stroke"), ("Other", "stroke"), ("Other", "fracture")]
    expected = days_lost_more(people, "fracture", ["stroke", "death", "fracture"])
    assert found["Other", "fracture"] == pytest.approx(expected)


def test_the_same_code_in_another_column_is_another_outcome(study_file):
    text = BY_STATUS + 'cause = 1\nlabel = { 1 = "stroke" }' + VARIANT + 'status = "relapse"'
    found = compared(lyl.run(study_file(text)))
    assert list(found) == [("Main analysis", "stroke"), ("Other", "relapse = 1")]


def test_a_variant_keeps_the_merges_and_causes_that_it_can(study_file):
    text = STROKE + 'merge_causes = { cvd = ["stroke"], other = ["death"] }\n'
    settings = last_settings(study_file(text + 'cause = ["cvd", "other"]' + VARIANT + FRACTURE))
    assert settings["merge_causes"] == {"other": ("death",)}
    assert settings["cause"] == ("fracture", "other")


@pytest.mark.parametrize("main, own", [("", ""), ("censored = 0", ""), ("", "censored = 0")])
@pytest.mark.slow
def test_the_censored_and_the_lost_stay_censored_per_protocol(study_file, people, main, own):
    text = f"{BY_STATUS}lost = 9\n{main}{VARIANT}stop = 'stopped'\n{own}"
    found = lyl.run(study_file(text)).analyses["Other"]
    columns = dict(time="time", status="status", treatment="A", stop="stopped", censored=[0, 9])
    expected = lyl.estimate(people, **columns, horizon=365, unadjusted=True, seed=1, jobs=1)
    assert found.provenance["causes"] == ["1", "2"]
    assert difference(found).estimate == pytest.approx(difference(expected).estimate)


@pytest.mark.parametrize(
    "main, own, expected",
    [
        (
            "population = 'overlap'",
            "randomised = true",
            dict(population="everyone", randomised=True),
        ),
        ("randomised = true", "population = 'overlap'", dict(randomised=False)),
        ("randomised = true", "landmark = 30", dict(randomised=False)),
        (
            "formula = { treatment = 'age', censoring = 'male' }",
            "randomised = true",
            dict(formula={"censoring": "male"}),
        ),
        ("formula = { censoring = 'male' }", "learners = 'ranger'", dict(formula={})),
        ("nuisance = { cate = 'glm' }", "importance = false", dict(nuisance={})),
        ("formula = { 1 = 'age' }", "merge_causes = { any = [1, 2] }", dict(formula={})),
        ("by = 'male'", "where = 'male == 1'\ncovariates = 'age'", dict(by=())),
        ("control = 0", "treated = 0", dict(control=None)),
        ("categorical = 'male'", "treatment = 'male'", dict(covariates=("age",), categorical=())),
        ("lost = 9", "merge_causes = { worst = [1, 9] }", dict(lost=())),
        (
            "where = 'male >= 0'\nblank_means = { male = 0 }",
            "covariates = 'age'",
            dict(blank_means={"male": 0}),
        ),
    ],
)
def test_a_variant_drops_only_what_it_rules_out(study_file, main, own, expected):
    settings = last_settings(study_file(ADJUSTED + main + VARIANT + own))
    assert {name: settings[name] for name in expected} == expected


BASE = dict(time="t", status="s", treatment="a", horizon=1, covariates=["x"], id="id")
CHOICES = [
    dict(unadjusted=True),
    dict(randomised=True),
    dict(start="from", end="to"),
    dict(start="from", end="to", date_format="%Y"),
    dict(time="t2"),
    dict(treatment_start="began", landmark=1),
    dict(treatment="b"),
    dict(status=False, event={"death": "died"}),
    dict(censored=0, lost=9),
    dict(landmark=1),
    dict(covariates=["x"], missing="impute", imputations=5),
    dict(missing="drop"),
    dict(stop="stopped", interval=1),
    dict(stop=False),
    dict(covariates=["x"], varying=["z"], history="h.csv", history_time="day"),
    dict(varying=False),
    dict(history=False),
    *(
        dict(covariates=["x"], **{name: value})
        for name, value in dict(
            learners="cox",
            formula={"treatment": "x"},
            nuisance={"treatment": "glm"},
            metalearner="T",
            folds=5,
            fold_column="fold",
            repeats=3,
            population="overlap",
            separable=True,
            along=["x"],
            benefit=True,
            benchmark=["x"],
        ).items()
    ),
]


def test_every_pair_of_options_can_be_a_main_analysis_and_its_variant(study_file):
    source = read_source(study_file(""))
    for first, own in itertools.product(CHOICES, repeat=2):
        if "treatment_start" in first and "randomised" in own:
            continue  # it would be left without arms
        if "event" in first and "lost" in own:
            continue  # it would need a status
        keys = with_changes(with_changes(BASE, first), own)
        assert keys.items() >= own.items()
        Settings.from_options(StudyEntry(source, "Other", keys, own).options)


@pytest.mark.parametrize(
    "main, own, message",
    [
        ("", "randomised = true\npopulation = 'overlap'", "same chance of each arm"),
        ("", "unadjusted = true\nlearners = 'cox'", "`learners` has no use"),
        ("", "stop = 'stopped'\nlost = 9", "`lost` cannot go with"),
        ("imputation_column = 'set'", "unadjusted = true", "no use with `imputation_column`"),
    ],
)
def test_a_contradiction_that_cannot_be_dropped_is_refused(study_file, main, own, message):
    with pytest.raises(lyl.InputError, match=f"in the analysis 'Other'.*{message}"):
        check_study(study_file(ADJUSTED + main + VARIANT + own), {})


HEADINGS = ["label", "event", "merge_causes", "columns", "formula", "nuisance", "blank_means"]
HEADINGS += ["na_values", "records", "records.tests", "columns.bmi"]
KEYS = ['weights = "w"', 'cluster = "id"', "min-count = 5", 'by = ["male"]', "separable = true"]
KEYS += ['stop = "stopped"', 'missing = "drop"']


@pytest.mark.parametrize("heading", HEADINGS)
def test_a_key_under_a_heading_is_told_where_it_belongs(study_file, heading):
    for key in KEYS:
        with pytest.raises(lyl.InputError, match=r"line 10, .*above the first \[heading\]"):
            check_study(study_file(f"{BY_STATUS}[{heading}]\n{key}"), {})


@pytest.mark.parametrize(
    "text, message",
    [
        (BY_STATUS.replace('treatment = "A"\n', "") + '[label]\ntreatment = "A"', "move it above"),
        (BY_STATUS + VARIANT + '[analysis.label]\nweights = "w"', r"under its \[\[analysis"),
        (BY_STATUS + '[[analysis]]\n[analysis.event]\nname = "Late"', r"under its \[\[analysis"),
        (BY_STATUS + '[columns]\nevent = { death = "death" }', "move it above"),
        (BY_STATUS + "na_values = { bmi.base = 99 }", 'quotes. Write "bmi.base"'),
        (BY_STATUS + '[label]\nbmi.at.entry = "BMI"', 'quotes. Write "bmi.at.entry"'),
        (BY_STATUS + '[columns]\nbmi.base = { last = "tests" }', 'quotes. Write "bmi.base"'),
        (BY_STATUS + '[records.lab.tests]\ndata = "t.csv"', 'quotes. Write "lab.tests"'),
    ],
)
def test_a_key_that_toml_would_misplace_is_refused(study_file, text, message):
    with pytest.raises(lyl.InputError, match=message):
        check_study(study_file(text), {})


@pytest.mark.parametrize(
    "heading, entry",
    [
        ("label", 'status = "death"\ntime = "Follow-up"'),
        ("label", 'weights = "Body weight, which this analysis does not use"'),
        ("event", 'treatment = "stopped"'),
        ("event", '"stop" = "stopped"'),
        ("formula", 'treatment = "age"'),
        ("nuisance", 'covariates = "glm"'),
        ("na_values", "time = 9999"),
    ],
)
def test_an_entry_may_share_its_name_with_a_key(study_file, heading, entry):
    assert last_settings(study_file(f"{ADJUSTED}[{heading}]\n{entry}"))[heading]


def test_names_that_differ_only_in_signs_get_numbered_folders(study_file, tmp_path):
    names = ["ER+", "ER-", "ER 2", "Main", "ER"]
    assert list(folder_names(["main", *names]).values()) == ["er", "er-3", "er-2", "main", "er-4"]
    rules = {"Age < 65": "age < 65", "Age >= 65": "age >= 65"}
    text = "".join(f'[[analysis]]\nname = "{name}"\nwhere = "{rules[name]}"\n' for name in rules)
    assert len(check_study(study_file(STROKE + text), {"out": tmp_path / "out"})) == 3


@pytest.mark.slow
def test_each_numbered_folder_holds_its_own_variant(study_file, people, tmp_path):
    rules = ["age < 65", "age >= 65"]
    text = "".join(f'[[analysis]]\nname = "{rule}"\nwhere = "{rule}"\n' for rule in rules)
    lyl.run(study_file(STROKE + text), out=tmp_path / "out")
    for folder, rule in zip(["age-65", "age-65-2"], rules, strict=True):
        assert (
            lyl.load(tmp_path / "out/analyses" / folder).provenance["n"] == people.eval(rule).sum()
        )


@pytest.mark.parametrize(
    "lines, blamed",
    [
        ("where = 'age > 50'\nby = 'rule_out'", "line 10, `by`"),
        ("where = 'rule_out > 50'\nby = 'male'", "line 9, `where`"),
        ("where = '`time` > 9999'", "line 9, `where`"),
    ],
)
def test_an_error_is_blamed_on_its_key_whatever_its_words(study_file, lines, blamed):
    with pytest.raises(lyl.InputError, match=blamed):
        check_study(study_file(BY_STATUS + lines), {})
