"""Any text gives the right value or our own error. The examples are drawn from a fixed seed."""

import csv
import datetime
import importlib
import io
import os
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from helpers import COLUMNS

import lyl_rbridge as lyl
from lyl_rbridge.cohort.eligibility import Flow, Future, apply_rules
from lyl_rbridge.core.notes import gather_notes
from lyl_rbridge.core.options.rules import columns_in, parse_rule
from lyl_rbridge.core.options.settings import Settings
from lyl_rbridge.core.options.specs import Reading
from lyl_rbridge.features import Column
from lyl_rbridge.learners.catalogue import resolve
from lyl_rbridge.learners.formula import GAM_TERMS, translate
from lyl_rbridge.tables.readers.dispatch import read_table
from lyl_rbridge.tables.table import Table
from lyl_rbridge.tables.times.dates import read_dates
from lyl_rbridge.tables.times.durations import read_durations
from lyl_rbridge.tables.times.units import DAYS_IN

if os.environ.get("CI") != "true":
    pytest.importorskip("hypothesis", reason="hypothesis is not installed")
hypothesis = importlib.import_module("hypothesis")
st, given = hypothesis.strategies, hypothesis.given
seeded = hypothesis.settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(hypothesis.HealthCheck),
)
ROLES = dict(COLUMNS, horizon=1, unadjusted=True)
EPOCH = datetime.datetime(1970, 1, 1)
REFUSED = "refused"


def made_of(*pieces):
    """Texts that come near to being valid, with any character among them."""
    piece = st.one_of(*[st.sampled_from(pieces)] * 9, st.characters())
    return st.lists(piece, max_size=10).map("".join)


def or_refused(read, *arguments):
    with suppress(lyl.InputError):
        return read(*arguments)
    return REFUSED


def knowing(*cases):
    """Each case ends with its answer. For the drawn ones that is None."""

    def with_cases(test):
        for case in cases:
            test = hypothesis.example(*case)(test)
        return test

    return with_cases


def days(texts, date_format=None):
    roles = {"entry": "start", "exit": "end"}
    table = Table(pd.DataFrame(dict(entry=texts, exit=texts), dtype=object))
    with gather_notes():
        return read_dates(table, roles, Reading(list(roles), date_format=date_format))[0][
            "entry"
        ].clock


MOMENTS = st.lists(
    st.datetimes(datetime.datetime(1995, 1, 1), datetime.datetime(2019, 1, 1)),
    min_size=1,
    max_size=6,
)
DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%d/%m/%y"]
DATE_FORMATS += ["%Y%m%d", "%d%m%Y", "%m%d%Y", "%y%m%d", "%m%d%y"]
CLOCKS = {"": 86_400, " %H:%M": 60, "T%H:%M:%S": 1, " %I:%M:%S %p": 1}
ZEROS = {"kept": "$^", "first lost": "^0", "all lost": "(?<![0-9:])0(?=[0-9])"}


