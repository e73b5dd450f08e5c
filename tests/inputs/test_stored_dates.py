"""Dates and durations as programs store them: as digits, or as numbers with a format."""

import numpy as np
import pandas as pd
import pytest
from helpers import plain_r

import lyl_rbridge as lyl
from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.core.options.settings import Settings

ROWS = np.arange(60)
SPANS = 1 + ROWS * 7 % 45
PEOPLE = pd.DataFrame({"status": ROWS % 3, "arm": ROWS % 2, "first": 5 * ROWS, "span": SPANS})
SAS_TIMESTAMPS = ["DATEAMPM", "DTDATE", "MDYAMPM", "NLDATM", "DATETIME", "E8601DN"]
SAS_DATES = ["DATE", "MONYY", "WORDDATE", "NLDATE", "YYMMDDN", "JULIAN"]
# For each format: its program, a number that it stores, and how many of them make its unit.
STORED = {
    **{name: ("sas", 1.6e9, 86_400, "days") for name in SAS_TIMESTAMPS},
    **{name: ("sas", 18_000, 1, "days") for name in SAS_DATES},
    "MOYR8": ("spss", 1.35e10, 86_400, "days"),
    "%-td": ("stata", 18_000, 1, "days"),
    "%-tc": ("stata", 1.6e12, 86_400_000, "days"),
    "%tw": ("stata", 2500, 1, "weeks"),
    "%tmCCYY-NN": ("stata", 300, 1, "months"),
    "%tq": ("stata", -200, 1, "quarters"),
    "%th": ("stata", -300, 1, "half-years"),
    "%ty": ("stata", 1650, 1, "years"),
}
WRITERS = {"sas": "write_xpt", "spss": "write_sav", "stata": "write_dta"}


def follow_up(data, **options):
    roles = dict(status="status", treatment="arm", horizon=10, unadjusted=True)
    dates = {} if "time" in options else dict(start="entry", end="exit")
    cohort, selection = build_cohort(
        data, Settings.from_options({**roles, **dates, **options}).cohort
    )
    return list(cohort.time), selection.time_unit.name


def as_digits(date_format):
    entry = pd.Timestamp("2010-01-03") + pd.to_timedelta(PEOPLE["first"], "D")
    dates = dict(entry=entry, exit=entry + pd.to_timedelta(SPANS, "D"))
    return PEOPLE.assign(**{name: one.dt.strftime(date_format) for name, one in dates.items()})


@pytest.mark.parametrize("date_format", ["%m%d%Y", "%d%m%Y", "%m%d%y", "%d%m%y", "%Y%m%d"])
def test_dates_that_lost_their_leading_zero(date_format, tmp_path):
    data = as_digits(date_format).astype(int)
    data.to_csv(tmp_path / "d.csv")
    for source in (data, data.astype(float), tmp_path / "d.csv"):
        assert follow_up(source, date_format=date_format) == (list(SPANS), "days")


@pytest.mark.parametrize("written", ["%-m%-d%Y", "%Y%-m%-d", "%m%-d%Y"])
def test_dates_that_lack_other_zeros_are_refused(written):
    with pytest.raises(lyl.InputError, match="each needs two digits"):
        follow_up(as_digits(written), date_format=written.replace("-", ""))


@pytest.mark.parametrize("given, fault", [("%d/%M/%Y", "minutes"), ("%d/%m/2010", "no year")])
def test_a_format_that_would_lose_part_of_the_date_is_refused(given, fault):
    with pytest.raises(lyl.InputError, match=fault):
        follow_up(as_digits("%d/%m/%Y"), date_format=given)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored")
    code = [
        f"""setwd({str(path)!r})
        write <- function(file, writer, program, zero, step, first, last = first) {{
          d$entry <- zero + step * d$first; d$exit <- d$entry + step * d$span
          attr(d$entry, paste0("format.", program)) <- first
          attr(d$exit, paste0("format.", program)) <- last
          writer(d, file)
        }}
        write("mixed", haven::write_dta, "stata", 500, 1, "%tm", "%td")
        haven::write_dta(transform(d, arm = c("aaaa", "bbbb")[arm + 1]), "text", version = 12)"""
    ]
    for at, (name, (program, zero, step, _)) in enumerate(STORED.items()):
        code.append(
            f'write("f{at}", haven::{WRITERS[program]}, "{program}", {zero}, {step}, "{name}")'
        )
    code.append(
        """class <- structure("Duration", package = "lubridate")
        d <- as.list(d); d$span <- asS4(`attr<-`(86400 * d$span, "class", class))
        attr(d, "row.names") <- 1:60; class(d) <- "data.frame"; saveRDS(d, "duration"); 0"""
    )
    plain_r("\n".join(code), d=PEOPLE)
    return path


def stored_as(folder, name):
    return folder / f"f{list(STORED).index(name)}"


@pytest.mark.needs("haven")
@pytest.mark.parametrize("name", STORED)
def test_a_format_says_what_its_numbers_count(folder, name):
    assert follow_up(stored_as(folder, name)) == (list(SPANS), STORED[name][-1])


@pytest.mark.needs("haven")
def test_months_are_never_taken_for_days(folder):
    months = stored_as(folder, "%tmCCYY-NN")
    assert follow_up(months, date_origin="stata") == (list(SPANS), "months")
    assert follow_up(months, time_unit="years") == (list(SPANS / 12), "years")
    with pytest.raises(lyl.InputError, match="counts months"):
        follow_up(months, date_origin="excel")
    with pytest.raises(lyl.InputError, match="'entry' holds months and 'exit' holds other dates"):
        follow_up(folder / "mixed")
    assert follow_up(stored_as(folder, "MONYY"), date_origin="sas") == (list(SPANS), "days")


@pytest.mark.needs("haven")
def test_lubridates_durations_keep_their_unit(folder):
    assert follow_up(folder / "duration", time="span", time_unit="days") == (list(SPANS), "days")


@pytest.mark.needs("haven")
@pytest.mark.parametrize(
    "encoding, word",
    [("EUC-JP", "薬剤"), ("shift_jis", "薬剤"), ("euc_kr", "약물"), ("mac-roman", "Ærøs")],
)
def test_haven_takes_pythons_names_of_encodings(folder, tmp_path, encoding, word):
    content = (folder / "text").read_bytes().replace(b"bbbb", word.encode(encoding))
    (tmp_path / "d.dta").write_bytes(content)
    assert follow_up(tmp_path / "d.dta", time="span", encoding=encoding, treated=word)[0] == list(
        SPANS
    )


@pytest.mark.parametrize(
    "written", ["%d%b%Y:%I:%M:%S %p", "%m/%d/%Y %I:%M %p", "%B %d, %Y %I:%M:%S %p", "%d%b%Y"]
)
def test_sas_timestamps_as_text(written):
    assert follow_up(as_digits(written)) == (list(SPANS), "days")


def test_digits_that_a_blank_made_pandas_write_as_decimals(tmp_path):
    as_digits("%Y%m%d").astype({"exit": float}).to_csv(tmp_path / "d.csv")
    assert follow_up(tmp_path / "d.csv") == (list(SPANS), "days")
