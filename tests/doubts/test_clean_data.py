"""Clean data are not stopped."""

import sys
from pathlib import Path

import pytest
from helpers import doubts

import lyl_rbridge as lyl
from lyl_rbridge.analysis.checking import check_analysis
from lyl_rbridge.analysis.examples import EXAMPLES
from lyl_rbridge.analysis.examples.samples import SAMPLES, write_sample
from lyl_rbridge.analysis.study.running import check_study
from lyl_rbridge.tables.readers.statistical import survival_table

# The time, the status and its censoring code, the arms, the covariates, and any further options.
COHORTS = {
    "aml": ("time", "status", 0, "x", "", {}),
    "diabetic": ("time", "status", 0, "trt", "laser age eye risk", dict(cluster="id")),
    "flchain": ("futime", "death", 0, "sex", "age kappa lambda creatinine mgus sample.yr", {}),
    "gbsg": ("rfstime", "status", 0, "hormon", "age meno size grade nodes pgr er", {}),
    "kidney": ("time", "status", 0, "sex", "age disease", dict(cluster="id")),
    "lung": ("time", "status", 1, "sex", "age ph.ecog ph.karno pat.karno meal.cal wt.loss", {}),
    "mgus": ("futime", "death", 0, "sex", "age dxyr alb creat hgb mspike", {}),
    "mgus2": ("futime", "death", 0, "sex", "age dxyr hgb creat mspike", {}),
    "myeloid": ("futime", "death", 0, "trt", "sex", {}),
    "nafld1": ("futime", "status", 0, "male", "age bmi", {}),
    "nwtco": ("edrel", "rel", 0, "histol", "stage age study instit", {}),
    "ovarian": ("futime", "fustat", 0, "rx", "age resid.ds ecog.ps", {}),
    "pbc": ("time", "status", 0, "trt", "age sex edema bili chol albumin copper ast stage", {}),
    "rats": ("time", "status", 0, "rx", "sex", dict(cluster="litter")),
    "retinopathy": ("futime", "status", 0, "trt", "laser age type risk", dict(cluster="id")),
    "rotterdam": ("dtime", "death", 0, "meno", "size grade nodes pgr er", {}),
    "transplant": ("futime", "event", "censored", "sex", "age abo year", {}),
    "udca1": ("futime", "status", 0, "trt", "stage bili riskscore", {}),
    "veteran": ("time", "status", 0, "trt", "celltype karno diagtime age prior", {}),
}


@pytest.mark.needs("survival")
@pytest.mark.parametrize("name", COHORTS)
def test_the_survival_packages_cohorts(name):
    time, status, censored, arms, covariates, options = COHORTS[name]
    data = survival_table(name)
    roles = dict(time=time, status=status, censored=censored, treatment=arms)
    roles |= dict(control=data[arms].dropna().iloc[0], covariates=covariates.split() or None)
    assert not doubts(data, **roles, **options, horizon=data[time].median(), missing="drop")


@pytest.mark.needs("survival", "mice")
@pytest.mark.parametrize("options", [dict(learners="cox"), dict(unadjusted=True)])
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples(name, options):
    assert not check_analysis(None, dict(options, example=name)).doubts


@pytest.mark.slow
@pytest.mark.needs("survival")
@pytest.mark.parametrize("name", SAMPLES)
def test_the_sample_studies(name, tmp_path):
    write_sample(name, tmp_path)
    checked = check_study(tmp_path / "study.toml", {})
    assert len(checked) > 1 and not [one for _, analysis in checked for one in analysis.doubts]


@pytest.mark.slow
@pytest.mark.needs("survival")
def test_the_validity_designs(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path(__file__).parents[2] / "benchmarks")])
    import false_stops

    found = {name: false_stops.doubts(name, seed=1) for name in false_stops.DESIGNS}
    assert found == {name: [set(), set()] for name in found}


def test_a_thin_tail_beside_a_few_lucky_controls_is_no_gap():
    """Fourteen treated people in a row, after fourteen of whom nine are controls."""
    arms = [*[0, 0, 0, 1] * 55, 0, 0, *[0, 0, 1] * 4, 1, 0, *[1] * 14]
    data = lyl.simulate("paper", len(arms), seed=1).sort_values("x4").assign(A=arms)
    assert not doubts(data, covariates="x4")
