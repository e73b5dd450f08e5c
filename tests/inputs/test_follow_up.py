"""Dates, durations and units."""

import datetime

import numpy as np
import pandas as pd
import pytest
from helpers import doubted, estimate, numbers, plain_r, prose, warned

import lyl_rbridge as lyl


def unadjusted(data, **options):
    return estimate(data, unadjusted=True, **options)


def with_dates(small, form):
    start = pd.Timestamp("2001-03-01") + pd.to_timedelta(small.index * 3, "D")
    end = start + pd.to_timedelta(np.ceil(small.time).to_numpy(), "D")
    return small.assign(entry=form(start), exit=form(end))


DATES = dict(time=None, start="entry", end="exit")


@pytest.mark.parametrize(
    "form",
    [
        lambda dates: dates,
        lambda dates: dates.date,
        lambda dates: (dates + pd.Timedelta(hours=12)).tz_localize("Europe/Copenhagen"),
        *(
            lambda dates, text=text: dates.strftime(text)
            for text in (
                "%Y-%m-%d",
                "%d.%m.%Y",
                "%m/%d/%Y",
                "%d%b%Y",
                "%Y%m%d",
                "%Y-%m-%dT%H:%M:%S",
                "%d%b%Y:%H:%M:%S",
            )
        ),
    ],
)
def test_follow_up_from_dates(small, form):
    result = unadjusted(with_dates(small, form), **DATES)
    assert list(numbers(result)) == list(
        numbers(unadjusted(small.assign(time=np.ceil(small.time))))
    )
    assert "25 days" in str(result)


def test_day_and_month_are_never_guessed(small):
    data = small.assign(entry="01/01/2020", exit=[f"01/{2 + i % 9:02}/2020" for i in small.index])
    with pytest.raises(lyl.InputError, match="day or the month first"):
        unadjusted(data, **DATES)
    assert unadjusted(data, **DATES, date_format="%d/%m/%Y", horizon=200).provenance["n"] == 240
    with pytest.raises(lyl.InputError, match="past the longest follow-up"):
        unadjusted(data, **DATES, date_format="%m/%d/%Y", horizon=200)


def with_times(small):
    """Timestamps across a change to summer time, `time` days apart."""
    start = pd.Timestamp("2001-03-01", tz="UTC") + pd.to_timedelta(small.index * 9973, "s")
    seconds = np.round(small.time.to_numpy() * 86_400)
    return small.assign(
        entry=start, exit=start + pd.to_timedelta(seconds, "s"), time=seconds / 86_400
    )


def in_zone(zone, text=None):
    def form(column):
        local = column.dt.tz_convert(zone)
        return local if text is None else local.dt.strftime(text)

    return form


@pytest.mark.parametrize(
    "entry, exit",
    [
        (in_zone("Europe/Copenhagen"), in_zone("Europe/Copenhagen")),
        (in_zone("UTC"), in_zone("Asia/Tokyo")),
        (
            in_zone("America/St_Johns", "%Y-%m-%d %H:%M:%S%z"),
            in_zone("UTC", "%Y-%m-%dT%H:%M:%S.000Z"),
        ),
        (
            lambda column: column.astype(str),
            lambda column: in_zone("Europe/Paris")(column).astype(object),
        ),
        (in_zone("UTC", "%m/%d/%Y %I:%M:%S %p"), in_zone("UTC", "%m/%d/%Y %H:%M:%S")),
    ],
)
def test_the_time_that_passed_is_the_same_in_any_zone(small, entry, exit):
    data = with_times(small)
    result = unadjusted(data.assign(entry=entry(data.entry), exit=exit(data.exit)), **DATES)
    np.testing.assert_allclose(numbers(result), numbers(unadjusted(data)), atol=1e-9)
    assert not warned(result, "zone")


