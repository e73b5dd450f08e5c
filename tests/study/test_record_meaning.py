"""Records as registers deliver them. Each test counts the people whom a rule excludes."""

import numpy as np
import pandas as pd
import pytest

import lyl_rbridge as lyl
from lyl_rbridge.analysis.study.running import check_study

N = 40
ENTRY = pd.Timestamp("2015-06-01") + pd.to_timedelta(np.arange(N), "D")


@pytest.fixture
def checked(tmp_path):
    def check(
        records, column='any = "r"', keys="", top='where = ["x == 0"]', people=None, has_dates=True
    ):
        """`records` has a row for each of the first people, unless it says otherwise."""
        table = pd.DataFrame(
            dict(id=99_981 + np.arange(N), entry=ENTRY, exit="2020-12-31", days=900)
        )
        table = table.assign(A=table.index % 2, status=1 * (table.index % 3 == 0), **people or {})
        table.to_csv(tmp_path / "people.csv", index=False)
        records = pd.DataFrame(records)
        usual = dict(id=table.id[: len(records)], when="2014-01-15", code="E11")
        records = records.assign(
            **{name: one for name, one in usual.items() if name not in records}
        )
        records.to_csv(tmp_path / "records.csv", index=False)
        clock = 'start = "entry"\nend = "exit"' if has_dates else 'time = "days"'
        arms = "" if "treatment" in top else 'treatment = "A"'
        adjusting = 'learners = "cox"\nfolds = 2' if "covariates" in top else "unadjusted = true"
        (tmp_path / "study.toml").write_text(
            f'data = "people.csv"\nid = "id"\n{clock}\nstatus = "status"\n{arms}\nhorizon = 365\n'
            f"{adjusting}\n{top}\n[columns]\nx = {{ {column} }}\n"
            f'[records.r]\ndata = "records.csv"\ntime = "when"\ncode = "code"\n{keys}'
        )
        return check_study(tmp_path / "study.toml", {})[0][1]

    return check


def outcome(analysis):
    """How many are excluded, and the kinds of doubt."""
    return N - len(analysis.cohort), *sorted({one.kind for one in analysis.doubts})


def codes(*some):
    return dict(code=np.repeat(some, 5))


@pytest.mark.parametrize(
    "held, listed, keys, expected",
    [
        (("E11", "E11.9", "I10"), ["E11*"], "", (10,)),
        (("E11", "E11.9", "I10"), ["E11"], "", (5, "record_subcodes_left_out")),
        (("E11", "E11.9", "I10"), ["E11"], 'system = "exact"', (5,)),
        (("E11.9", "I10"), ["E11"], "", (0, "record_subcodes_left_out")),
        (("E11", "E11.9", "I10"), ["250*"], "", (0, "empty_derived_column")),
        (("25000", "412", "0413"), ["0412", "0413"], "", (5,)),
        (("Gluc", "Na", "K", "NA"), ["Na", "K"], 'system = "exact"', (10,)),
        (("Gluc", "Na", "K"), ["Na", "K"], "", (10,)),
        (("4548-4", "8480-6"), ["8480-6", "2160-0"], "", (5,)),
        (("137J.", "137j."), ["137J."], "", (5, "code_system_unclear")),
        (("137J.", "137j."), ["137J."], 'system = "exact"', (5,)),
        (("E87.1", "E878.8"), ["E87*"], "", (5, "code_system_unclear")),
        (("E87.1", "E878.8"), ["E87*"], 'system = "icd10"', (5,)),
        (("41071", "04104"), ["410-414"], "", (5, "range_read_as_icd9")),
        (("41071", "04104"), ["410-414"], 'system = "icd9"', (5,)),
        (("DI639", "DI109"), ["I60-I64"], "", (0, "empty_derived_column")),
        (("DI639", "DD509", "DI109"), ["I60-I64", "D50*"], 'system = "icd10"\nprefix = "D"', (10,)),
        (("DI639", "DI109"), ["DI63*"], 'system = "icd10"\nprefix = "D"', (5,)),
        (("N06AB10", "n06ab06", "N05AN01"), ["N06A*"], 'system = "atc"', (10,)),
    ],
)
def test_codes(checked, held, listed, keys, expected):
    assert outcome(checked(codes(*held), f'any = "r", codes = {listed}', keys)) == expected


