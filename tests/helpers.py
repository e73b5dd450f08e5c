import io
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lyl_rbridge as lyl
from lyl_rbridge import learners
from lyl_rbridge.analysis.checking import check_analysis
from lyl_rbridge.cohort.build import build_cohort
from lyl_rbridge.core.options.settings import Settings
from lyl_rbridge.crossfit.workers.tasks import Output
from lyl_rbridge.estimators.preparation import prepare
from lyl_rbridge.r.paths import first_libraries
from lyl_rbridge.r.rscript import run_script

DATA = Path(__file__).parent / "data"
X = ["x1", "x2", "x3", "x4"]
COLUMNS = dict(time="time", status="status", treatment="A")
PAPER_FORMULAS = {"1": "x1*A + x2*A + x3", "2": "x1 + x2 + x3 + A", "censoring": "x1"}
LYL = [sys.executable, "-m", "lyl_rbridge"]
FLAGS = "--time time --status status --treatment A --horizon 25".split()

needs_forests = pytest.mark.needs("randomForestSRC")


def estimate(data, **options):
    """A quick analysis with Cox models, in this process."""
    defaults = dict(COLUMNS, horizon=25, seed=1, jobs=1)
    if not options.get("unadjusted"):
        defaults.update(covariates=X, learners="cox")
        if "fold_column" not in options and options.get("learners") not in ("rf-oob", "ranger"):
            defaults["folds"] = 3
    return lyl.estimate(data, **{**defaults, **options})


def effects_only(data, **options):
    return estimate(data, importance=False, **options)


def prepared(data, options):
    """The cohort and its estimator, with no checks between them."""
    settings = Settings.from_options(options)
    cohort, selection = build_cohort(data, settings.cohort)
    return cohort, prepare(cohort, selection.horizons, settings.estimand, settings.fitting)


def small_forests(importance=True):
    """`rf` with few trees."""
    hazard = learners.SurvivalForest(ntree=15)
    chosen = dict(causes=hazard, censoring=hazard)
    chosen["treatment"] = learners.ForestClassifier(ntree=15, nodesize=15)
    if importance:
        chosen["cate"] = chosen["covariates"] = learners.ForestRegressor(ntree=10)
    return dict(learners="rf", nuisance=chosen, importance=importance)


def difference(result, cause="1"):
    """The difference at the last horizon. The cause None is the total."""
    table = result.effects
    of_cause = table.cause.isna() if cause is None else table.cause == cause
    return table[of_cause & (table.contrast == "difference")].iloc[-1]


def numbers(result):
    tables = [result.arms, result.effects, result.importance]
    return np.concatenate([table[["estimate", "se"]].to_numpy().ravel() for table in tables])


def warned(result, *words):
    return any(all(word in text for word in words) for text in result.warnings)


def doubted(call, *words):
    """Whether it stops, with a doubt that has these words."""
    with pytest.raises(lyl.DoubtError) as stop:
        call()
    return any(all(word in text for word in words) for text in str(stop.value).split("\n\n"))


def prose(result):
    """What is printed, in one line."""
    return " ".join(str(result).split())


def run_lyl(*arguments, **options):
    return subprocess.run([*LYL, *map(str, arguments)], capture_output=True, text=True, **options)


def plain_r(code, **tables):
    """The value of `code` as an array, from a separate R that has never seen this package."""
    lines = [f".libPaths(c({', '.join(map(json.dumps, first_libraries()))}, .libPaths()))"]
    for name, table in tables.items():
        text = json.dumps(table.to_csv(index=False, float_format="%.17g"))
        lines.append(f"{name} <- read.csv(text = {text}, stringsAsFactors = TRUE)")
    lines.append(f"value <- suppressMessages({{\n{code}\n}})")
    lines.append("write.csv(format(as.matrix(value), digits = 17), row.names = FALSE)")
    # From standard input, R garbles some long lines.
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder) / "plain.R").write_text("\n".join(lines) + "\n", "utf-8")
        source = f"source({json.dumps(str(script))}, encoding = 'UTF-8')"
        finished = run_script("-e", source)
    assert finished.returncode == 0, finished.stderr
    return pd.read_csv(io.StringIO(finished.stdout)).to_numpy(float)


def tied_cohort(arms=2):
    """Three causes, and every kind of tie."""
    rng = np.random.default_rng(3)
    columns = {"time": rng.integers(1, 12, 240), "status": rng.integers(0, 4, 240)}
    return pd.DataFrame({**columns, "A": np.arange(240) % arms})


def survfit(data, kind, times):
    """Aalen-Johansen risks ("pstate") or their areas ("auc"), with jackknife SEs, in rows by arm,
    cause and time. A column `w` holds weights."""
    return plain_r(
        f"""library(survival)
        times <- c({", ".join(map(str, times))})
        do.call(rbind, lapply(split(d, d$A), function(rows) {{
          own <<- rows
          fit <- survfit(Surv(time, factor(status, 0:3)) ~ 1, own, weights = w)
          do.call(rbind, lapply(2:4, function(state) t(sapply(times, function(at) {{
            influence <- own$w * matrix(residuals(fit, times = at, type = "{kind}"), nrow(own))
            value <- switch("{kind}", pstate = summary(fit, times = at)$pstate[state],
                            auc = summary(fit, rmean = at)$table[state, "rmean"])
            c(value, sqrt(sum(influence[, state]^2)))
          }}))))
        }}))""",
        d=data.assign(w=data.get("w", 1)),
    )


class Exponential:
    def fit(self, X, y):
        time, event = y
        self.rate = event.sum() / time.sum()

    def predict_cumulative_hazard(self, X, times):
        return np.tile(self.rate * times, (len(X), 1))


class Counted:
    """Knows how often it has been unpickled in this process."""

    arrivals = 0

    def __getstate__(self):
        return True

    def __setstate__(self, state):
        Counted.arrivals += 1

    def report(self):
        return Output(facts={"arrivals": self.arrivals, "process": os.getpid()})

    def grow(self):
        """By more than loky allows, and for long enough that it looks."""
        self.ballast = b"x" * 400_000_000
        time.sleep(1.1)
        return self.report()


class DiesOnce:
    def __init__(self, mark):
        self.mark = mark

    def fit(self, X, y):
        if not self.mark.exists():
            self.mark.touch()
            os._exit(1)

    def predict_proba(self, X):
        return np.full(len(X), 0.5)


class Fatal:
    """Dies as a process does in native code."""

    def fit(self, X, y):
        os._exit(1)

    predict_proba = fit


def doubts(data, **options):
    """The kinds that would stop a quick analysis. Nothing is fitted."""
    defaults = dict(COLUMNS, horizon=25)
    defaults |= dict(learners="cox") if options.get("covariates") else dict(unadjusted=True)
    return {one.kind for one in check_analysis(data, defaults | options).doubts}


def time_lost(result, cause):
    """In the control arm, and then the treated."""
    return result.arms[result.arms.cause == cause].estimate.tolist()[::-1]
