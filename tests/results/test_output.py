import json
import os
import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, estimate
from matplotlib.figure import Figure

import lyl_rbridge as lyl
from lyl_rbridge.results.migration import IN_EVERY_RELEASE


@pytest.fixture(scope="module")
def result():
    data = lyl.simulate("paper", 240, seed=11)
    data["status"] = data.status.map({0: "censored", 1: "=1+1", 2: "_$\\death$"}).astype("category")
    data["A"] = data.A.map({0: "placebo", 1: "<b>drug</b>"})
    data["@site"] = np.where(data.x4 > 0, "<script>x</script>", "-2+3")
    data.index = [f"secret{i}" for i in data.index]
    return estimate(data, covariates=["x1", "@site"], by="@site", horizon=[15, 25])


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    result.write(path := tmp_path_factory.mktemp("out"))
    return path


def test_labels_stay_text(result, folder):
    for html in ((folder / "report.html").read_text(), result._repr_html_()):
        assert "&lt;b&gt;drug" in html and "<b>" not in html and "<script" not in html
    table = pd.read_csv(folder / "subgroups.csv")
    assert list(table.loc[0, ["cause", "by", "level"]]) == ["'=1+1", "'@site", "'-2+3"]
    np.testing.assert_allclose(table.estimate, result.subgroups.estimate)


def test_the_report_is_self_contained_and_the_folder_holds_no_subjects(folder):
    html = (folder / "report.html").read_text()
    assert re.findall(r'src="(.{10})', html) == ["data:image"] * len(list(folder.glob("*.png")))
    links = re.findall(r'href="(.*?)"', html)
    assert links and all(link[0] == "#" and f'id="{link[1:]}"' in html for link in links)
    assert "Ziersen and Martinussen" in html and "lyl.estimate(data, " in html
    assert "None" not in html[html.index("To reproduce") :].split("</pre>")[1]
    assert not any(b"secret" in path.read_bytes() for path in folder.iterdir())


@pytest.mark.slow
def test_a_saved_result_opens_without_r_and_gives_the_same_files(folder, tmp_path):
    code = (
        "import sys, lyl_rbridge as lyl; lyl.load(sys.argv[1]).write(sys.argv[2]);"
        "assert 'rpy2' not in sys.modules"
    )
    environment = {**os.environ, "PATH": "", "R_HOME": "/nowhere"}
    subprocess.run([sys.executable, "-c", code, folder, tmp_path], env=environment, check=True)
    for path in set(folder.glob("[a-z]*")) - {folder / "tables.xlsx"}:  # which holds the time
        assert (tmp_path / path.name).read_bytes() == path.read_bytes(), path.name


def test_subjects_are_saved_on_request_only(result, tmp_path):
    result.save(path := tmp_path / "result.json")
    with pytest.raises(lyl.InputError, match="per_subject=True"):
        _ = lyl.load(path).cate
    result.save(path, per_subject=True)
    pd.testing.assert_frame_equal(lyl.load(path).cate, result.cate)
    assert lyl.load(path).to_dict() == result.to_dict()


def test_format_1_still_opens_whole():
    stored = json.loads((DATA / "format_1" / "result.json").read_text())
    opened = lyl.load(DATA / "format_1")
    for table in IN_EVERY_RELEASE:
        found = getattr(opened, table)[list(stored[table][0])].astype(object)
        assert found.where(found.notna(), None).to_dict("records") == stored[table]
    assert "recurrence" in str(opened) and opened.warnings == stored["warnings"]
    assert opened.risks.empty and set(opened.importance.arm) == {"Lev+5FU"}
    assert str(pickle.loads(pickle.dumps(lyl.Result(stored)))) == str(opened)


@pytest.mark.parametrize(
    "content, message",
    [('{"format": 99}', "Upgrade"), ("[1]", "not a saved"), ("{", "cannot be read")],
)
def test_other_files_are_neither_loaded_nor_replaced(result, tmp_path, content, message):
    (path := tmp_path / "other.json").write_text(content)
    with pytest.raises(lyl.InputError, match=message):
        lyl.load(path)
    with pytest.raises(lyl.InputError, match="exists"):
        result.save(path)
    assert path.read_text() == content


@pytest.mark.slow
def test_only_our_own_files_are_replaced_or_removed(result, small, tmp_path):
    result.write(tmp_path, per_subject=True)
    assert "secret7" in (tmp_path / "per_subject_SENSITIVE.csv").read_text()
    (tmp_path / "notes.txt").write_text("mine")
    estimate(small, unadjusted=True, out=tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert "notes.txt" in names and not names & {"subgroups.csv", "per_subject_SENSITIVE.csv"}
    (tmp_path / "effects.csv").write_text("edited")
    with pytest.raises(lyl.InputError, match=r"'effects.csv'"):
        estimate(small, unadjusted=True, out=tmp_path)
    assert (tmp_path / "effects.csv").read_text() == "edited"


def test_plots_draw_the_tables_on_the_axes_given(result):
    def drawn(name):
        ax = Figure().add_subplot()
        assert getattr(result.plot, name)(ax) is ax
        return ax

    widths = [bar.get_width() for bar in drawn("time_lost").patches]
    assert widths[0] == pytest.approx(result.arms.estimate[2]) and sum(widths) == pytest.approx(50)
    assert list(drawn("effect").lines[0].get_ydata()) == list(result.effects.estimate[:2])
    per_sd = result.importance.estimate * result.importance.sd
    assert drawn("importance").lines[2].get_xdata()[0] == per_sd[2]
    assert "<script>" in drawn("subgroups").get_yticklabels()[2].get_text()
    assert len(drawn("overlap").patches) == 4 and len(drawn("balance").get_yticks()) == 2
