"""No change of unit, origin, zone or precision moves a result, wherever times are compared."""

import numpy as np
import pandas as pd
import pytest
from helpers import estimate, numbers, plain_r

from lyl_rbridge.analysis.study.running import check_study
from lyl_rbridge.tables.times.rounding import with_ties_merged

pytest.importorskip("hypothesis")
from hypothesis import given, settings
from hypothesis import strategies as st

QUICK = settings(max_examples=15, deadline=None, derandomize=True, database=None)
ZONES = ["UTC", "Europe/Copenhagen", "America/St_Johns", "Australia/Sydney", "Asia/Kolkata"]
N, LANDMARK, HORIZON, WINDOW = 120, 60, 180, 90
TIMES = ["end", "stroke", "stop"]


def register():
    """Days from entry, on a lattice that puts many of them on each limit and on each other."""
    rng = np.random.default_rng(5)

    def days(low, high, count=N, never=0.0):
        return np.where(rng.random(count) < never, np.nan, 30.0 * rng.integers(low, high, count))

    people = pd.DataFrame(dict(id=range(N), end=days(1, 14), stroke=days(1, 14, never=0.6)))
    people = people.assign(stop=days(2, 12, never=0.7), age=rng.integers(40, 80, N))
    records = [pd.DataFrame(dict(id=range(N), at=-300.0, code="sbp", value=120))]
    for code, low, high, count in [("drug", 0, 5, 70), ("death", 1, 14, 50), ("sbp", -5, 9, 400)]:
        own = dict(id=rng.integers(0, N, count), at=days(low, high, count), code=code)
        records.append(pd.DataFrame(dict(own, value=rng.integers(100, 180, count))))
    return people, pd.concat(records, ignore_index=True).drop_duplicates(["id", "at", "code"])


def analysed(folder, people, records, per_day=1.0):
    """All that times decide: the arms, how and when follow-up ends, and what was known."""
    clock = 'start = "entry"\nend = "end"' if "entry" in people else 'time = "end"'
    (folder / "study.toml").write_text(
        f"""data = "people.csv"\nid = "id"\n{clock}\ntreatment_start = "began"\nstop = "stop"
        event = {{ stroke = "stroke", death = "death" }}\ncovariates = ["age", "tests"]
        where = ["stroke >= began or began is missing"]\nvarying = ["sbp"]\nlearners = "cox"
        landmark = {LANDMARK * per_day!r}\nhorizon = {HORIZON * per_day!r}\nfolds = 2
        interval = {30 * per_day!r}
        records.all = {{ data = "records.csv", time = "at", code = "code", value = "value" }}
        [columns]
        began = {{ first = "all", codes = ["drug"] }}
        death = {{ first = "all", codes = ["death"] }}
        tests = {{ count = "all", codes = ["sbp"], within = {WINDOW * per_day!r} }}
        sbp = {{ last = "all", codes = ["sbp"] }}
        """
    )
    people.to_csv(folder / "people.csv", index=False)
    records.to_csv(folder / "records.csv", index=False)
    cohort = check_study(folder / "study.toml", {})[0][1].cohort
    periods = cohort.strategy.periods
    is_a_value = [not name.endswith("_ago") for name in periods.varying.names]
    exact = [cohort.status, cohort.treatment, cohort.covariates.values, periods.person]
    exact += [
        periods.ending,
        periods.varying.values[:, is_a_value],
        cohort.time <= HORIZON * per_day,
    ]
    return [one.tolist() for one in exact], cohort.time / per_day


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    folder = tmp_path_factory.mktemp("times")
    expected, times = analysed(folder, *register())
    assert len(set(expected[0])) == 3 and len(set(expected[1])) == 2

    def is_unmoved(people, records, per_day=1.0, within=1e-3):
        found, own_times = analysed(folder, people, records, per_day)
        assert found == expected
        np.testing.assert_allclose(own_times, times, rtol=0, atol=within)

    return is_unmoved


ROUNDINGS = {
    "none": lambda times, scale: times,
    "single precision": lambda times, scale: times.astype("float32").astype(float),
    "eight digits": lambda times, scale: times.map(lambda one: float(f"{one:.8g}")),
    "a difference of ages": lambda times, scale: (
        (times + (age := scale * (50 + times.index / 7))) - age
    ),
}


@QUICK
@given(
    st.sampled_from([1 / 365.25, 1 / 30.4375, 1 / 7, 24.0, 86_400.0, 1e-7]),
    st.sampled_from(list(ROUNDINGS)),
    st.sampled_from(list(ROUNDINGS)),
)
def test_unit_and_precision(check, per_day, of_people, of_records):
    people, records = register()
    for table, names, rounding in [(people, TIMES, of_people), (records, ["at"], of_records)]:
        for name in names:
            table[name] = ROUNDINGS[rounding](table[name] * per_day, 365 * per_day)
    check(people, records, per_day)


def as_dates(origin):
    people, records = register()
    people["entry"] = pd.Timestamp(origin) + pd.to_timedelta(people.id * 3, "D")
    for name in TIMES:
        people[name] = people.entry + pd.to_timedelta(people[name], "D")
    records["at"] = people.entry.to_numpy()[records.id] + pd.to_timedelta(records["at"], "D")
    return people, records


def each_column(people, records, change):
    for position, name in enumerate(["entry", *TIMES, "at"]):
        table = records if name == "at" else people
        table[name] = change(table[name], position)
    return people, records


