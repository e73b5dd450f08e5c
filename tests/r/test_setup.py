"""`lyl setup` against a repository in a temporary folder, which serves a small stand-in."""

import io
import tarfile
from dataclasses import replace

import pytest

import lyl_rbridge as lyl
from lyl_rbridge.r import conda, install, rscript, slim
from lyl_rbridge.r.versions import SourceTarball, read_lock

NAME = "randomForestSRC"

pytestmark = pytest.mark.slow


def tarball(
    version,
    imports="parallel,\n  data.tree, DiagrammeR",
    floor="99.0",
    code="grow <- function() 1",
    name=NAME,
):
    drawing = 'importFrom("data.tree", "Do",\n  "Get")\nimportFrom("DiagrammeR", "render_graph")\n'
    files = {
        "DESCRIPTION": f"Package: {name}\nVersion: {version}\nTitle: A\nDescription: A.\n"
        "License: MIT\n"
        f"Author: A\nMaintainer: A <a@example.org>\nDepends: R (>= {floor}),\nImports: {imports}\n",
        "NAMESPACE": drawing * ("tree" in imports)
        + 'importFrom("parallel", mclapply)\nexport(grow)\n',
        "R/grow.R": code + "\n",
    }
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        for path, text in files.items():
            member = tarfile.TarInfo(f"{name}/{path}")
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return content.getvalue()


class Repository:
    def __init__(self, folder, monkeypatch):
        self.contrib, self.library = folder / "cran/src/contrib", folder / "library"
        (self.contrib / "Archive" / NAME).mkdir(parents=True)
        self.lock = read_lock()
        monkeypatch.setenv("LYL_CRAN", (folder / "cran").as_uri())
        monkeypatch.setenv("LYL_R_LIBRARY", str(self.library))
        monkeypatch.setattr(install, "read_lock", lambda: self.lock)

    def locked(self, content):
        (path := self.library.with_name("locked.tar.gz")).write_bytes(content)
        source = slim.unpack(path, path.with_name("unpacked"))
        pinned = SourceTarball("3.9.0", slim.contents_checksum(source))
        self.lock = replace(self.lock, forest_source=pinned)
        return content

    def serve(self, version, content):
        (self.contrib / f"{NAME}_{version}.tar.gz").write_bytes(content)
        (self.contrib / "PACKAGES").write_text(
            f"Package: {NAME}\nVersion: {version}\nDepends: R (>= 99.0)\n"
        )

    def contents(self):
        return sorted(path.name for path in self.library.glob("*"))

    def description(self):
        return (self.library / NAME / "DESCRIPTION").read_text()


@pytest.fixture
def cran(tmp_path, monkeypatch):
    repository = Repository(tmp_path, monkeypatch)
    if home := conda.own_r_home():  # used as any other R would be
        monkeypatch.setenv("R_HOME", str(home))
        monkeypatch.setattr(conda, "own_r_home", lambda: None)
    elif rscript.installed()["r_packages"][NAME]:
        pytest.skip(f"{NAME} is in R's own library, so there is nothing to install")
    return repository


def test_the_slim_build_and_a_repeat_that_needs_no_repository(cran, capsys):
    cran.serve("3.9.0", cran.locked(tarball("3.9.0")))
    (cran.library / ".staging-999999999-killed").mkdir(parents=True)
    install.set_up()
    assert cran.contents() == [NAME] and "Imports: parallel\n" in cran.description()
    assert "slim build" in capsys.readouterr().out
    (cran.contrib / "PACKAGES").unlink()
    install.set_up()
    assert NAME not in capsys.readouterr().err


def test_a_missing_booster_is_built_or_its_remedy_given(cran, monkeypatch, capsys):
    found, steps = rscript.installed(), []
    monkeypatch.setattr(install, "install", lambda package, work, *own: steps.extend(own))
    found["r_packages"].update({"lightgbm": None, NAME: "3.9.0"})
    monkeypatch.setattr(install.rscript, "installed", lambda: found)
    install.set_up()
    assert "needs a C++17 compiler" in capsys.readouterr().err and steps == []
    (cran.contrib / "PACKAGES").write_text("Package: lightgbm\nVersion: 4.6.0\n")
    install.set_up()
    assert "takes several minutes" in capsys.readouterr().err
    assert steps == [("from_repository", "lightgbm")]


def test_the_archive_comes_before_a_newer_version(cran):
    cran.serve("3.10.0", tarball("3.10.0"))
    (cran.contrib / "Archive" / NAME / f"{NAME}_3.9.0.tar.gz").write_bytes(
        cran.locked(tarball("3.9.0"))
    )
    install.set_up(allow_newer=True)
    assert "Version: 3.9.0" in cran.description()


def test_a_newer_version_needs_permission_and_is_reported(cran, capsys):
    cran.serve("3.10.0", tarball("3.10.0"))
    with pytest.raises(lyl.SetupError, match=r"--allow-newer to take 3.10.0"):
        install.set_up()
    assert cran.contents() == []
    install.set_up(allow_newer=True)
    assert f"{NAME} is 3.10.0; the lock has" in capsys.readouterr().out


def test_a_wrong_checksum_is_refused_even_with_permission(cran):
    cran.locked(tarball("3.9.0"))
    cran.serve("3.9.0", tarball("3.9.0", code="grow <- function() 2"))
    with pytest.raises(lyl.SetupError, match="checksum"):
        install.set_up(allow_newer=True)
    assert cran.contents() == []


def test_a_mirror_may_rewrite_the_description(cran):
    cran.locked(tarball("3.9.0"))
    cran.serve("3.9.0", tarball("3.9.0", "parallel, data.tree, DiagrammeR\nRepository: RSPM"))
    install.set_up()
    assert "Repository: RSPM" in cran.description()


def test_the_untouched_package_gets_its_imports(cran):
    cran.serve("3.9.0", cran.locked(tarball("3.9.0", "parallel, helper", "4.0")))
    content = tarball("2.0", "parallel", "4.0", name="helper")
    (cran.contrib / "helper_2.0.tar.gz").write_bytes(content)
    with (cran.contrib / "PACKAGES").open("a") as index:
        index.write("\nPackage: helper\nVersion: 2.0\n")
    install.set_up(upstream=True)
    assert cran.contents() == ["helper", NAME]


def test_a_binary_comes_before_the_compiler(cran, monkeypatch):
    """Linux has no binaries on CRAN, so only the choice is tested."""
    steps, found = [], rscript.installed()
    found["r_packages"]["lightgbm"] = "4.6.0"  # Debian has it only in the private library
    monkeypatch.setattr(install.rscript, "installed", lambda: found)
    monkeypatch.setattr(
        install.rscript, "ask", lambda command, package: {"binary": "3.9.0"}[command]
    )
    monkeypatch.setattr(install, "install", lambda package, work, *own: steps.extend(own))
    install.set_up()
    assert steps == [("as_binary", NAME)]


def test_offline_it_warns_and_takes_a_file_untouched_if_asked(cran, tmp_path, capsys):
    install.set_up()
    assert "CRAN is out of reach" in capsys.readouterr().err and cran.contents() == []
    (path := tmp_path / "carried in.tar.gz").write_bytes(
        cran.locked(tarball("3.9.0", "parallel", "4.0"))
    )
    install.set_up(path, upstream=True)
    assert "R (>= 4.0)" in cran.description()


def test_a_failed_build_leaves_nothing(cran):
    cran.serve("3.9.0", cran.locked(tarball("3.9.0", code="stop('does not build')")))
    with pytest.raises(lyl.SetupError, match="does not build"):
        install.set_up()
    assert cran.contents() == []
