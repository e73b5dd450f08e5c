"""What an output folder holds when it is sent to co-authors, or taken out of a register."""

import itertools
import json
import os
import pickle
import shutil
import stat
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from helpers import COLUMNS, Exponential, effects_only, estimate, prose, warned

import lyl_rbridge as lyl
from lyl_rbridge import learners
from lyl_rbridge.analysis import output
from lyl_rbridge.core.notes import Note
from lyl_rbridge.core.notes.messages import warning_details, without_cells
from lyl_rbridge.results import export, folder
from lyl_rbridge.results.result import Result
from lyl_rbridge.results.view import View

pytestmark = pytest.mark.slow
RELEASED = Path(__file__).parents[1] / "released"
SECRETS = ["010203-1234", "040506-7890", "48211", "line 19"]
STUDY = 'example="colon"\nunadjusted=true\n[[analysis]]\nname="Short"\nhorizon=730\n'


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    """They take seconds, and hold no warnings."""
    monkeypatch.setattr(export, "_figures", lambda *_: {})


def files(out):
    return {one.relative_to(out).as_posix() for one in out.rglob("*") if one.is_file()}


def colon(**options):
    return lyl.estimate(example="colon", unadjusted=True, jobs=1, **options)


def run_study(tmp_path, text=STUDY, **options):
    (tmp_path / "study.toml").write_text(text)
    return lyl.run(tmp_path / "study.toml", tmp_path / "out", jobs=1, **options)


def interrupted(monkeypatch, data, **options):
    """After its fits, and before it writes."""
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Result, "_write", Mock(side_effect=KeyboardInterrupt))
        effects_only(data, **options)


@pytest.fixture
def extract(small, tmp_path):
    data = small.assign(patient_id=[f"Person {k}" for k in small.index])
    data.loc[0, "patient_id"], data.loc[17, "x1"] = "Åse Sørensen 010203-1234", 48211
    text = data.to_csv(index=False) + "Excluded: Jens Hansen 040506-7890\n"
    (path := tmp_path / "cohort.csv").write_text(text, "cp1252")
    return path


def test_cells_and_lines_are_on_the_screen_and_in_no_file(extract, tmp_path):
    result = effects_only(extract, out=tmp_path / "out")
    for secret in SECRETS:
        assert warned(result, secret) and secret in prose(result)
    assert "48211" in str(pickle.loads(pickle.dumps(result)).warning_details)
    result.save(tmp_path / "out" / "saved.json")
    texts = [(tmp_path / "out" / name).read_text("latin-1") for name in files(tmp_path / "out")]
    texts += [result.to_json(), str(result.to_dict()), result._repr_html_()]
    texts.append(str(export._about(View(result._document)).to_numpy().tolist()))
    assert not [secret for secret in SECRETS for text in texts if secret in text]
    saved = lyl.load(tmp_path / "out")
    assert saved.to_dict() == result.to_dict() and len(saved.warnings) == len(result.warnings)
    assert warned(saved, "One value dominates a covariate: x1")


def test_a_studys_variants_quote_no_cell_either(extract, tmp_path):
    keys = dict(COLUMNS, data=extract.name, horizon=25, unadjusted=True)
    text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    text += '[[analysis]]\nname = "Adjusted"\ncovariates = ["x1"]\nlearners = "cox"\nfolds = 2\n'
    study, out = run_study(tmp_path, text), tmp_path / "out"
    texts = [study.to_json(), *((out / name).read_text("latin-1") for name in files(out))]
    for secret in SECRETS:
        assert warned(study, secret) and not any(secret in text for text in texts)


