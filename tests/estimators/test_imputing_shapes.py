"""Imputation in the shapes that registers have, and the check of what it drew."""

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS, difference, effects_only, warned
from scipy.special import expit

from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.core.notes import gather_notes
from lyl_rbridge.core.options.settings import Settings
from lyl_rbridge.crossfit.workers.runner import Runner
from lyl_rbridge.estimators.imputation import impute
from lyl_rbridge.estimators.imputation.checks import note_lost_relations
from lyl_rbridge.r import session

pytestmark = [pytest.mark.needs("mice"), pytest.mark.slow]


def confounded(n=2000):
    """`x` raises the hazard and the chance of treatment. `gone` marks a third of the rows."""
    rng = np.random.default_rng(2)
    x = rng.normal(size=n)
    arm = 1 * (rng.random(n) < expit(1.2 * x))
    ends = np.column_stack(
        [
            rng.uniform(10, 75, n),
            rng.exponential(40 * np.exp(0.4 * arm - x)),
            rng.exponential(99, n),
        ]
    )
    columns = dict(time=ends.min(axis=1), status=ends.argmin(axis=1), A=arm, x=x)
    return pd.DataFrame(dict(columns, z=rng.normal(size=n), gone=rng.random(n) < 0.35))


def lacking(data, *names):
    return data.assign(**{name: data[name].mask(data.gone) for name in names})


def drawn(data, covariates, count=3):
    """Each imputation as a table, and the kinds of warning."""
    options = dict(COLUMNS, covariates=covariates, horizon=25, missing="impute")
    cohort = build_cohort(data, Settings.from_options(options).cohort)[0]
    with gather_notes() as notes:
        cohort = impute(cohort, count, Runner(), seed=1)
        note_lost_relations(cohort)
    tables = [pd.DataFrame(one.covariates.values, columns=covariates) for one in cohort.imputed]
    for column in cohort.covariates.columns:
        for table in tables if column.levels else ():
            table[column.name] = np.array(column.levels)[table[column.name].astype(int)]
    return tables, [one.kind for one in notes]


def imbalance(values, data):
    """Treated less control, in the imputed rows."""
    return np.diff(values[data.gone].groupby(data.A).mean())[0]


@pytest.mark.parametrize(
    "twins",
    [
        lambda x: (60 + 10 * x, (60 + 10 * x) ** 2),
        lambda x: (x.round(2), (88.4 * x).round()),
        lambda x: (np.digitize(x, [-0.7, 0, 0.7]), 1 * (x > 0)),
        lambda x: (1 * (x > 0), 1 * (x <= 0)),
    ],
    ids=["square", "two units", "stage and advanced", "high and low"],
)
def test_twins_that_are_missing_together_keep_their_confounding(twins):
    data = confounded()
    data["one"], data["other"] = twins(data.x)
    tables, kinds = drawn(lacking(data, "one", "other"), ["one", "other", "z"])
    for name in ("one", "other"):
        found = np.mean([imbalance(table[name], data) for table in tables])
        assert found == pytest.approx(imbalance(data[name], data), rel=0.2)
    assert not kinds


def test_age_and_its_square_do_not_reverse_the_effect():
    data = confounded().eval("age = 60 + 10 * x").eval("square = age ** 2")
    covariates = dict(covariates=["age", "square", "z"])
    full = difference(effects_only(data, **covariates))
    gaps = lacking(data, "age", "square")
    found = difference(effects_only(gaps, **covariates, missing="impute", imputations=4))
    assert found.estimate == pytest.approx(full.estimate, abs=full.se) and found.upper < 0


def test_a_risk_that_rises_at_both_ends_is_kept():
    data = confounded(4000)
    data["bmi"] = 25 + np.where(data.z > 0, 2, -2) * (data.x + 4)
    tables, _ = drawn(lacking(data, "bmi"), ["bmi"])
    found = np.mean([imbalance((table.bmi - 25).abs(), data) for table in tables])
    assert found == pytest.approx(imbalance((data.bmi - 25).abs(), data), rel=0.2)


def test_one_closing_day_keeps_the_arm_in_every_imputation():
    data = confounded(4000).assign(x=lambda d: 1 * (d.x > 0), z=lambda d: 1 * (d.z > 0))
    is_open = (data.status == 0) | (data.time > 10)
    data = data.assign(time=data.time.mask(is_open, 25), status=data.status.mask(is_open, 0))
    tables, kinds = drawn(lacking(data, "x"), ["x", "z"], count=8)
    found = [imbalance(table.x, data) for table in tables]
    assert found == pytest.approx([imbalance(data.x, data)] * 8, abs=0.1) and not kinds


