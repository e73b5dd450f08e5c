"""Neither a checkpoint nor a worker may serve code that has since been edited."""

import importlib
import os
import pickle
import subprocess
import sys
import types

import joblib
import pytest
from helpers import COLUMNS, difference, effects_only

import lyl_rbridge as lyl
from lyl_rbridge.analysis.checking import check_analysis
from lyl_rbridge.analysis.output import Output
from lyl_rbridge.analysis.pipeline import fit_analysis
from lyl_rbridge.crossfit.workers import local
from lyl_rbridge.learners import RClassifier
from lyl_rbridge.learners.fingerprint import fingerprint_of

LEARNER = """
import numpy as np
class Mine(Base):
    def fit(self, X, y):
        pass
    def predict_proba(self, X):
        return np.full(len(X), chance(self))
"""
# Each decides the chance by the VALUE within it.
IN_ONE_PLACE = {
    "helper": "def chance(_): return VALUE",
    "constant": "P = VALUE\ndef chance(_): return P",
    "array": "import numpy as np\nP = np.array([VALUE])\ndef chance(_): return np.append(P, 1)[0]",
    "default": "def chance(_, p=VALUE): return p",
    "closure": "chance = (lambda p: lambda _: p)(VALUE)",
    "base": "class Base:\n def p(self): return VALUE\ndef chance(own): return own.p()",
    "property": "class Base:\n p = property(lambda _: VALUE)\ndef chance(own): return own.p",
    "attribute": "class Base:\n p = VALUE\ndef chance(own): return own.p",
    "shadowed": "class Base:\n p = int(10 * VALUE)\n def up(self): self.p += 1\nchance = Base.up",
    "cached": "import functools\n@functools.cache\ndef chance(_): return VALUE",
    "partial": "import functools\nchance = functools.partial(lambda p, _: p, VALUE)",
}
ELSEWHERE = {
    "from": "from own_parts import chance",
    "module": "import own_parts\ndef chance(own): return own_parts.chance(own)",
    "inside": "def chance(own):\n import own_parts\n return own_parts.chance(own)",
    "package": "def chance(own):\n from own_package import inner\n return inner.chance(own)",
}
R_LEARNER = "fit <- function(x, y) 0\npredict <- function(model, x) rep(chance, nrow(x))\n"


def code_of(part, value=0.4):
    return f"class Base: pass\n{part.replace('VALUE', str(value))}\n{LEARNER}"


def from_a_notebook(code):
    scope = {"__name__": "__main__"}
    exec(code, scope)
    return scope["Mine"]()


def forget_own_modules():
    for name in [one for one in sys.modules if one.startswith("own_")]:
        del sys.modules[name]
    importlib.invalidate_caches()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    # Python's own cache would miss an edit of the same length within a second.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (tmp_path / "own_package").mkdir()
    (tmp_path / "own_package/__init__.py").touch()
    (tmp_path / "own_package/inner.py").write_text("from .last import chance")
    (tmp_path / "own_package/last.py").write_text("from own_parts import chance")
    yield tmp_path
    forget_own_modules()


def from_files(folder, part, value):
    (folder / "own_parts.py").write_text(f"P = {value}\ndef chance(_): return P")
    (folder / "own_learner.py").write_text(code_of(part, value))
    forget_own_modules()
    return importlib.import_module("own_learner").Mine()


def checked(data, learner, **more):
    options = dict(COLUMNS, covariates=["x1"], horizon=25, learners="cox", importance=False)
    options |= dict(folds=2, seed=1, jobs=1, nuisance={"treatment": learner})
    return check_analysis(data, options | more)


def key(data, learner):
    return checked(data, learner).checkpoint_key


def effect(data, learner, **options):
    return difference(effects_only(data, nuisance={"treatment": learner}, **options)).estimate


@pytest.mark.parametrize("way", IN_ONE_PLACE)
def test_an_edit_in_a_notebook_is_seen_and_a_moved_cell_is_not(way):
    def of(value, above=""):
        return fingerprint_of(from_a_notebook(above + code_of(IN_ONE_PLACE[way], value)))

    assert of(0.4) == of(0.4, "unrelated = 1\n\n") != of(0.6)