@pytest.mark.slow
def test_gaps_and_impossible_times_among_timestamps(small, tmp_path):
    data = with_times(small).astype({"entry": str, "exit": str})
    data.loc[[3, 4, 5], "exit"] = ["NA", "", None]
    data.to_csv(tmp_path / "d.csv", quoting=2)
    for source in (data, tmp_path / "d.csv"):
        result = unadjusted(source, **DATES, missing="drop")
        np.testing.assert_allclose(numbers(result), numbers(unadjusted(data.drop([3, 4, 5]))))
    data.loc[3, "exit"] = "2001-04-01 25:00:00+00:00"
    with pytest.raises(lyl.InputError, match=r"25:00:00.* cannot be read"):
        unadjusted(data, **DATES)


def test_a_format_with_a_clock_and_a_zone_on_one_side(small):
    data, text = with_times(small), "%H.%M.%S on %d/%m/%y"
    written = data.assign(entry=data.entry.dt.strftime(text), exit=data.exit.dt.strftime(text))
    result = unadjusted(written, **DATES, date_format=text)
    np.testing.assert_allclose(numbers(result), numbers(unadjusted(data)), atol=1e-9)
    half = data.assign(
        entry=in_zone("Europe/Paris")(data.entry), exit=data.exit.dt.tz_localize(None)
    )
    assert warned(unadjusted(half[data.time > 1], **DATES), "taken to be in that zone")


@pytest.mark.needs("haven")
def test_zones_durations_and_far_dates_from_r(small, tmp_path):
    data = with_times(small)
    plain_r(
        f"""setwd({str(tmp_path)!r})
        for (i in 1:2) d[[c("entry", "exit")[i]]] <- structure(
          as.POSIXct(as.character(d[[c("entry", "exit")[i]]]), tz = "UTC"),
          tzone = c("Europe/Copenhagen", "Asia/Tokyo")[i])
        d$weeks <- as.difftime(d$time, units = "weeks"); saveRDS(d, "d.rds")
        d$exit <- replace(as.Date(d$exit), 3, as.Date("9999-12-31")); haven::write_dta(d, "d.dta")
        0""",
        d=data,
    )
    expected = numbers(unadjusted(data))
    np.testing.assert_allclose(
        numbers(unadjusted(tmp_path / "d.rds", **DATES)), expected, atol=1e-9
    )
    in_weeks = unadjusted(tmp_path / "d.rds", time="weeks")
    np.testing.assert_allclose(numbers(in_weeks), expected)
    assert "25 weeks" in str(in_weeks)
    in_days = unadjusted(tmp_path / "d.rds", time="weeks", time_unit="days", horizon=175)
    np.testing.assert_allclose(in_days.arms.estimate, 7 * in_weeks.arms.estimate)
    with pytest.raises(lyl.InputError, match="'9999-12-31' in row 3"):
        unadjusted(tmp_path / "d.dta", **DATES)


@pytest.mark.parametrize(
    "column, date",
    [
        ("exit", "9999-12-31"),
        ("exit", "2099-12-31"),
        ("entry", "1900-01-01"),
        ("entry", "0001-01-01"),
    ],
)
def test_a_placeholder_is_refused(small, column, date):
    data = with_dates(small, lambda dates: dates.strftime("%Y-%m-%d"))
    data.loc[[4, 9], column] = date
    with pytest.raises(lyl.InputError, match=f"'{column}' is '{date}' in rows 4, 9.*placeholder"):
        unadjusted(data, **DATES)


def test_dates_that_are_all_shifted_are_no_placeholders(small):
    shifted = with_dates(small, lambda dates: dates + pd.Timedelta(days=60_000))
    assert not unadjusted(shifted, **DATES).warnings


def test_an_end_that_is_still_to_come_is_doubted(small):
    today = pd.Timestamp.now().normalize()
    data = with_dates(small, lambda dates: dates + (today - pd.Timestamp("2004-01-01")))
    data.loc[data.status == 0, "exit"] = today + pd.Timedelta(days=900)
    assert doubted(lambda: unadjusted(data, **DATES), "still to come")


