"""The look-up of codes, against a plain matcher that tries every item on every code."""

import numpy as np
import pytest

from lyl_rbridge.cohort.code_systems import SYSTEMS
from lyl_rbridge.cohort.codes import CodeBook
from lyl_rbridge.tables.labels import Labels


def book(cells):
    return CodeBook(Labels(np.arange(len(cells)), tuple(cells)))


def digits(rng, count, of="0149"):
    return "".join(rng.choice(list(of), count))


def draw_code(rng, system):
    """In the one spelling that the plain matcher knows."""
    if system == "icd10":
        return rng.choice(list("EI")) + digits(rng, rng.integers(2, 5))
    if system == "icd9":
        return digits(rng, rng.integers(3, 6))
    if system == "atc":
        return f"N0{digits(rng, 1)}{digits(rng, 2, 'AB')}0{digits(rng, 1)}"[
            : rng.choice([3, 4, 5, 7])
        ]
    return digits(rng, rng.integers(2, 5), "0aA.")


def spell(rng, code, system):
    if system in ("icd10", "icd9") and len(code) > 3 and rng.random() < 0.5:
        code = f"{code[:3]}.{code[3:]}"
    return code.lower() if system != "exact" and rng.random() < 0.3 else code


def draw_item(rng, system):
    """As it is written, and a function that says whether it takes a code."""
    code, other = sorted(draw_code(rng, system) for _ in range(2))
    kind = rng.choice(["code", "prefix"] + ["range"] * (system != "exact"))
    if kind == "code":
        return spell(rng, code, system), lambda one: one == code
    if kind == "prefix":
        start = code[: rng.integers(1, len(code) + 1)]
        return spell(rng, start, system) + "*", lambda one: one.startswith(start)
    low, high = code[:3], other[:3]
    return f"{low}-{high}", lambda one: low <= one[:3] <= high


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("seed", range(10))
def test_it_takes_what_a_plain_matcher_takes(system, seed):
    rng, cells = np.random.default_rng(seed), {}
    for _ in range(150):
        codes = [
            draw_code(rng, system) for _ in range(1 if system == "exact" else rng.integers(1, 4))
        ]
        cells[rng.choice([";", " ", ", ", "||"]).join(spell(rng, one, system) for one in codes)] = (
            codes
        )
    own, taken = book(list(cells)), 0
    for _ in range(40):
        items = dict(draw_item(rng, system) for _ in range(rng.integers(1, 4)))
        expected = {
            cell
            for cell, codes in cells.items()
            if any(takes(one) for takes in items.values() for one in codes)
        }
        match = own.match(list(items), SYSTEMS[system])
        assert match.taken == expected and not match.disputed, items
        # Without the system, a cell is either judged rightly or reported.
        guess = own.match(list(items))
        if system != "exact":
            assert guess.taken ^ expected <= guess.disputed.keys(), items
        taken += len(expected)
    assert taken > 40


@pytest.mark.parametrize(
    "item, taken, others",
    [
        ("CD4", ["CD4"], ["CD4%", "CD4/CD8", "CD45", "CD4 count"]),
        ("T4", ["T4"], ["T4, free"]),
        ("0412", [], ["412", "0413", "25000"]),
        ("412", [], ["0412", "25000"]),
        ("7", ["007"], ["017"]),
        ("192671", ["192671.0"], ["1926710.0"]),
        ("8480-6", ["8480-6"], ["4548-4"]),
        ("8480-6", [], ["4548-4"]),
        ("Na", [], ["NA"]),
        ("246*", ["246..", "2469.", "246A."], ["22K.."]),
        ("0071-0155*", ["0071-0155-23", "0071-0155-40"], ["0071-0156-23", "0093-7180-56"]),
        ("I60-I64", ["||I639", "||E119 ,I10X ||I64X"], ["||I10X ,E119"]),
        ("I60-I64", ["I10;I63.9;G46.0*", "I10;I63.9†;G46.0*", "I10;I63.9;NA"], ["I10;NA"]),
        ("I63*", ["I10;I63.9;E11.-", "I63.-"], ["I10"]),
        ("001-139", ["135", "38.9", "41.1"], ["250.1"]),
        ("410-414", ["410", "414.01"], ["415.1", "41.1"]),
        ("M05-M14", ["M10.0", "M1A.00"], ["M15"]),
        ("I10-I15", ["I10"], ["I1A.0"]),
        ("A00-E90", ["D50"], ["DI639"]),
        ("DI60-DI64", ["DI639"], ["DI109", "D63"]),
        ("G3-G5", ["G3a", "G3b", "G4", "G5"], ["G1", "G2"]),
        ("T2-T10", ["T2b", "T9", "T10"], ["T1", "T11"]),
        ("T1*", ["T1", "T1a"], ["T2"]),
        ("G60-G68", ["G61..", "G610.", "G6100"], ["G7..."]),
        ("192671", ["192671", "192671.0"], ["192672"]),
        ("B00-B99", ["B12"], ["Vitamin B12"]),
        ("900000000000207008", ["900000000000207008"], ["900000000000207009"]),
    ],
)
def test_what_needs_no_system(item, taken, others):
    match = book(taken + others).match([item])
    assert match.taken == set(taken) and not match.disputed and not match.subcodes


@pytest.mark.parametrize(
    "item, system, taken, others",
    [
        ("137J.", "exact", ["137J."], ["137j."]),
        ("B1*", "exact", ["B13.."], ["b11.."]),
        ("100-199", "exact", ["150"], ["1500", "19999"]),
        ("410-414", "icd9", ["41071", "412"], ["4281"]),
        ("E87*", "icd10", ["E87.1"], ["E878.8"]),
        ("I21.4", "icd10", ["I21.4", "I214", "i21.4"], ["I21.5"]),
        ("0301", "exact", [], ["301", "1103"]),
    ],
)
def test_where_systems_differ_it_is_reported_until_one_is_named(item, system, taken, others):
    own = book(taken + others)
    match = own.match([item], SYSTEMS[system])
    assert match.taken == set(taken) and not match.disputed
    assert own.match([item]).disputed


def test_codes_of_both_revisions_are_reported_in_a_table_that_mixes_them():
    assert book(["E871", "E8788", "4280", "I509"]).match(["E87*"]).disputed.keys() == {
        "E871",
        "E8788",
    }
    assert not book(["E871", "E87", "I509"]).match(["E87*"]).disputed


def test_listing_every_spelling_settles_it():
    assert not book(["I21.4", "I214"]).match(["I21.4", "I214"]).disputed


def test_a_long_list_reads_each_cell_no_more_often_than_a_short_one():
    cells = [f"{chr(65 + k // 1000)}{k % 1000:03d}" for k in range(3000)]
    icd10, calls = SYSTEMS["icd10"], []
    counting = type(icd10)(lambda text: calls.append(text) or icd10.code(text), icd10.start)
    assert book(cells).match(cells[:2000], counting).taken == set(cells[:2000])
    assert len(calls) <= len(cells) + 2 * 2000