@pytest.mark.parametrize("way", [*IN_ONE_PLACE, *ELSEWHERE])
def test_an_edit_in_a_module_is_seen(folder, way):
    part = (IN_ONE_PLACE | ELSEWHERE)[way]
    first, second, third = (fingerprint_of(from_files(folder, part, p)) for p in (0.4, 0.4, 0.6))
    assert first == second != third


@pytest.mark.parametrize("way", ["from", "module", "inside"])
def test_a_modules_constant_that_is_set_from_outside_is_seen(folder, way):
    learner = from_files(folder, ELSEWHERE[way], 0.4)
    before = fingerprint_of(learner)
    sys.modules["own_parts"].P = 0.6
    assert fingerprint_of(learner) != before


@pytest.mark.parametrize(
    "part",
    [
        "class Base:\n calls = 0\ndef chance(own): type(own).calls += 1",
        "class Base:\n calls = 0\ndef chance(own): Mine.calls += 1",
        "class Base:\n calls = []\ndef chance(self): self.calls.append(self)",
        "calls = []\ndef chance(own): calls.append(len(calls))",
        "calls = 0\ndef chance(own):\n global calls\n calls += 1",
        "calls = {'fit': 0}\ndef chance(own): calls['fit'] += 1",
        "import threading\nlock = threading.Lock()\ndef chance(own): lock.locked()",
        "from scipy.stats import norm\ndef chance(own): norm.rvs()",
    ],
)
def test_what_a_call_leaves_behind_in_a_module_is_no_edit(part, folder):
    (folder / "own_counter.py").write_text(code_of(part))
    importlib.invalidate_caches()
    learner = importlib.import_module("own_counter").Mine()
    before = fingerprint_of(learner)
    learner.predict_proba([1])
    assert fingerprint_of(learner) == before


def test_a_subclass_of_our_learner_is_followed_too(small):
    code = "from lyl_rbridge.learners import Logistic\nclass Mine(Logistic): fewest_events = "
    first, second, third = (key(small, from_a_notebook(code + count)) for count in "556")
    assert first == second != third


def test_code_that_cannot_be_followed_is_never_reused():
    learner = from_a_notebook(code_of("def chance(_): return eval('P')"))
    assert fingerprint_of(learner) != fingerprint_of(learner)


@pytest.mark.needs("sklearn")
@pytest.mark.slow
def test_a_pipelines_function_and_options_are_seen_alike_in_any_process(folder):
    (folder / "script.py").write_text(
        """
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from lyl_rbridge.learners.custom import PythonClassifier
from lyl_rbridge.learners.inputs import encode_frame
KEPT, TABLE = {"x1", "x2", "x3"}, pd.DataFrame({"x1": [0.0, 1], "site": ["a", "b"]})
FOREST = RandomForestClassifier(2, random_state=0).fit(TABLE[["x1"]], [0, 1])
def terms(X):
    return X[list(KEPT)] ** POWER + FOREST.predict(TABLE) * ("x1" in {"x1", "x2", "x3"})
for POWER, C in [(1, 1), (2, 1), (1, 2)]:
    learner = PythonClassifier(make_pipeline(FunctionTransformer(terms), LogisticRegression(C=C)))
    learner.check(encode_frame(TABLE))
    print(learner.identity())
"""
    )
    first, second = (
        subprocess.check_output(
            [sys.executable, "script.py"], env=dict(os.environ, PYTHONHASHSEED=seed)
        ).splitlines()
        for seed in "12"
    )
    assert first == second and len(set(first)) == 3


def test_checkpoints_serve_only_the_code_that_made_them(folder, small):
    def run(value, kept):
        learner = from_files(folder, ELSEWHERE["inside"], value)
        analysis = checked(small, learner, checkpoints=kept)
        return difference(fit_analysis(analysis, Output([analysis]))).estimate

    def saved():
        return {one: one.stat().st_mtime_ns for one in folder.glob("out/checkpoints/*/*.npz")}

    out = folder / "out/checkpoints"
    old, files = run(0.4, out), saved()
    assert run(0.4, out) == old and saved() == files != {}
    assert run(0.6, out) == run(0.6, None) != old