ORIGINS = st.dates(pd.Timestamp("1975-01-01").date(), pd.Timestamp("2018-01-01").date())


@QUICK
@given(
    ORIGINS,
    st.sampled_from(ZONES),
    st.lists(st.sampled_from([None, *ZONES]), min_size=5, max_size=5),
)
@pytest.mark.slow
def test_origin_and_zone(check, origin, home, kept_in):
    """Local midnights, with each column kept in a zone of its own."""

    def zoned(column, position):
        return column.dt.tz_localize(home).dt.tz_convert(kept_in[position] or home)

    check(*each_column(*as_dates(origin), zoned), within=0)


@QUICK
@given(ORIGINS, st.integers(0, 4), st.integers(0, 99))
@pytest.mark.slow
def test_a_time_of_day_in_any_one_column(check, origin, stamped, seed):
    def with_clock(column, position):
        minutes = np.random.default_rng(seed).integers(1, 1440, len(column))
        if position == 4:  # a death and a dose that are both timestamps would have an order
            minutes[:] = minutes[0]
        return column + pd.to_timedelta(minutes * (position == stamped), "m")

    check(*each_column(*as_dates(origin), with_clock), within=0)


def test_british_midnights_that_are_kept_in_utc():
    data = stays(entry=["2015-01-10", "2015-01-11"], end=["2015-07-10", "2015-02-10"]).assign(
        status=1
    )
    for name in ("entry", "end"):
        data[name] = data[name].dt.tz_localize("Europe/London").dt.tz_convert("UTC")
    result = estimate(data, time=None, start="entry", end="end", unadjusted=True, horizon=200)
    assert result.arms.estimate[:2].tolist() == [200 - 30, 200 - 181]


def stays(**columns):
    data = pd.DataFrame({name: pd.to_datetime(list(one)) for name, one in columns.items()})
    return pd.concat([data] * 4, ignore_index=True).assign(A=lambda rows: rows.index % 2)


@pytest.mark.parametrize("entry", ["2015-01-01", "2015-01-01 20:00"])
@pytest.mark.parametrize(
    "stroke, death, cause",
    [
        ("2015-01-05 09:00", "2015-01-05", "stroke"),
        ("2015-01-05 23:00", "2015-01-05", "stroke"),
        ("2015-01-05", "2015-01-05 03:00", "stroke"),
        ("2015-01-05 09:00", "2015-01-05 03:00", "death"),
        ("2015-01-06 01:00", "2015-01-05", "death"),
    ],
)
def test_the_first_of_two_events_on_one_day(entry, stroke, death, cause):
    data = stays(entry=[entry], end=["2015-02-01"], stroke=[stroke], death=[death])
    events = dict(stroke="stroke", death="death")
    dates = dict(time=None, start="entry", end="end", status=None, event=events)
    result = estimate(data, **dates, unadjusted=True, horizon=3, accept="event_for_everyone")
    assert result.provenance["causes"] == [cause]


def test_a_timestamp_falls_on_its_day_in_the_zone_of_the_date_beside_it():
    data = stays(entry=["2015-01-01"], end=["2015-07-01 00:30"]).assign(status=1)
    local = {name: data[name].dt.tz_localize("Europe/Copenhagen") for name in ("entry", "end")}
    data = data.assign(entry=local["entry"], end=local["end"].dt.tz_convert("UTC"))
    result = estimate(data, time=None, start="entry", end="end", unadjusted=True, horizon=200)
    assert result.arms.estimate[0] == 200 - 181


def test_events_on_the_horizon_stay_there_after_a_landmark():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(dict(time=rng.integers(1, 12, 400), status=1, A=np.arange(400) % 2))
    years = estimate(
        data.assign(time=data.time / 12), unadjusted=True, landmark=1 / 12, horizon=5 / 12
    )
    followed = data[data.time > 1]
    risks = (followed.time <= 6).groupby(followed.A).mean()
    assert years.risks.estimate[:2].tolist() == pytest.approx(risks[::-1].tolist())


@pytest.mark.parametrize("kind", ["float64", "float32"])
def test_exit_age_less_entry_age_is_whole_years(kind):
    rng = np.random.default_rng(1)
    data = pd.DataFrame(dict(time=rng.integers(1, 7, 900), status=rng.integers(0, 2, 900)))
    data["A"], entry = data.index % 2, rng.uniform(55, 70, 900).round(1)
    subtracted = (entry + data.time).astype(kind) - entry.astype(kind)
    found, expected = (
        estimate(one, unadjusted=True, horizon=5) for one in (data.assign(time=subtracted), data)
    )
    np.testing.assert_allclose(numbers(found), numbers(expected), atol=1e-4)
    assert found.risks.estimate.tolist() == pytest.approx(expected.risks.estimate.tolist())
    assert found.hazard_ratios.estimate[0] == pytest.approx(expected.hazard_ratios.estimate[0])


@pytest.mark.needs("survival")
def test_the_times_that_are_merged_are_those_that_r_merges():
    rng = np.random.default_rng(2)
    times = np.repeat(rng.uniform(1, 9, 100), 3) + rng.choice([0, 1e-13, -1e-11, 3e-4], 300)
    in_r = plain_r(
        "survival::aeqSurv(survival::Surv(d$t, d$t > 0))[, 1]", d=pd.DataFrame(dict(t=times))
    )
    merged = with_ties_merged([times])[0]
    assert 100 < len(set(merged)) < len(set(times))
    np.testing.assert_allclose(merged, in_r[:, 0], rtol=1e-15)
