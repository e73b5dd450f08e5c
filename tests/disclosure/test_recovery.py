"""Attempts to recover planted people from one protected result.

Each is first shown to work on the result without --min-count.
"""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import estimate, prose

pytestmark = pytest.mark.slow
N = 10


def cohort(n=400, seed=0, rate=0.08):
    """As in a register, no one is lost before the closing day."""
    rng = np.random.default_rng(seed)
    time = rng.exponential(1 / rate, n).round(4)
    columns = dict(A=np.arange(n) % 2, age=rng.normal(60, 10, n).round(), time=time.clip(0, 6))
    return pd.DataFrame(dict(columns, status=np.where(time < 6, "cancer", "alive")))


def run(data, **options):
    options = dict(censored="alive", horizon=5, min_count=N) | options
    if "covariates" in options:
        return estimate(data, **dict(folds=2, importance=False) | options)
    return estimate(data, unadjusted=True, **options)


def with_people(data, count, arm=1, **values):
    """So many of an arm's survivors get these values instead."""
    data, rows = data.copy(), data.index[(data.A == arm) & (data.status == "alive")][:count]
    for name, value in values.items():
        data.loc[rows, name] = value
    return data


def cell(table, **key):
    for name, value in key.items():
        table = table[table[name].isna() if value is None else table[name] == value]
    return table.estimate.item()


@pytest.mark.parametrize("adjusted", [{}, dict(covariates=["age", "sex"])], ids=["crude", "cox"])
def test_a_subgroup_at_two_horizons_does_not_date_its_one_event(adjusted):
    data = cohort(600, 1, rate=0.12).assign(sex=np.resize([*"FFMMMM"], 600))
    late = (data.sex == "F") & data.time.between(4, 5)
    data.loc[late, ["time", "status"]] = [6.0, "alive"]
    data.loc[data.index[late & (data.A == 1)][0], ["time", "status"]] = [4.3217, "cancer"]

    def her_time(result):
        (lost_4, lost_5), (risk_4, risk_5) = (
            [cell(table, cause="cancer", level="F", horizon=h) for h in (4, 5)]
            for table in (result.subgroups, result.risk_subgroups)
        )
        return 5 - (lost_5 - lost_4 - risk_4) / (risk_5 - risk_4)

    options = dict(horizon=[4, 5], by="sex", **adjusted)
    assert her_time(run(data, **options, min_count=None)) == pytest.approx(4.3217, abs=0.2)
    result = run(data, **options)
    assert np.isnan(her_time(result))
    assert np.isfinite(cell(result.subgroups, cause="cancer", level="F", horizon=5))


def test_a_subgroups_few_survivors_do_not_follow_from_its_risk_and_se():
    def shown(survivors, **options):
        data = cohort(600, 2).assign(stage=np.where(np.arange(600) < 70, "IV", "I"))
        data.loc[:69, "status"], data.loc[:69, "time"] = "cancer", np.linspace(0.1, 4.9, 70)
        alive = [*range(1, 2 * survivors, 2), *range(0, 26, 2)]
        data.loc[alive, ["time", "status"]] = [6.0, "alive"]
        table = run(data, by="stage", **options).risk_subgroups
        row = table.query("cause == 'cancer' and level == 'IV'")
        return str(row[["estimate", "se", "p_value", "p_equal"]].to_numpy().tolist())

    assert len({shown(k, min_count=None) for k in (1, 2, 3)}) == 3
    assert len({shown(k) for k in (1, 2, 3)}) == 1


@pytest.mark.parametrize("censored", [1, 2])
def test_a_few_censored_do_not_follow_from_a_risks_digits(censored):
    data = with_people(cohort(400, 5), censored, time=[1.7, 3.1][:censored])
    events = ((data.A == 1) & (data.status == "cancer") & (data.time <= 5)).sum()

    def numbers_that_fit(risk, tolerance):
        fits = set()
        for count in (1, 2):
            for before in itertools.combinations_with_replacement(range(events), count):
                deaths = np.diff([0, *before, events])
                at_risk = 200 - np.array([0, *before]) - np.arange(count + 1)
                if abs(1 - np.prod(1 - deaths / at_risk) - risk) <= tolerance:
                    fits.add(count)
        return fits

    true, shown = (cell(run(data, min_count=n).risks, cause="cancer", arm="1") for n in (None, N))
    assert numbers_that_fit(true, 1e-13) == {censored}
    assert numbers_that_fit(shown, 1e-13) != {censored}
    assert numbers_that_fit(shown, 0.0025) == {1, 2}