def test_a_result_that_an_earlier_release_saved_opens_whole_and_is_written_without_cells(
    extract, tmp_path
):
    (tmp_path / "old.json").write_text(json.dumps(effects_only(extract)._on_screen))
    old = lyl.load(tmp_path / "old.json")
    old.write(tmp_path / "out")
    assert "48211" in old.to_json() and "48211" not in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    "note",
    [
        Note("future_date", "end", dict(date="2099-05-17", rows="line 517")),
        Note("events_at_time_zero", "stroke", dict(rows="lines 517 and 9", rule="stroke > 0")),
        Note("comments_as_data", None, dict(count=1, lines=[517])),
        Note("dominating_weight", "line 517", dict(times_mean=90, share=0.9)),
        Note("rule_subcodes_left_out", "pnr", dict(code="5", levels=["517"])),
        Note("horizon_far_past", "a", dict(horizon=9000, longest=517, unit="days")),
        Note("placeholder_value", "x1", dict(codes=[517], count=13, rows=1338)),
        Note("r_warning", None, dict(text="x1 is 517.5, in row 517")),
    ],
    ids=lambda note: note.kind,
)
def test_other_warnings_lose_their_cells(note):
    details = warning_details([note])
    assert "517" in details[0]["text"]
    saved = without_cells({"warning_details": details})
    assert "517" not in json.dumps(saved) and note.kind in saved["warnings"][0]


def test_a_fact_that_no_one_has_listed_is_not_saved():
    details = warning_details([Note("few_clusters", None, dict(count=6, needed=40))])
    assert without_cells({"warning_details": details})["warning_details"] == details
    details[0]["facts"]["smallest"] = "Dr Hansen's practice"
    assert "Hansen" not in json.dumps(without_cells({"warning_details": details}))


def test_a_learners_error_quotes_no_value_in_the_saved_result(small):
    class Fussy(Exponential):
        def fit(self, X, y):
            raise ValueError(f"x1 = {np.max(np.asarray(X)):.0f} is too large")

    stack = learners.Stack([Fussy(), Exponential()])
    result = effects_only(small.assign(x1=small.x1 + 48211), nuisance={"causes": stack})
    assert warned(result, "x1 = 4821")
    assert "x1 = # is too large" in result.to_json() and "x1 = 4821" not in result.to_json()


@pytest.mark.parametrize(("data", "wanted"), [(0o600, 0o600), (0o640, 0o640), (0o644, 0o644)])
def test_the_files_are_no_more_readable_than_the_data(extract, tmp_path, data, wanted):
    extract.chmod(data)
    before, out = os.umask(0o022), tmp_path / "out"
    try:
        estimate(extract, unadjusted=True, out=out).save(out / "saved.json")
    finally:
        os.umask(before)
    modes = {stat.S_IMODE((out / name).stat().st_mode) for name in files(out) - {folder.MANIFEST}}
    assert modes == {wanted}


@pytest.mark.parametrize("min_count", [None, 5])
def test_an_interrupted_run_resumes_and_then_leaves_no_checkpoint(
    small, tmp_path, monkeypatch, min_count
):
    interrupted(monkeypatch, small, out=tmp_path, min_count=min_count)
    assert len(list(tmp_path.glob("checkpoints/*/*.npz"))) > 2
    with monkeypatch.context() as patch:
        patch.setattr("lyl_rbridge.crossfit.workers.checkpoints.Checkpoints.save", None)
        resumed = effects_only(small, out=tmp_path, min_count=min_count)
    assert resumed.to_dict() == effects_only(small, min_count=min_count).to_dict()
    assert not (tmp_path / "checkpoints").exists()


