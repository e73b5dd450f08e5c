"""A learner on its own reads X and y as `estimate` reads a cohort."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from helpers import effects_only

import lyl_rbridge as lyl
from lyl_rbridge import learners

NAMES = {0: "Censored", 1: "relapse", 2: "death"}


class OtherFrame:
    def __init__(self, frame):
        self.frame = frame

    def to_pandas(self):
        return self.frame


@pytest.fixture
def data(small):
    site = np.where(small.x2 > 0, "north", "south")
    return small.assign(age=np.round(60 + 9 * small.x1), site=site, time=np.ceil(10 * small.time))


def risks(X, y, cause=1, times=100, new=None):
    fitted = learners.CoxPH().fit(X, y)
    return fitted.predict_cumulative_incidence(X if new is None else new, times, cause)


def as_days(numbers):
    return pd.to_timedelta(numbers, unit="D")


@pytest.mark.parametrize(
    "spelt",
    [
        lambda d: dict(y=(as_days(d.time), d.status)),
        lambda d: dict(y=(as_days(d.time), d.status), times=pd.Timedelta(hours=2400)),
        lambda d: dict(y=pd.DataFrame({"a": d.status, "b": as_days(d.time)})),
        lambda d: dict(y=learners.survival_outcome(as_days(d.time), d.status)),
        lambda d: dict(y=(d.time.map("{:.0f} days".format), d.status.astype(str))),
        lambda d: dict(y=OtherFrame(d[["status", "time"]])),
        lambda d: dict(y=(d.time, d.status.set_axis(d.index + 1000))),
        lambda d: dict(y=(d.time, d.status.map(NAMES)), cause="relapse"),
        lambda d: dict(y=learners.survival_outcome(d.time, d.status.map(NAMES)), cause="Relapse"),
        lambda d: dict(y=learners.survival_outcome(d.time, d.status + 1, censored=1), cause=2),
        lambda d: dict(X=d[["site"]].assign(age=[Decimal(int(one)) for one in d.age])),
        lambda d: dict(X=d[["site"]].assign(age=d.age.astype(str)), new=d),
        lambda d: dict(X=OtherFrame(d[["age", "site"]])),
        lambda d: dict(X=d[["age"]].assign(site=d.site == "north")),
        lambda d: dict(new=d.assign(site=d.site.str.upper() + " ")),
    ],
)
def test_other_spellings_give_the_same_risks(data, spelt):
    plain = dict(X=data[["age", "site"]], y=(data.time, data.status))
    np.testing.assert_allclose(risks(**plain | spelt(data)), risks(**plain), rtol=1e-6)


@pytest.mark.parametrize(
    "kind, spoilt",
    [
        ("status_may_be_reversed", lambda d: d.rename(columns={"status": "censored"})),
        ("cause_sounds_censored", lambda d: d.assign(status=d.status.map(NAMES | {2: "moved"}))),
        ("placeholder_value", lambda d: d.assign(age=d.age.mask(d.index < 12, 999))),
        ("time_like_age", lambda d: d.assign(time=d.age + d.x3 + 5)),
    ],
)
def test_the_doubts_of_estimate_stop_it_until_they_are_accepted(data, kind, spoilt):
    table = spoilt(data[["time", "status", "A", "age", "x3"]])
    X, y = table[["age"]], table.iloc[:, :2]
    roles = dict(time="time", status=y.columns[1], treatment="A", covariates="age", horizon=60)
    for call in (lambda: learners.CoxPH().fit(X, y), lambda: lyl.estimate(table, **roles)):
        with pytest.raises(lyl.DoubtError) as stop:
            call()
        assert kind in stop.value.kinds
    assert learners.NelsonAalen().fit(X, y, accept=[kind]).score(X, y) == 0.5


def test_a_flag_for_the_censored_is_read_once_it_is_named_as_one(data):
    flag = (data.status == 0).rename("censored")
    with pytest.raises(lyl.DoubtError, match="censored="):
        learners.survival_outcome(data.time, flag)
    y = learners.survival_outcome(data.time, flag, censored=True)
    assert (y["status"] == (data.status > 0)).all()


def test_scikit_survivals_true_is_the_event_whatever_its_name(data):
    y = np.rec.fromarrays([data.status > 0, data.time], names=["censor", "time"])
    np.testing.assert_array_equal(risks(data.age, y), risks(data.age, (data.time, data.status > 0)))


def test_rs_coding_by_1_and_2_gets_a_warning(data):
    with pytest.warns(lyl.LylWarning, match="no one was taken as censored.*survival_outcome"):
        learners.CoxPH().fit(data[["age"]], (data.time, 1 + (data.status > 0)))


@pytest.mark.parametrize(
    "spoilt, message",
    [
        (lambda d: dict(X=d[["age"]].assign(day=pd.Timestamp("2020-01-01"))), "holds dates"),
        (lambda d: dict(X=d.age.astype(object).mask(d.index == 3, "?!")), "should hold numbers"),
        (lambda d: dict(y=(d.time, d.status.mask(d.index == 3))), "missing in row 3"),
        (lambda d: dict(y=(d.time - 50, d.status)), "finite times from 0"),
        (lambda d: dict(y=(d.time, d.status[1:])), "a row for each subject"),
        (lambda d: dict(times=pd.Timedelta(days=100)), "y had no unit"),
        (lambda d: dict(cause=3), "no cause 3"),
    ],
)
def test_what_cannot_be_read_is_refused(data, spoilt, message):
    with pytest.raises(lyl.InputError, match=message):
        risks(**dict(X=data[["age"]], y=(data.time, data.status)) | spoilt(data))


def test_rows_in_another_order_get_a_warning(data):
    with pytest.warns(lyl.LylWarning, match="matched by position"):
        learners.CoxPH().fit(data[["age"]].sort_values("age"), data[["time", "status"]])


def test_numbered_columns_are_matched_by_their_labels(data):
    numbered = pd.DataFrame(data[["x1", "x2", "x3"]].to_numpy())
    fitted = learners.Linear().fit(numbered[[0, 1]], data.time)
    np.testing.assert_array_equal(fitted.predict(numbered), fitted.predict(numbered[[1, 0]]))
    with pytest.raises(lyl.InputError, match="no column '0'"):
        fitted.predict(numbered[[1, 2]])


def test_a_formula_compares_a_flag_with_true_here_and_in_estimate(data):
    table, y = data.assign(flag=data.x2 > 0), (data.time, data.status)
    alone = [learners.CoxPH(one).fit(table[["flag"]], y) for one in ("flag", "I(flag == TRUE)")]
    np.testing.assert_allclose(alone[0].predict(table), alone[1].predict(table))
    plain, compared = (
        effects_only(table, covariates="flag", formula={"causes": f"A + {term}"}).effects.estimate
        for term in ("flag", "I(flag == TRUE)")
    )
    np.testing.assert_allclose(compared, plain)


def test_the_censored_that_were_named_are_not_guessed_at_again(data):
    y = learners.survival_outcome(
        data.time, data.status.map({0: "open", 1: "won", 2: "none"}), "open"
    )
    assert set(learners.NelsonAalen().fit(data.age, y).causes_) == {"none", "won"}