@pytest.mark.parametrize("table", ["risks", "risk_effects", "curves", "counts"])
def test_a_lone_event_does_not_follow_from_the_total(rare_causes, table):
    """The best guess of how many have an unnamed cause, from the total less the named one."""

    def guess(result):
        if table == "counts":
            row = result.diagnostics["events"][0]
            at_risk = [one["n"] for one in result.diagnostics["at_risk"] if one["arm"] == "1"]
            return row["n"] - row["events"]["cancer"] - at_risk[-1]
        key = dict(arm="1", **{"time" if table == "curves" else "horizon": 5})
        key |= dict(contrast="difference") if table == "risk_effects" else {}
        total, named = (cell(getattr(result, table), cause=one, **key) for one in (None, "cancer"))
        return round(200 * (total - named))

    assert all(guess(open_result) == count for count, open_result, _ in rare_causes)
    is_right = [guess(result) == count for count, _, result in rare_causes]
    assert np.mean(is_right) < 0.3


@pytest.mark.parametrize("table", ["arms", "effects", "event_free"])
def test_a_lone_events_time_does_not_follow_from_the_total_time_lost(rare_causes, table):
    def years_lost_to_the_rare_cause(result):
        key = dict(arm="1", horizon=5) | (dict(contrast="difference") if table == "effects" else {})
        if table == "event_free":
            total, named = 5 - cell(result.event_free, **key), result.arms
        else:
            named = getattr(result, table)
            total = cell(named, cause=None, **key)
        return 200 * (total - cell(named, cause="cancer", **key))

    true, guessed = np.array(
        [[years_lost_to_the_rare_cause(one) for one in pair] for _, *pair in rare_causes]
    ).T
    assert true == pytest.approx([(1 + seed % 3) * (4 - seed / 8) for seed in range(24)])
    # Knowing only the average does better.
    assert np.std(guessed - true) > 2 * np.std(true)


@pytest.fixture(scope="module")
def rare_causes():
    found = []
    for seed in range(24):
        count = 1 + seed % 3
        data = with_people(cohort(400, seed), count, status="suicide", time=1 + seed / 8)
        found.append((count, run(data, min_count=None), run(data)))
    return found


def test_a_risk_that_is_rounded_as_a_count_says_so(rare_causes):
    result = rare_causes[0][2]
    total = result.risk_effects[result.risk_effects.cause.isna()]
    assert total.off_by_at_most.notna().all() and total.se.isna().all()
    assert "~" in result.to_text(True) and "marked ~" in prose(result)
    assert "In all they lose about " in prose(result)
    assert "lose about" not in prose(rare_causes[0][1])


def test_an_arms_two_horizons_do_not_count_the_events_between_them():
    def between(count, seed, **options):
        data = cohort(400, seed)
        data.loc[data.time.between(4, 5), ["time", "status"]] = [6.0, "alive"]
        data = with_people(data, count, status="cancer", time=4.5)
        risks = run(data, horizon=[4, 5], **options).risks
        early, late = (cell(risks, cause="cancer", arm="1", horizon=h) for h in (4, 5))
        return round(200 * (late - early))

    assert between(2, 0, min_count=None) == 2
    assert np.mean([between(1 + seed % 3, seed) == 1 + seed % 3 for seed in range(18)]) < 0.3


