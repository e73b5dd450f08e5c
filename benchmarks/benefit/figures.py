"""What is measured on one data set."""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from cohorts import DESIGNS, HORIZON, WITHOUT_VARIATION, Simulated
from scipy import special

import lyl_rbridge as lyl
from lyl_rbridge.core.seeds import derive_seed


def ours(name, seed):
    design, own_seed = DESIGNS[name], derive_seed(name, seed)
    data, options = design.draw(own_seed)
    options = dict(options, time="time", status="status", treatment="A", importance=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lyl.LylWarning)
        result = lyl.estimate(data, **options, benefit=True, seed=seed, jobs=1)
        found = dict(design=name, seed=seed, **rejections(result))
        if isinstance(design, Simulated):
            new, truth = design.new_people(own_seed)
            predicted = result.predict(new).sum(axis=1)
            own = design.effects(design.population(np.random.default_rng(own_seed), len(data)))
            found["squared"] = np.mean((predicted - truth) ** 2)
            found["cate_squared"] = np.mean((result.cate.sum(axis=1) - own) ** 2)
            found["spread"] = predicted.std() / in_all(result.effects).se.iloc[0]
    if name in WITHOUT_VARIATION:
        found.update(coverage(result, 0.3 if name == "constant" else 0.0))
    else:
        curve = in_all(result.effect_curves)
        found["band"] = covers(curve, design.curve(curve.value), "band_").all()
    return {key: one if isinstance(one, str) else float(one) for key, one in found.items()}


def rejections(result):
    return dict(
        rejects=in_all(result.benefit_tests).p_value.iloc[0] < 0.05,
        trusts=(result.benefit_tests.p_adjusted < 0.05).any(),
        curve_rejects=in_all(result.effect_curves).p_constant.iloc[0] < 0.05,
    )


def coverage(result, effect):
    """Where everyone has this same effect."""
    rules = in_all(result.benefit_rules).set_index("against")
    share = rules.share_treated.iloc[0]
    gains = pd.Series({"none": -share * effect, "all": (1 - share) * effect})
    # A rule that changes no one's treatment gains exactly nothing, and is no test of an interval.
    of_rules = covers(rules, gains)[rules.n > 0]
    return dict(
        band=covers(in_all(result.effect_curves), effect, "band_").all(),
        qini=covers(in_all(result.benefit_tests), 0).all(),
        groups=covers(in_all(result.benefit_groups).dropna(subset="lower"), effect).mean(),
        rules=of_rules.mean(),
    )


def in_all(table):
    return table[table.cause.isna()]


def covers(table, truth, prefix=""):
    return (table[prefix + "lower"] <= truth) & (truth <= table[prefix + "upper"])


def of_grf(rscript, name, seed):
    design, own_seed = DESIGNS[name], derive_seed(name, seed)
    new, truth = design.new_people(own_seed)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / one for one in ("data.csv", "new.csv", "grf.csv")]
        design.draw(own_seed)[0].to_csv(paths[0], index=False)
        new.to_csv(paths[1], index=False)
        script = Path(__file__).with_name("grf.R")
        command = [rscript, script, *paths[:2], HORIZON, seed, paths[2]]
        subprocess.run(list(map(str, command)), check=True, env={"PATH": "/usr/bin:/bin"})
        found = pd.read_csv(paths[2])
    rejects = float(found.z[0] > special.ndtri(0.95))
    squared = float(np.mean((found.effect - truth) ** 2))
    return dict(design=name, seed=seed, grf_squared=squared, grf_rejects=rejects)
