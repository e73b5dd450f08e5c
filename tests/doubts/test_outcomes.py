"""A status, a time or a column of events that may not mean what it seems to."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import difference, doubts, estimate, numbers, time_lost

import lyl_rbridge as lyl

BY_EVENT = dict(status=None, event={"death": "died"})
DATES = dict(time=None, start="entry", end="exit")


@pytest.fixture(scope="module")
def cohort():
    """Whole days. No one is censored before day 400, so time lost by 365 is a plain mean."""
    rng, n = np.random.default_rng(1), 1200
    arm = np.arange(n) % 2
    death, contact = np.ceil(rng.exponential(900 + 500 * arm)), rng.integers(400, 3000, n)
    data = pd.DataFrame(dict(A=arm, time=np.minimum(death, contact), status=1 * (death <= contact)))
    entry = pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(0, 300, n), "D")
    data = data.assign(entry=entry, exit=entry + pd.to_timedelta(data.time, "D"))
    return data.assign(died=data.time.where(data.status == 1), age=rng.normal(60, 9, n).round())


def mean_lost(data):
    return (data.status * (365 - data.time).clip(lower=0)).groupby(data.A).mean().tolist()


def crude(data, **options):
    return estimate(data, **dict(horizon=365, unadjusted=True) | options)


def worded(data, alive, dead="dead"):
    return data.assign(
        status=np.where(data.status == 1, np.resize(dead, len(data)), np.resize(alive, len(data)))
    )


MISREADINGS = {
    "no_censoring": [lambda d: (d.assign(status=d.status + 1), {})],
    "cause_sounds_censored": [
        lambda d: (worded(d, ["alive", "lost to follow-up", "alive"]), {}),
        lambda d: (worded(d, ["alive", "emigrated", "alive"]), dict(censored="alive")),
        lambda d: (worded(d, ["Alive", "Not dead", "Alive"]), {}),
        lambda d: (worded(d, ["alive", "withdrew", "alive"]), {}),
    ],
    "cause_sounds_missing": [
        lambda d: (worded(d, ["alive", "Unknown", "alive"]), {}),
        lambda d: (d.assign(status=d.status.mask(d.index % 9 == 0, 99)), {}),
    ],
    "status_may_be_reversed": [
        lambda d, name=name: (d.assign(**{name: 1 - d.status}), dict(status=name))
        for name in ("alive", "vital_status", "PUF_VITAL_STATUS", "VitalStatus")
    ],
    "deaths_censored": [
        lambda d: (
            worded(d, "0:ALIVE OR DEAD TUMOR FREE", "1:DEAD WITH TUMOR"),
            dict(censored="0:ALIVE OR DEAD TUMOR FREE"),
        ),
        lambda d: (
            worded(d, ["alive", "other_death"], "cancer"),
            dict(censored=["alive", "other_death"]),
        ),
    ],
    "subcodes_left_out": [
        lambda d: (
            worded(d, "alive", ["I21", "I21.4", "C34"]),
            dict(merge_causes={"mi": "I21", "other": "*"}),
        )
    ],
    "empty_merged_cause": [
        lambda d: (
            worded(d, "alive", ["I21", "C34"]),
            dict(merge_causes={"mi": "410*", "other": "*"}),
        )
    ],
    "event_like_a_flag": [lambda d: (d.assign(died=d.died * 0 + 1), BY_EVENT)],
    "event_for_everyone": [
        lambda d: (d.assign(died=d.time), BY_EVENT),
        lambda d: (d.assign(died=d.time.mask(d.index == 5)), BY_EVENT),
        lambda d: (d.assign(died=d.time.clip(upper=900).mask(d.index == 5, 5000)), BY_EVENT),
    ],
    "events_after_the_end": [
        lambda d: (d.assign(died=d.died + 18_000), dict(event={"death": "died"}))
    ],
    "time_like_age": [lambda d: (d.assign(time=d.age + d.time / 365.25), dict(horizon=70))],
    "rule_on_the_future": [
        lambda d: (d, dict(where="status == 1")),
        lambda d: (d, dict(where="time >= 30")),
    ],
    "stops_at_zero": [
        lambda d: (d.assign(stop=np.where(d.index % 3, 200, 0)), dict(stop="stop", horizon=150))
    ],
    "future_date": [
        lambda d: (
            d.assign(
                exit=d.exit.where(d.status == 1, pd.Timestamp.now() + pd.Timedelta(days=999))
                - pd.Timedelta(0)
            ),
            DATES,
        )
    ],
    "repeated_identifier": [lambda d: (pd.concat([d.assign(patient_id=d.index)] * 3), {})],
    "placeholder_value": [lambda d: (d.assign(time=d.time.mask(d.index % 9 == 0, 9999)), {})],
    "thousands_as_decimals": [
        lambda d: (d.assign(time=d.time.mask(d.time > 999, d.time / 1000)), {})
    ],
    "years_as_days": [
        lambda d: (
            d.assign(entry=1995 + d.index / 400, exit=1995 + d.index / 400 + d.time / 365.25),
            dict(DATES, date_origin="r", horizon=1),
        )
    ],
}


@pytest.mark.parametrize(
    "kind, spoil", [(kind, one) for kind, some in MISREADINGS.items() for one in some]
)
def test_a_misreading_stops(cohort, kind, spoil):
    data, options = spoil(cohort)
    assert doubts(data, **{"horizon": 365} | options) == {kind}


@pytest.mark.parametrize(
    "spoil",
    [
        lambda d: (d, {}),
        lambda d: (d, BY_EVENT),
        lambda d: (d, DATES),
        lambda d: (d.assign(status=d.status + 1), dict(censored=1)),
        lambda d: (d.assign(vital_status=1 - d.status), dict(status="vital_status", censored=1)),
        lambda d: (worded(d, ["Alive", "Not dead"]), dict(censored=["Alive", "Not dead"])),
        lambda d: (worded(d, "no death"), dict(censored="no death")),
    ],
)
def test_once_it_is_explained_the_answer_is_the_plain_mean(cohort, spoil):
    data, options = spoil(cohort)
    result = crude(data, **options)
    assert time_lost(result, result.provenance["causes"][0]) == pytest.approx(mean_lost(cohort))
    assert not result.warnings


def test_naming_the_censored_settles_a_word_that_may_go_either_way(cohort):
    assert not doubts(worded(cohort, ["alive", "withdrew", "alive"]), censored="alive")


def test_no_one_need_be_censored_even_where_there_is_a_zero(cohort):
    result = crude(cohort, censored="none")
    assert result.provenance["causes"] == ["0", "1"]
    assert time_lost(result, "1") == pytest.approx(mean_lost(cohort))


def test_a_horizon_past_follow_up_stops_though_the_last_of_each_arm_dies(cohort):
    data = cohort.assign(
        status=cohort.status.mask(cohort.time > 900, 0), time=cohort.time.clip(upper=900)
    )
    data.loc[:1, ["time", "status"]] = [901, 1]
    assert doubts(data, horizon=3650) == {"arm_ends_on_few"}
    assert doubts(cohort[cohort.status == 1], horizon=36_500, censored="none") == {
        "horizon_far_past"
    }


def test_calendar_years_are_named_as_such(cohort):
    data = cohort.assign(entry=1995.125, exit=(1995.125 + cohort.time / 365.25).round(3))
    with pytest.raises(lyl.InputError, match="look like calendar years"):
        crude(data, **DATES)


def test_a_table_of_counts_is_not_taken_for_a_sample(cohort):
    people = cohort.assign(time=np.ceil(cohort.time / 365))[["A", "time", "status"]]
    counts = people.value_counts().rename("n").reset_index()
    assert doubts(counts, weights="n", horizon=5) == {"counts_as_weights"}
    assert not doubts(people.assign(n=1 + people.index % 7), weights="n", horizon=5)


def test_deaths_at_time_zero_can_be_counted_and_raise_no_false_alarm(cohort):
    on_the_table = (cohort.A == 1) & (cohort.index % 16 == 1)
    data = cohort.assign(
        time=cohort.time.mask(on_the_table, 0), status=cohort.status.mask(on_the_table, 1)
    )
    data = data.assign(died=data.time.where(data.status == 1))
    with pytest.raises(lyl.DoubtError, match=r"leaving them out would bias.*to count them"):
        crude(data, **BY_EVENT)
    counted = crude(data, **BY_EVENT, accept="events_at_time_zero")
    assert time_lost(counted, "death") == pytest.approx(mean_lost(data))
    assert not crude(data).warnings


@pytest.mark.parametrize("form", ["times", "dates"])
def test_the_dead_need_no_last_contact(cohort, form):
    lacking = (cohort.status == 1) & (cohort.index % 3 > 0)
    data, options = cohort.assign(time=cohort.time.mask(lacking)), BY_EVENT
    if form == "dates":
        data = cohort.assign(
            died=cohort.exit.where(cohort.status == 1), exit=cohort.exit.mask(lacking)
        )
        options = BY_EVENT | DATES
    assert time_lost(crude(data, **options), "death") == pytest.approx(mean_lost(cohort))


def test_a_last_contact_that_anyone_may_lack_is_missing_for_the_dead_too(cohort):
    data = cohort.assign(time=cohort.time.mask(cohort.index % 5 == 0))
    result = crude(data, **BY_EVENT, missing="drop")
    assert time_lost(result, "death") == pytest.approx(mean_lost(data.dropna(subset="time")))


@pytest.mark.parametrize("status", [0, 1])
def test_dropping_is_never_advised_where_it_would_select_by_the_outcome(cohort, status):
    data = cohort.assign(age=cohort.age.mask((cohort.status == status) & (cohort.index % 4 < 2)))
    with pytest.raises(lyl.InputError, match=r"would bias every estimate.*impute") as error:
        doubts(data, covariates=["age"])
    assert "drop" not in str(error.value)
    assert doubts(data, covariates=["age"], missing="drop") == {"dropped_by_outcome"}


def workbook(cohort, path, cell):
    book = openpyxl.Workbook()
    book.active.append(["time", "A", "died"])
    for row in cohort.itertuples():
        died = None if row.status == 0 else cell(row.died) if row.Index % 3 == 0 else row.died
        book.active.append([row.time, row.A, died])
    book.save(path)
    return path


@pytest.mark.parametrize(
    "cell, message",
    [(lambda day: f"={day:.0f}+0", "never computed")]
    + [(lambda _, one=one: one, "Only a blank means") for one in ("#VALUE!", "?", "NA", ".a")],
)
def test_only_a_blank_means_never(cohort, tmp_path, cell, message):
    with pytest.raises(lyl.InputError, match=message):
        crude(workbook(cohort[:200], tmp_path / "d.xlsx", cell), **BY_EVENT)


@pytest.mark.parametrize(
    "blank, listed", [("", None), ("NA", None), (".", None), ("?", {"died": "?"})]
)
def test_a_program_may_spell_a_blank_in_its_own_way(cohort, tmp_path, blank, listed):
    cohort.to_csv(path := tmp_path / "d.csv", na_rep=blank)
    result = crude(path, **BY_EVENT, na_values=listed)
    assert time_lost(result, "death") == pytest.approx(mean_lost(cohort))


def test_a_point_for_thousands_is_never_read_as_a_decimal_mark(cohort, tmp_path):
    path, data = tmp_path / "d.txt", cohort[["time", "status", "A"]].sort_values("time")
    expected = difference(crude(data, horizon=1500)).estimate
    grouped = [f"{one:,.0f}".replace(",", ".") for one in data.time]
    data.assign(time=grouped).to_csv(path, sep="\t", index=False)
    assert doubts(path) == {"thousands_as_decimals"}
    assert difference(crude(path, horizon=1500, decimal=",")).estimate == expected
    # Here the first thousand rows show the decimal comma, and only later ones have points.
    data = pd.concat([data[data.time < 999]] * 2 + [data[data.time >= 999]])
    texts = [f"{one:,.0f}".replace(",", ".") if one > 999 else f"{one:.0f},0" for one in data.time]
    data.assign(time=texts).to_csv(path, sep=";", index=False)
    found, right = (crude(one, horizon=1500, accept="repeated_rows") for one in (path, data))
    assert list(numbers(found)) == list(numbers(right))


def test_a_zero_byte_matters_only_in_a_column_that_is_used(cohort, tmp_path):
    text = worded(cohort, "alive").assign(remark="seen").to_csv(index=False)
    (path := tmp_path / "d.csv").write_text(text.replace("seen", "se\0en", 1))
    assert time_lost(crude(path), "dead") == pytest.approx(mean_lost(cohort))
    path.write_text(text.replace("dead", "de\0ad", 1))
    with pytest.raises(lyl.InputError, match="'status' has a zero byte in line"):
        crude(path)


def test_blank_ends_among_the_living_never_lead_to_dropping_the_dead(cohort):
    data = cohort.assign(time=cohort.time.mask((cohort.status == 1) | (cohort.index % 4 == 0)))
    living = np.sum((cohort.status == 0) & (cohort.index % 4 == 0))
    with pytest.raises(lyl.InputError, match=f"missing: {living} in 'time'.*would bias"):
        crude(data, **BY_EVENT)
    assert doubts(data, **BY_EVENT, missing="drop") == {"dropped_by_outcome"}


def test_entry_dates_that_are_missing_at_random_may_be_dropped(cohort):
    data = cohort.assign(died=cohort.exit.where(cohort.status == 1))
    data["entry"] = data.entry.mask(data.index % 20 == 0)
    assert not doubts(data, **BY_EVENT, **DATES, missing="drop")


@pytest.mark.parametrize(
    "rule", ["lab is not missing", "lab > 0", "chapter != C or chapter is missing"]
)
def test_a_rule_cannot_drop_by_the_outcome_either(cohort, rule):
    data = cohort.assign(lab=cohort.age.mask((cohort.status == 1) & (cohort.index % 3 > 0)))
    data["chapter"] = pd.Series(np.resize(["C", "I", "J"], len(data))).where(data.status == 1)
    assert doubts(data, where=rule, missing="drop") == {"dropped_by_outcome"}
    assert not doubts(data, where="lab > 50 or lab is missing")


@pytest.mark.parametrize("never", [0, -1])
def test_a_number_for_never_is_not_excluded_or_counted_but_listed(cohort, never):
    data = cohort.assign(
        died=cohort.died.fillna(never).mask(cohort.index == cohort.status.idxmin())
    )
    with pytest.raises(lyl.InputError, match=f"na_values={{'died': '{never}'}}") as error:
        crude(data, **BY_EVENT)
    assert "where" not in str(error.value)
    assert "rule_on_the_future" in doubts(data, **BY_EVENT, where="died > 0")
    listed = crude(data, **BY_EVENT, na_values={"died": never})
    assert time_lost(listed, "death") == pytest.approx(mean_lost(cohort))


def test_a_persons_episodes_or_visits_do_not_pass_as_a_cluster(cohort):
    people = cohort.assign(id=cohort.index)
    episodes = pd.concat([people.assign(time=people.time / 3), people]).sort_values(["id", "time"])
    for data in (episodes, people.loc[people.index.repeat(1 + people.time // 500)]):
        assert doubts(data, cluster="id") == {"episodes"}
    assert not doubts(pd.concat([people] * 2), cluster="id")
    assert not doubts(people.assign(id=people.index // 4 * 2 + people.A), cluster="id")


def test_formulas_that_run_on_below_the_table_in_an_unused_column_do_no_harm(cohort, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "status", "A", "helper"])
    for row in [*cohort[["time", "status", "A"]][:99].to_numpy().tolist(), *[[None] * 3] * 9]:
        book.active.append([*row, "=1+1"])
    book.save(tmp_path / "d.xlsx")
    assert crude(tmp_path / "d.xlsx").provenance["n"] == 99