def test_a_scores_mean_and_sd_do_not_count_its_rare_value():
    data = cohort(400, 3).assign(score=np.repeat([2, 1, 0], [5, 115, 280]))

    def twos(result):
        row = result.baseline.query("covariate == 'score' and arm == '1' and level.isna()").iloc[0]
        return (199 * row.sd**2 + 200 * row["mean"] ** 2 - 200 * row["mean"]) / 2

    assert twos(run(data, covariates=["age", "score"], min_count=None)) == pytest.approx(2)
    result = run(data, covariates=["age", "score"], importance=True)
    assert np.isnan(twos(result))
    levels = result.baseline.query("covariate == 'score' and arm == '1'").dropna(subset="level")
    assert dict(zip(levels.level, levels.n, strict=True)) == {"0": 140, "1": 60}
    assert result.importance.query("covariate == 'score'").sd.item() == round(data.score.std(), 2)


def test_which_rows_exist_does_not_date_an_arms_only_event():
    base = with_people(cohort(600, 6), 15, 0, status="suicide", time=np.linspace(0.05, 4.9, 15))

    def rows(time, **options):
        data = with_people(base, 1, status="suicide", time=time) if time else base
        document = run(data, horizon=[1, 2, 3, 4, 5], **options).to_dict()
        return str(
            {
                name: [row for row in table if row.get("cause") == "suicide" and row["arm"] == "1"]
                for name, table in document.items()
                if isinstance(table, list) and name != "warnings"
            }
        )

    assert len({rows(time, min_count=None).count("ratio") for time in (None, 1.2, 3.3)}) == 3
    assert len({rows(time) for time in (None, 1.2, 3.3)}) == 1


def test_a_median_is_not_the_only_censored_persons_time():
    time = np.ceil(np.random.default_rng(7).exponential(25, 200))
    data = pd.DataFrame(dict(A=np.arange(200) % 2, time=time, status="cancer"))
    data.loc[1, ["time", "status"]] = [187, "alive"]
    true, shown = (
        run(data, min_count=n, horizon=24).diagnostics["follow_up"][0] for n in (None, N)
    )
    assert true["median_potential"] == 187 and shown["median_potential"] is None
    assert shown["median"] == pytest.approx(true["median"], rel=0.05)


def test_every_effect_with_enough_events_in_each_arm_is_shown():
    data = cohort(2400, 8, rate=0.12)
    shares = 0.62 ** np.arange(14)
    causes = np.random.default_rng(8).choice([*"abcdefghijklmn"], 2400, p=shares / shares.sum())
    data["status"] = np.where(data.status == "alive", "alive", causes)
    effects = run(data, horizon=[1, 3, 3.1, 5]).effects.dropna(subset="cause")
    for row in effects.itertuples():
        events = data[(data.status == row.cause) & (data.time <= row.horizon)]
        assert row.hidden == (np.bincount(events.A, minlength=2).min() < N)
    assert (~effects.hidden).any() and effects.hidden.any()


def staged(day, values=(1, 2, 3), each=300, seed=0):
    """The lowest stage has one death, on this day, in the treated arm."""
    n, rng = each * len(values), np.random.default_rng(seed)
    data = pd.DataFrame(dict(A=np.arange(n) % 2, stage=np.repeat(values, each)))
    data["time"] = np.minimum(rng.exponential(7, n), 6).round(4)
    data.loc[: each - 1, "time"], data.loc[1, "time"] = 6.0, day
    return data.assign(status=np.where(data.time < 6, "cancer", "alive"))


BY_STAGE = dict(covariates=["stage"], randomised=True)


@pytest.mark.parametrize("by", [None, "stage"])
def test_an_effect_curve_does_not_give_a_subgroups_one_death(by):
    def her_day(**options):
        curve = run(staged(2.0), **BY_STAGE, along="stage", by=by, **options).effect_curves
        return 5 - 150 * curve.estimate[0]

    assert her_day(min_count=None) == pytest.approx(2.0, abs=0.6)
    assert np.isnan(her_day())


def test_an_effect_curve_with_events_all_along_it_is_shown():
    data = cohort(1200, 4, rate=0.15)
    assert run(data, covariates=["age"], along="age").effect_curves.estimate.notna().all()
    young = data.age < 50
    data.loc[young, ["time", "status"]] = [6.0, "alive"]
    curves = run(
        data.assign(young=young), covariates=["age"], along="age", by="young"
    ).effect_curves
    assert len(curves) > 20 and curves.estimate.isna().all()