def test_nested_factors_cost_no_other_predictor():
    data, rng = confounded(), np.random.default_rng(3)
    hospital = pd.Series(rng.integers(0, 16, len(data)))
    data["hospital"], data["region"] = hospital.map("h{}".format), (hospital // 2).map("r{}".format)
    data["lab"] = data.x + 0.4 * rng.normal(size=len(data))
    for table in drawn(lacking(data, "x"), ["x", "hospital", "region", "lab"])[0]:
        assert table.x[data.gone].corr(data.lab) == pytest.approx(data.x.corr(data.lab), abs=0.02)
    for table in drawn(lacking(data, "hospital"), ["x", "hospital", "region"])[0]:
        assert (table.groupby("hospital").region.nunique() == 1).all()


def test_a_rare_level_stays_rare_however_it_is_written():
    data, rng = confounded(600), np.random.default_rng(7)
    data["site"] = [f"s{code}" for code in rng.integers(0, 30, len(data))]
    is_ill = rng.random(len(data)) < 0.03
    forms = {
        "number": 1 * is_ill,
        "word": np.where(is_ill, "yes", "no"),
        "three levels": np.where(is_ill, "yes", np.where(data.z > 0, "no", "never")),
    }
    shares = {}
    for form, values in forms.items():
        tables, _ = drawn(lacking(data.assign(ill=values), "ill"), ["x", "site", "ill"], count=10)
        shares[form] = np.mean([table.ill[data.gone].isin([1, "yes"]) for table in tables])
    assert shares["number"] == shares["word"]
    assert list(shares.values()) == pytest.approx([is_ill[~data.gone].mean()] * 3, abs=0.015)


@pytest.mark.parametrize("levels", [51, 500])
def test_a_factor_of_many_levels_keeps_its_relation_to_a_covariate(levels):
    data = confounded(5000)
    code = ((data.x + 0.5 * data.z).rank(pct=True) * (levels - 0.01)).astype(int)
    data["site"] = code.map("s{:03}".format)
    table = drawn(lacking(data, "site"), ["x", "site"], count=1)[0][0]
    found = table.site.str[1:].astype(int)[data.gone]
    assert found.corr(data.x) == pytest.approx(code.corr(data.x), abs=0.05)


@pytest.mark.parametrize("levels", [10, 11, 40])
def test_one_level_that_gets_a_rare_treatment_keeps_its_share(levels):
    data, rng = confounded(8000), np.random.default_rng(4)
    code = np.where(data.x > 1.3, 0, rng.integers(1, levels, len(data)))
    data["A"] = 1 * (rng.random(len(data)) < np.where(code == 0, 0.5, 0.06))
    data["indication"] = [f"k{one}" for one in code]
    tables, kinds = drawn(lacking(data, "indication"), ["z", "indication"], count=5)
    found = np.mean([imbalance(table.indication == "k0", data) for table in tables])
    # The few treated who are missing differ by chance from the observed, which no model can know.
    observed = imbalance(data.indication == "k0", data.assign(gone=~data.gone))
    assert found == pytest.approx(observed, abs=0.06) and not kinds


@pytest.mark.parametrize("written", [str, float])
def test_a_level_whose_members_differ_is_modelled_and_not_copied(written):
    data, rng = confounded(8000), np.random.default_rng(5)
    code = rng.choice(5, len(data), p=[0.24] * 4 + [0.04])
    data["code"] = [f"c{one}" if written is str else float(one) for one in code]
    data["flag"] = np.where(code == 4, 1 * (rng.random(len(data)) < 0.2), code % 2)
    for table in drawn(lacking(data, "flag"), ["z", "code", "flag"])[0]:
        assert table.flag[code < 4].eq(data.flag[code < 4]).all()
        assert 0 < table.flag[data.gone & (code == 4)].mean() < 0.6


def test_a_constant_factor_and_one_missing_cell_run():
    data = confounded(300).assign(sex="f", group=lambda d: np.where(d.x > 0, "m", "z"))
    data.loc[5, "group"], data.loc[7, "group"] = "a", None
    for gaps in (data, lacking(data, "z")):
        result = effects_only(
            gaps, covariates=["z", "sex", "group"], missing="impute", imputations=2
        )
        assert result.provenance["rows"]["imputed_by_column"]["group"] == 1
        assert difference(result).se > 0


def test_what_mice_logs_becomes_a_warning():
    data = lacking(confounded(300).assign(x=lambda d: 1 * (d.x > 0)), "x")
    session.start()
    from rpy2.rinterface import evalr

    # Our own pruning leaves mice nothing to log, so a collinear column is planted past it.
    planted = "quote(x[, ncol(x)] <- x[, 1]), where = asNamespace('mice'), print = FALSE"
    evalr(f"suppressMessages(trace('estimice', {planted}))")
    try:
        result = effects_only(data, covariates=["x", "z"], missing="impute", imputations=2)
    finally:
        evalr("suppressMessages(untrace('estimice', where = asNamespace('mice')))")
    assert warned(result, "While it imputed 'x', mice logged this", "ridge penalty")


@pytest.mark.parametrize(
    "kept, lost", [(["A"], "the outcome"), (["status", "quarter"], "the arm"), (["x"], None)]
)
def test_a_users_imputations_are_checked_for_each_relation(kept, lost):
    data = confounded().assign(quarter=lambda d: pd.qcut(d.time, 4, labels=False))
    rng = np.random.default_rng(1)

    def one_set(number):
        """Values are swapped among those who agree in the columns that are kept."""
        swapped = data.groupby(kept).x.transform(rng.permutation) + 0.01 * rng.random(len(data))
        return data.assign(x=data.x.mask(data.gone, swapped), set=number)

    stacked = pd.concat(map(one_set, [1, 2, 3]), ignore_index=True)
    result = effects_only(stacked, covariates=["x", "z"], imputation_column="set")
    found = [text for text in result.warnings if "misstate its relation" in text]
    assert len(found) == (lost is not None)
    assert all(f"'x' misstate its relation to {lost}." in text for text in found)