def test_day_numbers_need_their_origin(small):
    dates = with_dates(small, lambda dates: dates)
    expected = list(numbers(unadjusted(dates, **DATES)))
    for origin, day_zero in [("Excel", "1899-12-30"), (datetime.date(1960, 1, 1), "1960-01-01")]:
        data = dates.assign(entry=(dates.entry - pd.Timestamp(day_zero)).dt.days)
        with pytest.raises(lyl.InputError, match="`date_origin`"):
            unadjusted(data, **DATES)
        assert list(numbers(unadjusted(data, **DATES, date_origin=origin))) == expected
    for origin, message in [("excel", "has no use"), ("lotus", "must be a date")]:
        with pytest.raises(lyl.InputError, match=message):
            unadjusted(dates, **DATES, date_origin=origin)


def test_dates_that_are_only_partly_text_are_read_unless_excel_chose_them(small):
    dates = with_dates(small, lambda dates: dates)
    text = dates.exit.dt.strftime("%m/%d/%Y")
    harmless = dates.assign(exit=text.where(dates.index % 2 == 0, dates.exit))
    assert list(numbers(unadjusted(harmless, **DATES))) == list(numbers(unadjusted(dates, **DATES)))
    swapped = pd.to_datetime(text, format="%d/%m/%Y", errors="coerce")
    with pytest.raises(lyl.InputError, match="swapped their day and month"):
        unadjusted(dates.assign(exit=text.where(swapped.isna(), swapped)), **DATES)


@pytest.mark.parametrize(
    "form, unit",
    [
        (lambda n: pd.to_timedelta(n, "D"), "days"),
        (lambda n: pd.to_timedelta(n, "D").astype(object), "days"),
        (lambda n: pd.to_timedelta(n, "D").astype(str), "days"),
        (lambda n: n.map(lambda one: str(datetime.timedelta(one))), "days"),
        (lambda n: n.map(lambda one: pd.Timedelta(days=one).isoformat()), "days"),
        (lambda n: n.map(lambda one: f"{one // 7:g} weeks {one % 7:g} d"), "days"),
        (lambda n: n.map("{:g} Months".format), "months"),
    ],
)
def test_durations_keep_their_unit(small, form, unit):
    data = small.assign(time=np.ceil(small.time * 4) / 4)
    result = unadjusted(data.assign(time=form(data.time)))
    np.testing.assert_allclose(numbers(result), numbers(unadjusted(data)))
    assert f"25 {unit}" in str(result)


def test_a_duration_without_its_unit_is_refused(small):
    time = small.time.map("{:.1f} days".format).mask(small.index == 3, "7")
    with pytest.raises(lyl.InputError, match="every one needs a unit"):
        unadjusted(small.assign(time=time))


@pytest.mark.slow
def test_a_known_unit_is_converted_and_an_unknown_name_is_a_label(small):
    data = with_dates(small, lambda dates: dates)
    days = unadjusted(data, **DATES, horizon=21)
    for horizon in (3, datetime.timedelta(days=21), np.timedelta64(21, "D"), pd.Timedelta("504h")):
        weeks = unadjusted(data, **DATES, horizon=horizon, time_unit="weeks")
        np.testing.assert_allclose(7 * weeks.arms.estimate, days.arms.estimate)
    assert (
        "converted from days to weeks" in prose(weeks)
        and "horizon=(3.0,)" in weeks.provenance["command"]
    )
    labelled = unadjusted(data, **DATES, horizon=21, time_unit="dage")
    assert labelled.arms.equals(days.arms) and "in days, here called dage" in prose(labelled)
    assert unadjusted(small, time_unit="years").arms.equals(unadjusted(small).arms)
    with pytest.raises(lyl.InputError, match="do not say their unit"):
        unadjusted(small, horizon=datetime.timedelta(days=21))


def test_an_examples_unit_is_converted_with_its_horizon():
    days, years = (
        lyl.estimate(example="colon", unadjusted=True, time_unit=one) for one in (None, "yr")
    )
    np.testing.assert_allclose(365.25 * years.arms.estimate, days.arms.estimate)