@pytest.mark.needs("haven")
def test_icd9_codes_that_are_stored_as_numbers_may_have_lost_a_zero(checked, tmp_path):
    checked(dict(code=[41071, 4104]), 'any = "r", codes = ["410-414"]', 'system = "icd9"')
    pd.read_csv(path := tmp_path / "records.csv").to_stata(path)
    assert outcome(check_study(tmp_path / "study.toml", {})[0][1]) == (2, "codes_without_zeros")


def test_a_rule_on_the_records_settles_their_revision(checked):
    records = codes("E87.1", "E878.8") | dict(revision=np.repeat([10, 9], 5))
    assert outcome(checked(records, 'any = "r", codes = ["E87*"]', 'where = "revision == 10"')) == (
        5,
    )
    with pytest.raises(lyl.InputError, match="cannot be judged in line 2 of the records"):
        checked(dict(revision=[None, 10]), keys='where = "revision == 10"')


def test_a_test_is_not_pooled_with_others_whose_names_start_alike(checked):
    records = dict(
        id=np.tile(99_981 + np.arange(N), 2), code=["CD4"] * N + ["CD4%", "CD4/CD8"] * 20
    )
    records |= dict(value=[*range(300, 300 + N), *[25] * N])
    analysis = checked(
        records, 'last = "r", codes = ["CD4"]', 'value = "value"', 'where = "x >= 310"'
    )
    assert outcome(analysis) == (10,) and not analysis.notes


def test_two_units_are_not_pooled_and_one_can_be_chosen(checked):
    records = dict(value=[5.9, 72, 9.5, 64, 7] * 2, Unit=["%", "mmol/mol"] * 2 + ["%"] + [" %"] * 5)
    top, keys = 'where = "x < 9 or x is missing"', 'value = "value"'
    assert outcome(checked(records, 'last = "r"', keys, top)) == (6, "mixed_units")
    chosen = checked(records, """last = "r", where = ["unit == '%'"]""", keys, top)
    assert outcome(chosen) == (4,)


@pytest.mark.parametrize("rule, excluded", [("x >= 60", 10), ("x > 90", 30), ("x < 60", 30)])
def test_a_result_at_a_limit_is_beyond_it(checked, rule, excluded):
    records = dict(value=np.repeat([">90", "90", "<60", "60"], 10))
    assert outcome(checked(records, 'last = "r"', 'value = "value"', f'where = "{rule}"')) == (
        excluded,
    )


def test_a_result_that_is_mostly_at_its_limit_stays_a_number(checked):
    records = dict(value=[">60"] * 25 + list(range(30, 45)))
    cohort = checked(records, 'last = "r"', 'value = "value"', 'covariates = ["x"]').cohort
    assert cohort.covariates.values[:, 0] == pytest.approx([60] * 25 + list(range(30, 45)))


def test_an_identifier_in_scientific_notation_is_linked_unless_it_was_rounded(checked):
    assert outcome(checked(dict(id=["99999", "1e+05", "100001"]))) == (3,)
    assert outcome(checked(dict(id=["99999", "1.00001E+05"]))) == (1, "rounded_identifiers")


@pytest.mark.parametrize(
    "when, has_dates",
    [
        (pd.Timestamp("1900-01-01 08:00") + pd.to_timedelta(np.arange(24) * 7, "m"), True),
        (20_090_315 + np.arange(24) % 10, False),
        (18_000 + np.arange(24), False),
    ],
)
def test_a_table_whose_times_are_something_else_stops(checked, when, has_dates):
    assert outcome(checked(dict(when=when), has_dates=has_dates))[1:] == ("records_on_one_side",)


def test_a_disease_that_came_only_later_is_no_such_sign(checked):
    records = codes("I63", "I63", "I63", "I10") | dict(when=[50] * 15 + [-5] * 5)
    assert outcome(checked(records, 'any = "r", codes = ["I63"]', has_dates=False)) == (0,)


def test_other_records_show_whether_the_day_comes_first(checked):
    records = dict(
        code=["C50"] * 3 + ["I10"], when=["01/12/2011", "02/03/2015", "03/07/2015", "29/11/2015"]
    )
    assert outcome(checked(records, 'any = "r", codes = ["C50"]')) == (2,)


def test_a_year_or_a_month_serves_unless_the_day_matters(checked):
    assert outcome(checked(dict(when=["1998", "2011-05", "2014-03-02", "2015-05", "2016"]))) == (4,)
    assert outcome(checked(dict(when=["2013", "2014-09"]), 'any = "r", within = 365')) == (1,)
    for when, column in [("2015", 'any = "r"'), ("2014", 'any = "r", within = 365')]:
        with pytest.raises(lyl.InputError, match="In line 3, 'when' gives only a year or a month"):
            checked(dict(when=["1998", when]), column)