def test_checkpoints_go_even_if_only_the_figures_fail(small, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_figures", None)
    with pytest.raises(lyl.LylError, match="figures could not be drawn"):
        effects_only(small, out=tmp_path)
    assert (tmp_path / "report.html").exists() and not (tmp_path / "checkpoints").exists()


def test_a_long_run_says_that_its_checkpoints_are_gone(small, tmp_path, monkeypatch, capsys):
    effects_only(small, out=tmp_path)
    monkeypatch.setattr(output, "SECONDS_WORTH_KEEPING", 0)
    effects_only(small, out=tmp_path, checkpoints=tmp_path / "fits")
    assert "checkpoints" not in capsys.readouterr().err
    effects_only(small, out=tmp_path)
    assert "checkpoints were removed" in capsys.readouterr().err


def test_checkpoints_that_were_asked_for_serve_later_runs_and_stay(small, tmp_path, monkeypatch):
    kept = tmp_path / "checkpoints"
    first, saved = effects_only(small, checkpoints=kept), files(kept)
    assert not kept.stat().st_mode & 0o077
    monkeypatch.setattr("lyl_rbridge.crossfit.workers.checkpoints.Checkpoints.save", None)
    assert effects_only(small, checkpoints=kept, out=tmp_path).to_dict() == first.to_dict()
    assert warned(effects_only(small, out=tmp_path), "checkpoints of another run")
    assert files(kept) == saved


def test_a_study_keeps_its_fits_beside_its_file(tmp_path):
    text = STUDY.replace("unadjusted=true", 'learners="cox"\nfolds=2\nno_importance=true')
    run_study(tmp_path, f'checkpoints="fits"\n{text}', min_count=5)
    assert len(list(tmp_path.glob("fits/*/*.npz"))) > 2
    run_study(tmp_path, text, min_count=5)
    assert not list((tmp_path / "out").rglob("*.npz"))


def test_another_runs_checkpoints_are_neither_deleted_nor_exported(small, tmp_path, monkeypatch):
    interrupted(monkeypatch, small, out=tmp_path, seed=2)
    theirs = files(tmp_path)
    with pytest.raises(lyl.InputError, match=r"fit to export.*checkpoints/"):
        effects_only(small, out=tmp_path, min_count=5)
    assert files(tmp_path) == theirs
    assert warned(effects_only(small, out=tmp_path), "checkpoints of another run")
    assert {name for name in files(tmp_path) if name.startswith("checkpoints")} == theirs


def test_checkpoints_cannot_be_kept_in_a_folder_for_export(small, tmp_path):
    with pytest.raises(lyl.InputError, match="a folder outside it"):
        effects_only(small, out=tmp_path, checkpoints=tmp_path / "fits", min_count=5)
    assert not files(tmp_path)


@pytest.mark.parametrize("min_count", [None, 10])
def test_an_earlier_studys_variants_and_a_killed_runs_files_are_removed(tmp_path, min_count):
    run_study(tmp_path, f"per_subject=true\n{STUDY}")
    out = tmp_path / "out"
    for place in (out, out / "analyses" / "short"):
        shutil.copy(place / folder.PER_SUBJECT, place / f".{'0f' * 16}.partial")
    (out / "notes.md").write_text("Mine")
    colon(out=out, min_count=min_count)
    colon(out=tmp_path / "fresh", min_count=min_count)
    assert files(out) == files(tmp_path / "fresh") | {"notes.md"}
    assert not (out / "analyses").exists()


@pytest.mark.parametrize("name", [folder.PER_SUBJECT, "old/result.json", "cohort.dta", "people"])
def test_a_folder_with_other_tables_is_refused_for_export(tmp_path, name):
    (tmp_path / "old").mkdir()
    (tmp_path / name).write_text("1,2")
    with pytest.raises(lyl.InputError, match=name):
        colon(out=tmp_path, min_count=10)
    with pytest.raises(lyl.InputError, match=name):
        colon(min_count=10).write(tmp_path)
    assert files(tmp_path) == {name}


def test_the_data_themselves_cannot_lie_in_a_folder_for_export(small, tmp_path):
    small.to_csv(tmp_path / "cohort.txt")
    with pytest.raises(lyl.InputError, match=r"cohort.txt"):
        estimate(tmp_path / "cohort.txt", unadjusted=True, out=tmp_path, min_count=5)
    with pytest.raises(lyl.InputError, match=r"cohort.txt"):
        colon(out=tmp_path, min_count=5)


def test_an_earlier_releases_folder_is_refused_for_export_and_left_whole(tmp_path):
    out = shutil.copytree(RELEASED / "3a3f692" / "out", tmp_path / "out")
    with pytest.raises(lyl.InputError, match="checkpoints/"):
        colon(out=out, min_count=10)
    assert files(out) == files(RELEASED / "3a3f692" / "out")


def test_a_study_that_is_killed_as_it_writes_is_whole_or_says_that_it_is_not(tmp_path, monkeypatch):
    earlier, out = run_study(tmp_path).to_dict(), tmp_path / "out"
    (other := tmp_path / "other").mkdir()
    later, replace, copies = run_study(other, min_count=10), os.replace, []
    moves = itertools.count()

    def copying_first(*paths):
        """What a kill at this moment would leave."""
        if next(moves) % 7 == 0:
            copies.append(shutil.copytree(out, tmp_path / str(len(copies))))
        replace(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", copying_first)
        later.write(out)
    unfinished = [one for one in copies if (one / folder.UNFINISHED).exists()]
    assert 0 < len(unfinished) < len(copies) and not (out / folder.UNFINISHED).exists()
    for copy in copies:
        (copy / folder.LOCK).unlink()
        if copy in unfinished:
            for load, place in [(lyl.load_study, ""), (lyl.load, ""), (lyl.load, "analyses/short")]:
                with pytest.raises(lyl.InputError, match="is unfinished"):
                    load(copy / place)
        else:
            assert lyl.load_study(copy).to_dict() == earlier
            assert lyl.load(copy / "analyses/short").to_dict() == earlier["analyses"]["Short"]
    for copy in (copies[0], unfinished[0], unfinished[-1]):
        later.write(copy)
        assert files(copy) == files(out)


def test_names_in_a_column_of_a_rule_are_not_saved(small):
    names = ["Jane Doe", "JANE DOE", *(f"Person {k}" for k in range(len(small) - 2))]
    result = estimate(small.assign(name=names), unadjusted=True, where="name != 'Person 7'")
    assert warned(result, "Jane Doe") and "Jane Doe" not in result.to_json()


def test_results_that_no_study_wrote_stay(tmp_path):
    colon(out=tmp_path / "out/analyses/women")
    run_study(tmp_path)
    (tmp_path / "out/analyses/short").rename(tmp_path / "elsewhere")
    (tmp_path / "out/analyses/short").symlink_to(tmp_path / "elsewhere")
    before = files(tmp_path / "elsewhere"), files(tmp_path / "out/analyses/women")
    colon(out=tmp_path / "out")
    assert all(before)
    assert (files(tmp_path / "elsewhere"), files(tmp_path / "out/analyses/women")) == before


def test_the_variants_of_an_earlier_releases_study_are_removed(tmp_path):
    run_study(tmp_path)
    for path in tmp_path.rglob(folder.MANIFEST):
        path.write_text(json.dumps({"format": 1, "files": json.loads(path.read_text())["files"]}))
    colon(out=tmp_path / "out")
    assert not (tmp_path / "out/analyses").exists()


def test_a_study_is_written_again_whole_and_as_private_as_it_was(tmp_path):
    run_study(tmp_path)
    out = tmp_path / "out"
    for name in (before := files(out)):
        (out / name).chmod(0o600)
    with pytest.raises(lyl.InputError, match="holds a whole study"):
        lyl.load(out).write(out)
    lyl.load(out).write(tmp_path / "main")
    lyl.load_study(out).write(out)
    assert files(out) == before
    assert not any(one.stat().st_mode & 0o077 for one in tmp_path.rglob("result.json"))


def test_a_users_own_list_of_unfinished_work_stays(tmp_path):
    colon(out=tmp_path)
    (tmp_path / folder.UNFINISHED).write_text("Ask about the codes")
    with pytest.raises(lyl.InputError, match=r"UNFINISHED.txt', which lyl did not write"):
        colon(out=tmp_path)
    assert lyl.load(tmp_path).provenance["n"] == 619


def test_checkpoints_may_be_a_link_to_another_disk(small, tmp_path):
    for name in ("out", "secure"):
        (tmp_path / name).mkdir()
    (tmp_path / "out/checkpoints").symlink_to(tmp_path / "secure")
    effects_only(small, out=tmp_path / "out")
    assert not list(tmp_path.glob("secure/*/*.npz"))


def test_checkpoints_that_another_run_asks_for_meanwhile_stay(small, tmp_path, monkeypatch):
    kept = tmp_path / "checkpoints"
    monkeypatch.setattr(Result, "_write", lambda *_: effects_only(small, checkpoints=kept))
    effects_only(small, out=tmp_path)
    assert list(kept.glob("*/*.npz"))


def test_a_damaged_manifest_and_a_lost_table_are_named(tmp_path):
    document = colon(out=tmp_path).to_dict()
    (tmp_path / folder.MANIFEST).write_text("{")
    with pytest.raises(lyl.InputError, match=r"lyl-files.json is damaged"):
        colon(out=tmp_path)
    del document["effects"]
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(lyl.InputError, match="damaged: its effects is missing"):
        lyl.load(tmp_path)