@pytest.mark.skipif(joblib.cpu_count() < 2, reason="workers need two cores")
@pytest.mark.slow
def test_idle_workers_are_replaced_only_after_an_edit(folder, small):
    def run(value, jobs=2):
        return effect(small, from_files(folder, ELSEWHERE["inside"], value), jobs=jobs)

    old, workers = run(0.4), set(local._idle_pools(os.getpid()))
    assert run(0.4) == old and set(local._idle_pools(os.getpid())) == workers
    assert run(0.6) == run(0.6, jobs=1) != old


@pytest.mark.parametrize("was_used", [True, False])
def test_an_edit_without_a_reload_is_refused(folder, small, was_used):
    learner = from_files(folder, ELSEWHERE["module"], 0.4)
    if was_used:
        key(small, learner)
    (folder / "own_parts.py").write_text("def chance(_): return 0.6")
    with pytest.raises(lyl.InputError, match=r"'own_parts', whose file has changed.*reload"):
        key(small, learner)
    importlib.reload(sys.modules["own_parts"])
    key(small, learner)


@pytest.mark.slow
@pytest.mark.needs("distributed")
def test_a_dask_worker_that_holds_an_old_module_says_so(folder, small):
    from distributed import Client

    def run(value, **options):
        return effect(small, [from_files(folder, ELSEWHERE["inside"], value), "glm"], **options)

    with Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        run(0.4, jobs=None, scheduler=client)
        with pytest.raises(lyl.WorkerError, match=r"'own_parts'.*restart them"):
            run(0.6, jobs=None, scheduler=client)
        client.restart()
        assert run(0.6, jobs=None, scheduler=client) == run(0.6)


@pytest.mark.parametrize("call", ['source("a.R")', 'base::source(local = TRUE, file = "a.R")'])
def test_an_edit_to_a_sourced_r_file_is_seen(folder, small, call):
    (folder / "own.R").write_text(f"{call}\n{R_LEARNER}other <- function(x) lm(x$source ~ source)")
    (folder / "a.R").write_text('f <- function(x, unused) x[, 1]\nsource("b.R", local = TRUE)')
    found = []
    for value in (0.4, 0.4, 0.6):
        (folder / "b.R").write_text(f"chance <- {value}")
        held = types.SimpleNamespace(step=RClassifier("own.R"))
        found.append((key(small, "own.R"), fingerprint_of(held)))
    assert found[0] == found[1] and all(old != new for old, new in zip(*found[1:], strict=True))


@pytest.mark.parametrize(
    "call",
    [
        'source(paste0("a", ".R"))',
        'lapply("a.R", source)',
        'source("a.R", chdir = TRUE)',
        'eval(parse("a.R"))',
        'do.call("source", list("a.R"))',
    ],
)
def test_r_code_whose_files_are_unknown_is_never_reused(folder, small, call):
    (folder / "own.R").write_text(f"{call}\n{R_LEARNER}")
    (folder / "a.R").write_text("chance <- 0.4")
    assert key(small, "own.R") != key(small, "own.R")


def test_an_r_learner_that_was_pickled_without_a_fingerprint_still_works(folder, small):
    (folder / "own.R").write_text(f"chance <- 0.4\n{R_LEARNER}")
    learner = RClassifier("own.R").fit(small[["x1"]], small.A)
    del learner.fingerprint_, learner.sourced_
    assert pickle.loads(pickle.dumps(learner)).predict_proba(small[["x1"]])[0, 1] == 0.4


def test_a_notebooks_list_is_a_setting_though_the_learner_appends_to_it(small):
    code = """class Mine:
    columns = {}
    def fit(self, X, y):
        self.columns = list(self.columns)
        self.columns.append("x3")
    predict_proba = fit
"""
    first, second = (key(small, from_a_notebook(code.format(one))) for one in ([], ["x1"]))
    assert first != second