def test_a_scores_importance_does_not_give_its_hidden_subgroup():
    result = run(staged(2.0), **BY_STAGE, by="stage", importance=True)
    assert result.importance.hidden.all()


@pytest.mark.parametrize("by", [["stage"], ["stage", "late"], ["late", "middle"]])
def test_the_cohort_less_its_other_subgroups_does_not_give_the_hidden_one(by):
    def rest(day, seed, **options):
        data = staged(day, each=80, seed=seed)
        data = data.assign(late=data.stage == 3, middle=data.stage == 2)
        result = run(data, by=by, **options)
        shown = result.subgroups.query("cause == 'cancer'").set_index(["by", "level"])
        # Of the rows for the same people, the most precise.
        others = [
            shown.loc[shown.index.isin(same)].sort_values("se").estimate.iloc[0]
            for same in ([("stage", "2"), ("middle", "True")], [("stage", "3"), ("late", "True")])
        ]
        whole = cell(result.effects, cause="cancer", contrast="difference")
        return 5 - 40 * (3 * whole - sum(others))

    days = np.linspace(0.5, 4.5, 8)
    assert rest(days[2], 0, min_count=None) == pytest.approx(days[2])
    errors = [rest(day, seed) - day for seed, day in enumerate(days)]
    assert np.isfinite(errors).all() and np.std(errors) > 3 * np.std(days)


def test_subgroups_that_all_have_enough_events_are_shown_in_full():
    data = cohort(1600, 3, rate=0.15).assign(sex=np.resize([*"FFMM"], 1600))
    subgroups = run(data.assign(old=data.age > 60), by=["sex", "old"]).subgroups
    assert len(subgroups) == 8 and subgroups.se.notna().all()


def test_the_totals_groups_by_benefit_do_not_give_a_withheld_causes():
    data = cohort(1200, 1, rate=0.15).assign(x=np.random.default_rng(1).integers(0, 2, 1200))
    for arm in (0, 1):
        data = with_people(data, N, arm, status="suicide", time=np.linspace(0.1, 1, N))
    options = dict(covariates=["x"], randomised=True, benefit=True)
    true, shown = (run(data, **options, min_count=n) for n in (None, N))
    assert set(true.benefit_groups.cause) == {"cancer", "suicide", None}
    assert set(shown.benefit_groups.cause) == set(shown.benefit_profiles.cause) == {"cancer"}


def test_no_total_beside_a_lone_event_is_shown_in_full():
    data = with_people(cohort(1200, 1, rate=0.15), 1, status="suicide", time=1.0)
    data["sex"] = np.resize([*"FFMM"], 1200)
    result = run(data, covariates=["age"], benefit=True, along="age", by="sex").to_dict()
    assert [row["cause"] for row in result["diagnostics"]["plug_in"]] == ["cancer"]
    for table in ("benefit_tests", "benefit_groups", "benefit_rules", "effect_curves", "subgroups"):
        assert {row["cause"] for row in result[table] if row["se"]} <= {"cancer"}, table


def test_adherence_does_not_count_or_date_a_few_stops():
    rng, n = np.random.default_rng(1), 1200
    data = pd.DataFrame(dict(id=range(n), A=np.arange(n) % 2, time=rng.exponential(1.6, n)))
    data["status"] = rng.choice(["alive", "cancer"], n)
    data["stop"] = (data.time / 2).where((data.A == 1) & (data.index < 200))
    data.loc[data.index[(data.A == 0) & (data.time > 5)][:3], "stop"] = [3.2, 4.2, 4.3]

    def stops(**options):
        table = run(data, stop="stop", interval=0.5, **options).adherence
        falls = table.groupby("arm").adherence.shift(fill_value=1) / table.adherence - 1
        return (table.at_risk * falls).round().astype(int).groupby(table.arm).apply(list)

    assert [count for count in stops(min_count=None)["0"] if count] == [1, 2]
    assert stops()["0"] == [0]
    times = run(data, stop="stop", interval=0.5).adherence.query("arm == '1'").time
    between = np.histogram(data.stop[data.A == 1].dropna(), times)[0]
    assert between.sum() > 60 and not [count for count in between if 0 < count < N]
