"""A stop is censoring at its own time, and a history is read as the people's table is."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS, difference, prose, warned
from per_protocol import ROLES, estimate, simulate

import lyl_rbridge as lyl
from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.cohort.records.history import Measurements
from lyl_rbridge.cohort.stops import period_cuts, split_follow_up
from lyl_rbridge.core.options.settings import Settings

CRUDE = dict(COLUMNS, unadjusted=True, horizon=120, jobs=1)


@pytest.fixture(scope="module")
def tables():
    return simulate(700, seed=1)


def periods_of(people, visits, **options):
    settings = Settings.from_options(dict(ROLES, history=visits) | options)
    return build_cohort(people, settings.cohort)[0].strategy.periods


def rows(periods):
    """All but the times, which may be in another unit."""
    values = [not name.endswith("_ago") for name in periods.varying.names]
    return [
        one.tolist() for one in (periods.person, periods.ending, periods.varying.values[:, values])
    ]


@pytest.mark.parametrize("interval", [None, 7, 120])
@pytest.mark.slow
def test_unadjusted_it_is_aalen_and_johansen_with_censoring_at_the_stop(tables, interval):
    people = tables[0].assign(stop=(tables[0].stop - tables[0].id % 40).clip(0))
    people.loc[:40, "stop"] = people.time  # the event comes first
    stops = people.stop < people.time
    censored = people.assign(
        time=people.time.mask(stops, people.stop), status=people.status * ~stops
    )
    found = lyl.estimate(people, **CRUDE, stop="stop", interval=interval)
    for table in ("arms", "risks", "rates"):
        pd.testing.assert_frame_equal(
            *(getattr(one, table) for one in (found, lyl.estimate(censored, **CRUDE)))
        )


def test_what_follows_a_stop_changes_no_estimate_even_at_time_zero(tables):
    people, visits = tables
    people = people.assign(stop=people.stop.mask(people.id < 30, 0))
    stops = people.stop < people.time
    dying = people.assign(
        time=people.time.mask(stops, people.stop + 0.5), status=people.status.mask(stops, 1)
    )
    found, other = (
        estimate(people, visits),
        estimate(dying, visits, accept="events_just_after_stops"),
    )
    pd.testing.assert_frame_equal(found.arms, other.arms)
    assert other.stops.events_after_stop.sum() == stops.sum() > found.stops.events_after_stop.sum()
    assert found.adherence.query("time == 0").stopped.sum() == 30


def progressing(n, seed):
    """The arms are copies, but the treated stop at random. Illness raises the hazard 8-fold."""
    rng = np.random.default_rng(seed)
    ill, death = np.ceil(rng.exponential([[1460], [7300]], (2, n)))
    time = np.tile(np.where(death < ill, death, ill + np.ceil(rng.exponential(912, n))), 2)
    people = pd.DataFrame(dict(id=range(2 * n), A=np.repeat([0, 1], n), ill=np.tile(ill, 2)))
    people = people.assign(time=time.clip(0, 1900), status=1 * (time < 1900), age=people.id % 7)
    people["stop"] = np.where(people.A == 1, np.ceil(rng.exponential(1200, 2 * n)), np.nan)
    onsets = people.assign(day=people.ill, marker=1)
    return people, pd.concat([people.assign(day=0, marker=0), onsets])[["id", "day", "marker"]]


@pytest.mark.slow
def test_random_stops_give_plain_censorings_result_whatever_the_interval():
    for interval in (None, 365, 1825):
        found = estimate(*progressing(8000, 1), horizon=1825, interval=interval, randomised=True)
        crude = found.crude_effects.query("cause == '1' and contrast == 'difference'").iloc[0]
        assert abs(difference(found).estimate - crude.estimate) < 0.5 * crude.se
        assert abs(difference(found).estimate) < 2.5 * crude.se and not found.warnings


def after_bad_results(n, delays):
    """Stopping changes no outcome, so the observed mean is the truth. Visits are irregular."""
    rng = np.random.default_rng(1)
    marker, day, visits = rng.normal(size=n), np.zeros(n), []
    time, stop = np.full((2, n), np.inf)
    while (here := (day < 365) & np.isinf(time)).any():
        visits.append(pd.DataFrame(dict(id=range(n), day=day, marker=marker))[here])
        leaves = here & np.isinf(stop) & (day > 0) & (rng.random(n) < 0.4 * (marker > 0.5))
        stop[leaves] = (day + rng.choice(delays, n))[leaves]
        gap, wait = rng.integers(40, 120, n), rng.exponential(1500 / 8 ** (marker > 0.5))
        time = np.where(here & (wait < gap), np.ceil(day + wait), time)
        day, marker = day + gap, 0.6 * marker + 0.8 * rng.normal(size=n)
    people = pd.DataFrame(dict(id=range(n), A=np.arange(n) % 2, time=time.clip(0, 400)))
    people = people.assign(status=1 * (time < 400), stop=np.where(stop < time, stop, np.nan))
    return people, pd.concat(visits)


@pytest.mark.slow
@pytest.mark.parametrize("delays", [[0], range(1, 15), [0, 0.1, 7]], ids=str)
def test_stops_on_the_day_of_a_bad_result_or_soon_after(delays):
    people, visits = after_bad_results(6000, delays)
    visits["marker"] = 1 * (visits.marker > 0.5)
    # With one period and no covariates in the hazards, all rests on the weights.
    options = dict(horizon=365, interval=365, covariates=None, formula={"causes": "1"})
    found, truth = (
        estimate(people, visits, **options),
        lyl.estimate(people, **CRUDE | {"horizon": 365}),
    )
    assert (np.abs(found.arms.estimate - truth.arms.estimate) < truth.arms.se).all()
    assert (truth.arms.estimate - found.crude_arms.estimate > 2 * truth.arms.se).all()


@pytest.mark.parametrize("has_dates", [False, True])
@pytest.mark.slow
def test_a_control_who_starts_treatment_leaves_their_arm_then(tables, has_dates):
    people, visits = tables
    treated = people.A == 1
    people = people.assign(began=people.stop.mask(treated, 0), ended=people.stop.where(treated))
    options = dict(treatment=None, treatment_start="began", landmark=10, horizon=100)
    if has_dates:
        entry = pd.Timestamp("2010-01-01")
        dates = {
            one: entry + pd.to_timedelta(people[one], "D")
            for one in ("time", "began", "ended", "stop")
        }
        people, options = (
            people.assign(entry=entry, **dates),
            options | dict(time=None, start="entry", end="time"),
        )
        visits = visits.assign(day=entry + pd.to_timedelta(visits.day + 0.4, "D"))
    found, by_hand = (estimate(people, visits, **options, stop=one) for one in ("ended", "stop"))
    pd.testing.assert_frame_equal(found.arms, by_hand.arms)
    assert found.stops.stopped.min() > 30 and not warned(found, "controls start")
    only_controls = estimate(people, visits, **options, stop="began")
    assert only_controls.stops.stopped.tolist() == [0, found.stops.stopped[1]]


@pytest.mark.parametrize(
    "of_people, of_visits",
    [
        ("float32", "float32"),
        ("float64", "float32"),
        ("float32", "float64"),
        (7, 7),
        (9, 3),
        (3, 9),
    ],
)
def test_the_precision_of_times_changes_nothing(tables, of_people, of_visits):
    def stored(days, how):
        return (days / 360).round(how) if isinstance(how, int) else (days / 360).astype(how)

    people, visits = tables
    people = people.assign(time=people.time + 0.5)  # so that no rounding ties it to a visit
    in_years = people.assign(
        time=stored(people.time, of_people), stop=stored(people.stop, of_people)
    )
    history = visits.assign(day=stored(visits.day, of_visits))
    if 3 in (of_people, of_visits):
        found = periods_of(in_years, history, horizon=1 / 3, interval=1)
        assert rows(found) == rows(periods_of(people, visits, interval=360))
    else:
        found, usual = estimate(in_years, history, horizon=1 / 3), estimate(people, visits)
        np.testing.assert_allclose(360 * found.arms.estimate, usual.arms.estimate, rtol=2e-3)


def test_a_historys_flag_is_read_as_the_peoples_is(tables):
    people, visits = tables
    visits = visits.assign(marker=visits.marker > 0.5)
    people, later = people.assign(marker=visits[visits.day == 0].marker), visits[visits.day > 0]
    expected = rows(periods_of(people, visits))

    def spelt(table, no, yes):
        return table.assign(marker=table.marker.map({False: no, True: yes}))

    for first, then in [
        ((0, 1), (False, True)),
        ((False, True), (0, 1)),
        (("0", "1"), ("false", "TRUE")),
    ]:
        assert (
            rows(periods_of(spelt(people, *first), spelt(later, *then), covariates="marker"))
            == expected
        )
    ticks = dict(blank_means={"marker": "N"})
    assert rows(periods_of(people, spelt(visits, "", "Y"), **ticks)) == expected
    both = spelt(people, "", "Y"), spelt(later, None, "Y")
    assert rows(periods_of(*both, covariates="marker", **ticks)) == expected


@pytest.mark.parametrize("days", [7, 1 / 365])
def test_another_unit_in_the_history_or_the_stops_is_doubted(tables, days):
    people, visits = tables
    with pytest.raises(lyl.DoubtError, match="the records of 'marker' come"):
        estimate(people, visits.assign(day=visits.day / days), horizon=100)
    with pytest.raises(lyl.DoubtError, match="the stops come"):
        estimate(people.assign(stop=people.stop / days), visits, horizon=100)


def test_table_one_outlives_an_arm_without_a_flags_value(tables):
    people, visits = tables
    is_tested = (people.A == 0) & (people.id % 4 == 0)
    visits = visits.assign(marker=1 * (visits.marker > 0))[is_tested.to_numpy()[visits.id]]
    found = estimate(people, visits, stop=None, accept=["level_without_arm"])
    shares = found.baseline.query("covariate == 'marker'").set_index("arm").share
    assert np.isnan(shares["1"]).all() and np.all(shares["0"] > 0.3)


@pytest.mark.parametrize("unit, days", [(None, 1), ("years", 365.25)])
def test_the_rule_that_is_advised_for_a_landmark_can_be_written_with_dates(tables, unit, days):
    people = tables[0]
    entry = pd.Timestamp("2010-01-01") + pd.to_timedelta(people.id, "D")
    dated = people.assign(
        entry=entry, **{one: entry + pd.to_timedelta(people[one], "D") for one in ("time", "stop")}
    )
    options = CRUDE | dict(time=None, start="entry", end="time", stop="stop", time_unit=unit)
    options |= dict(landmark=pd.Timedelta(days=60), horizon=50 / days)
    with pytest.raises(lyl.InputError, match="before the landmark") as refused:
        lyl.estimate(dated, **options)
    found = lyl.estimate(dated, **options, where=str(refused.value).split("'")[-2])
    assert found.provenance["n"] == np.sum((people.time > 60) & ~(people.stop < 60))


def test_rows_follow_each_record_and_its_expiry():
    owner, time = np.zeros(4, int), np.array([-2.0, 3, 4, 12])
    sbp = Measurements("sbp", "last", 5, owner, time, np.array([120.0, 130, 140, 150]))
    one = np.ones(1)
    periods = split_follow_up(30 * one, np.ones(1, int), 12 * one, np.array([0, 10, 20.0]), [sbp])
    np.testing.assert_allclose(periods.start, [0, 3, 4, 9, 10, 12], rtol=1e-5)
    table = dict(zip(periods.varying.names, periods.varying.values.T.tolist(), strict=True))
    assert table["sbp_unmeasured"] == [0, 0, 0, 1, 1, 0] and table["sbp_new"] == [0, 1, 1, 0, 0, 1]
    assert table["sbp_previous"][:3] == [120, 120, 130] and table["sbp_measured_ago"][0] == 2
    assert periods.last_record.tolist() == [0, 3, 4, 4, 4, 12] and periods.exit[-1] == 12


@pytest.mark.parametrize("visits, interval", [([30, 60, 90], 30), ([7, 14, 70], 28), ([7, 31], 31)])
def test_periods_end_at_regular_visits(visits, interval):
    records = Measurements("x", "last", np.inf, np.zeros(len(visits), int), np.array(visits), None)
    assert period_cuts([records], np.array([400]), 365, None)[1] == pytest.approx(interval, abs=0.5)


def test_an_earlier_releases_result_says_that_it_must_be_run_again(tables):
    saved = Path(__file__).parents[1] / "released/5322a4a/out"
    old = lyl.load_study(saved).analyses["Staying"]
    assert "run the analysis again" in prose(old) and "again" not in prose(estimate(*tables))
    stored = json.loads((saved / "study.json").read_text())["analyses"]["Staying"]
    assert old.to_dict()["stops"] == stored["stops"]


def test_the_record_that_sets_an_arm_is_no_stop(tables, tmp_path):
    people = tables[0]
    onset = people.stop.mask(people.A == 1, 0)
    people.drop(columns=["A", "stop"]).to_csv(tmp_path / "people.csv", index=False)
    people[["id"]].assign(day=onset).dropna().to_csv(tmp_path / "onsets.csv", index=False)
    keys = dict(CRUDE, data="people.csv", id="id", stop="onset")
    (tmp_path / "study.toml").write_text(
        "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        + 'records.onsets = { data = "onsets.csv", time = "day" }\n'
        + 'columns = { A = { any = "onsets" }, onset = { first = "onsets" } }'
    )
    by_hand = lyl.estimate(people.assign(stop=onset.where(onset > 0)), **CRUDE, stop="stop")
    found = lyl.run(tmp_path / "study.toml").analyses["main"]
    pd.testing.assert_frame_equal(found.arms, by_hand.arms)


def test_the_date_of_a_last_dose_is_doubted(tables):
    people = tables[0]
    last_dose = (people.time - 1).where((people.status > 0) & (people.id % 2 == 0))
    with pytest.raises(lyl.DoubtError, match="Add a grace period"):
        lyl.estimate(people.assign(stop=last_dose), **CRUDE, stop="stop")
    found = lyl.estimate(people.assign(stop=last_dose + 2), **CRUDE, stop="stop")
    pd.testing.assert_frame_equal(found.arms, lyl.estimate(people, **CRUDE).arms)
    assert "Mean weight" not in prose(found)


@pytest.mark.parametrize("unit, decimals", [(300, 20), (365.25, 4)])
def test_rounding_does_not_mark_the_rows_of_those_who_stop(tables, unit, decimals):
    people, visits = tables
    people = people.assign(
        time=(people.time + 0.5) / unit, stop=(people.stop / unit).round(decimals)
    )
    periods = periods_of(people, visits.assign(day=visits.day / unit), horizon=120 / unit)
    assert len(set(periods.start)) == 4


def test_half_yearly_visits_are_not_taken_for_rounded_ones(tables):
    people, visits = tables
    stop = np.random.default_rng(1).uniform(0, 300, len(people))
    in_days = periods_of(people.assign(stop=stop), visits)
    in_years = (
        people.assign(time=people.time / 60, stop=stop / 60),
        visits.assign(day=visits.day / 60),
    )
    assert rows(periods_of(*in_years, horizon=2)) == rows(in_days)


def test_a_spline_of_time_serves_the_stops_at_time_zero_too(tables):
    people = tables[0].assign(stop=tables[0].stop.mask(tables[0].id < 40, 0))
    spline, plain = (
        estimate(people, tables[1], formula={"stop": f"marker + {one}"}).arms
        for one in ("poly(elapsed, 1) + ns(log1p(marker_measured_ago), 2)", "elapsed")
    )
    np.testing.assert_allclose(spline.estimate, plain.estimate, rtol=1e-5)