@pytest.mark.parametrize(
    "placeholder, usual, listed",
    [
        ("9999-12-31 00:00:00.000", "2014-01-15", "9999-12-31"),
        ("31/12/9999", "15/01/2014", "31/12/9999"),
    ],
)
def test_the_remedy_for_a_placeholder_works(checked, placeholder, usual, listed):
    records = dict(when=[placeholder] * 8 + [usual] * 12)
    with pytest.raises(lyl.InputError, match=f'lines 2, .* and 3 more.*na_values = "{listed}"'):
        checked(records)
    analysis = checked(records, keys=f'na_values = "{listed}"')
    assert outcome(analysis) == (12,) and "8 records" in str(analysis.notes[0])


def test_a_table_without_rows_excludes_no_one_but_cannot_be_adjusted_for(checked):
    analysis = checked(dict(code=[]), 'any = "r", codes = ["E11*"]')
    assert outcome(analysis) == (0,) and "have no rows" in str(analysis.notes[0])
    assert outcome(checked(dict(code=[]), top='covariates = ["x"]')) == (0, "empty_records")


@pytest.mark.parametrize("has_dates", [True, False])
def test_those_who_start_on_day_zero_are_treated(checked, has_dates):
    days = np.resize([0, 20, 45], 30)
    when = ENTRY[:30] + pd.to_timedelta(days, "D") if has_dates else days
    top = 'treatment_start = "x"\nlandmark = 30'
    cohort = checked(dict(when=when), 'first = "r"', top=top, has_dates=has_dates).cohort
    assert cohort.treatment.tolist() == [1, 1, 0] * 10 + [0] * 10


def test_a_derived_column_never_replaces_one_in_the_data(checked):
    with pytest.raises(lyl.InputError, match=r"`columns.x`: The table of people has a column 'x'"):
        checked(codes("E11"), people=dict(X=0))


def test_a_few_timestamps_do_not_turn_the_other_dates_into_midnights(checked):
    when = [*ENTRY[:1].strftime("%Y-%m-%d").repeat(20), *(f"2015-06-02 0{k}:30" for k in range(3))]
    top, people = 'treatment_start = "x"\nlandmark = 30', dict(entry="2015-06-01 14:00")
    cohort = checked(dict(when=when), 'first = "r"', top=top, people=people).cohort
    assert cohort.treatment.sum() == 23


def test_a_few_grades_that_are_written_as_limits_stay_a_factor(checked):
    records = dict(value=np.tile(np.repeat(["<1", "1", "2", ">2"], 2), 5))
    cohort = checked(records, 'last = "r"', 'value = "value"', 'covariates = ["x"]').cohort
    assert set(cohort.covariates.columns[0].levels) == {"<1", "1", "2", ">2"}


def test_the_last_value_is_not_guessed_from_a_year(checked):
    records = dict(id=99_981, when=["2011-02-01", "2011"], value=[100, 200])
    with pytest.raises(lyl.InputError, match="depends on the day"):
        checked(records, 'last = "r"', 'value = "value"', 'where = "x > 0 or x is missing"')


@pytest.mark.parametrize("other", ["578.9", "DK922"])
def test_codes_that_the_named_system_cannot_match_stop(checked, other):
    analysis = checked(codes("K92.2", other), 'any = "r", codes = ["K92*"]', 'system = "icd10"')
    assert outcome(analysis) == (5, "foreign_codes")


def test_many_records_without_a_time_stop(checked):
    assert outcome(checked(dict(when=["2014-01-15", None] * 12))) == (12, "undated_records")


def test_a_rule_for_the_people_that_fell_under_the_records_is_refused(checked):
    with pytest.raises(lyl.InputError, match=r"records.r.where.*move it above"):
        checked(codes("E11"), keys='where = "id > 99990"')


def test_a_derived_date_is_a_date_in_any_role(checked):
    records, column = dict(when=["2016-01-15"] * 9), 'first = "r"'
    filled = 'where = "x > 2017-01-01"\nblank_means = { x = "2020-01-01" }'
    assert outcome(checked(records, column, top=filled))[0] == 9
    with pytest.raises(lyl.InputError, match="'x' should hold numbers"):
        checked(records, column, top='weights = "x"')