@seeded
@given(MOMENTS, *map(st.sampled_from, [DATE_FORMATS, [*CLOCKS], [*ZEROS], [True, False]]))
def test_a_date_is_read_as_it_was_written(moments, date_format, clock, zeros, is_told):
    texts = [re.sub(ZEROS[zeros], "", one.strftime(date_format + clock)) for one in moments]
    step = CLOCKS[clock]
    expected = [(one - EPOCH).total_seconds() // step * step / 86_400 for one in moments]
    try:
        found = days(texts, date_format if is_told else None)
    except lyl.InputError:
        assert not is_told or zeros != "kept"
    else:
        assert list(found) == pytest.approx(expected, abs=1e-6)


@seeded
@knowing(
    (["2011-03-31", "2011-03-7"], None, [15_064, 15_040]),
    (["31Mar2011"], None, [15_064]),
    (["7/03/2011 12:00"], "%d/%m/%Y %H:%M", [15_040.5]),
    (["2011-31-31"], None, REFUSED),
)
@given(
    st.lists(made_of("2011", "03", "7", "31", "Mar", *"-/.:T +Z\0", "PM"), min_size=1, max_size=3),
    st.none() | made_of("%Y", "%m", "%d", "%H", "%M", "%z", "%G", "%j", *"%-/ (["),
    st.none(),
)
def test_any_text_is_a_date_or_refused(texts, date_format, answer):
    found = or_refused(lambda: days(texts, date_format).tolist())
    assert answer in (None, found)
    assert found == REFUSED or not (np.abs(found) > 200_000).any()


def in_days(text):
    values, unit = read_durations(Table(pd.DataFrame({"t": [text]}, dtype=object)), "t")
    return values[0] * DAYS_IN[unit or "days"]


SPELLINGS = dict(years="y", months="mo", weeks="wks", days="Day", hours="h", minutes="min")
TERMS = st.tuples(st.integers(0, 4000).map(lambda k: k / 4), st.sampled_from([*SPELLINGS]))


@seeded
@given(st.lists(TERMS, min_size=1, max_size=4), st.sampled_from([" ", ", ", ""]), st.booleans())
def test_a_duration_is_the_sum_of_its_terms(terms, between, is_short):
    text = between.join(f"{n:g} {SPELLINGS[unit] if is_short else unit}" for n, unit in terms)
    try:
        assert in_days(text) == pytest.approx(sum(n * DAYS_IN[unit] for n, unit in terms))
    except lyl.InputError:
        assert len({unit for _, unit in terms}) < len(terms)


@seeded
@given(st.timedeltas(datetime.timedelta(0), datetime.timedelta(30_000)).map(pd.Timedelta))
def test_a_duration_as_pandas_writes_it(span):
    for text in (str(span), span.isoformat()):
        assert in_days(text) == pytest.approx(span / pd.Timedelta(days=1))


@seeded
@knowing(("P12D", 12), ("PT720M", 0.5), ("1.5 years", 547.875), ("12 days days", REFUSED))
@given(made_of("P", "T", "D", "M", " days", " years", "12", "1.5", "9" * 400, *"-+:, "), st.none())
def test_any_text_is_a_duration_or_refused(text, answer):
    found = or_refused(in_days, text)
    assert answer in (None, found)
    assert found == REFUSED or np.isnan(found) or re.search("[0-9]|inf", text.casefold())


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("dialects") / "table"


def read(path, content):
    path.write_bytes(content)
    with gather_notes():
        return read_table(path, Settings.from_options(ROLES).cohort.reading)


WORDS = (
    made_of("drug", "å", *" ,;|\t\"'#\n")
    .map(lambda text: f"a{text}z")
    .filter(lambda text: text.replace("\t", "").replace("\n", "").isprintable())
)
ROWS = st.tuples(st.integers(0, 10**6).map(lambda k: k / 100), st.integers(0, 2), WORDS)


@seeded
@given(
    st.lists(ROWS, min_size=1, max_size=5),
    *map(st.sampled_from, [",;|\t ", ".,", ["\n", "\r\n", "\r"], ["utf-8", "utf-8-sig", "utf-16"]]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_table_is_read_in_any_dialect(path, rows, separator, decimal, end, encoding, quoting):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n", quoting=quoting)
    writer.writerow(["time", "status", "A"])
    writer.writerows((str(time).replace(".", decimal), *rest) for time, *rest in rows)
    table = read(path, text.getvalue().replace("\n", end).encode(encoding))
    times, statuses, words = zip(*rows, strict=True)
    assert tuple(table.numbers("time")) == times and tuple(table.numbers("status")) == statuses
    assert tuple(table.column("A")) == words


@seeded
@knowing(
    (",", "1,1,1\n\n2.5,NA,1\r", b"", [1, 2.5]),
    (";", '"2,5";1;1\n', b"\n", [2.5]),
    (",", '1,1,1\n2.5,1,"1\n', b"", REFUSED),
)
@given(
    st.sampled_from(",; "),
    made_of("1,1,1\n", "2.5", "NA", "\r", *'\n\n,,; "#'),
    st.binary(max_size=2),
    st.none(),
)
def test_any_file_is_a_table_or_refused(path, separator, body, junk, answer):
    header = separator.join(["time", "status", "A"])
    content = f"{header}\n{body}".encode("utf-8", "replace") + junk
    times = or_refused(lambda: read(path, content).numbers("time").tolist())
    assert answer in (None, times)
    assert times == REFUSED or len(times) <= len(re.findall(rb"[\r\n]", content))


@seeded
@given(st.lists(st.text(min_size=1), min_size=2, max_size=2, unique=True))
def test_any_name_in_backticks_is_its_column(names):
    first, second = ("`" + re.sub(r"([`\\])", r"\\\1", name) + "`" for name in names)
    columns = tuple(map(Column, names))
    assert translate(f"log({second}) * {first}", columns, GAM_TERMS) == "log( x2 ) * x1"


SAFE_TOKEN = re.compile(
    rf"x[12]|\.|TRUE|FALSE|[0-9.]+([eE][-+]?[0-9]+)?|({'|'.join(GAM_TERMS)})\(|[A-Za-z.]+"
    r'|"(\\U\{[0-9a-f]+\})*"|%in%|[<>=!]?=|[-+*/:^(),<>&|!]'
)
FORMULA_PIECES = ["age", "sex", "log(", "s(", "system(", "df=", "'f'", "2", "<-", "%in%", "=="]


@seeded
@knowing(
    ("age + ", "log(age):sex", "x1 + log( x1 ) : x2"),
    ("I(", "age<-2)", "I( x1 < - 2 )"),
    ("", "system('f')", REFUSED),
)
@given(st.sampled_from(["", "age + ", "I("]), made_of(*FORMULA_PIECES, *'+*:(),`"; ~$'), st.none())
def test_any_formula_is_made_of_safe_tokens_or_refused(start, text, answer):
    columns = (Column("age"), Column("sex", ("f", "m")))
    tokens = or_refused(translate, start + text, columns, GAM_TERMS)
    assert answer in (None, tokens)
    if tokens != REFUSED:
        assert all(map(SAFE_TOKEN.fullmatch, tokens.split(" ")))
        assert tokens.count("(") == tokens.count(")") and "<-" not in tokens
        assert not re.search(r"\b(?!x[12]|TRUE|FALSE)[A-Za-z]{2,}\b(?![(}]|[A-Za-z.]* =)", tokens)


VALUES = st.none() | st.booleans() | st.integers() | st.floats(-1e9, 1e9) | made_of(", a.b=", "'")


@seeded
@hypothesis.example([("splitrule", "x, a.b=\"'")])
@given(st.lists(st.tuples(st.sampled_from(["num_trees", "min.node.size", "splitrule"]), VALUES)))
def test_a_learners_options_are_read_as_written(options):
    text = f"ranger({', '.join(f'{name} = {value!r}' for name, value in options)})"
    expected = {name.replace(".", "_"): value for name, value in options}
    if len(expected) < len(options):
        with pytest.raises(lyl.InputError, match="twice"):
            resolve(text, "mean")
    else:
        assert resolve(text, "mean").get_params().items() >= expected.items()


@seeded
@knowing(
    ("glmnet(alpha=", "{[]:1}", ")", REFUSED),
    ("rfsrc(", "ntree=2", ")", lyl.learners.SurvivalForest(ntree=2)),
    ("rfsrc-oob(ntree=", "2", ")", lyl.learners.OutOfBag(lyl.learners.SurvivalForest(ntree=2))),
)
@given(
    st.sampled_from(["rfsrc(", "rfsrc-oob(ntree=", "glmnet(alpha=", ""]),
    made_of("ntree=", "{[]:1}", "**", "1e999", "TRUE", "2", "(" * 300, *"()[],'-.#\0\\"),
    st.sampled_from(["", ")"]),
    st.none(),
)
def test_any_text_is_a_learner_or_refused(start, middle, end, answer):
    learner = or_refused(resolve, start + middle + end, "hazard")
    assert answer in (None, learner)
    assert learner == REFUSED or getattr(learner, "learner", learner).kind == "hazard"


@seeded
@knowing(("1 < x or `y y` in (1, '.')", ["x", "y y"]), ("!(x >= y)", ["x", "y"]))
@given(
    made_of("x", "y", " ", "1", ".", "<", ">", "=", "!", "(", ")", ",", " in ", " or ", "`", "'"),
    st.none(),
)
def test_any_rule_is_read_or_refused(text, answer):
    try:
        columns = columns_in(parse_rule(text))
    except lyl.InputError as error:
        assert answer is None and "cannot be read" in str(error)
    else:
        assert columns and answer in (None, columns)


RULES = st.recursive(
    st.builds(
        "{} {} {}".format,
        st.sampled_from("xy"),
        st.sampled_from(["<", ">=", "==", "!="]),
        st.integers(0, 3),
    ),
    lambda part: st.one_of(
        *(
            st.builds(form.format, part, part)
            for form in ("{} and {}", "{} or {}", "not ({} or {})")
        )
    ),
    max_leaves=5,
)


@seeded
@given(RULES)
def test_a_rule_means_what_python_would_make_of_it(rule):
    frame = pd.DataFrame(
        [(x, y, 9) for x in range(4) for y in range(4)] + [(0, 0, 0)], columns=[*"xyz"]
    )
    flow = Flow(Table(frame))
    apply_rules(
        flow, Settings.from_options(dict(ROLES, where=f"{rule} or z == 0")).cohort, Future()
    )
    assert flow.kept[:-1].tolist() == [
        eval(rule, dict(row)) for row in frame[:-1].to_dict("records")
    ]
