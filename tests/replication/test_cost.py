import pytest

from lyl_rbridge.analysis.replication import replicates
from lyl_rbridge.analysis.replication.settings import PAPER_SETTINGS
from lyl_rbridge.crossfit.workers.runner import Runner
from lyl_rbridge.crossfit.workers.tasks import Output
from lyl_rbridge.estimators.presets import PRESETS


def predict(monkeypatch, cells, forests, others, workers=1):
    def replicate(model, seed, importance, setting, n, rep):
        return Output(facts={"seconds": forests if setting.name == "RF" else others})

    monkeypatch.setattr(replicates, "run_replicate", replicate)
    return replicates.expected_seconds(cells, True, Runner(), workers)


def test_the_prediction_follows_the_speed_measured_for_its_kind_of_work(monkeypatch):
    forests, cox = ([(setting, 500, rep) for rep in range(40)] for setting in ("RFCF", "corCF"))
    usual = predict(monkeypatch, forests, 1, 1), predict(monkeypatch, cox, 1, 1)
    assert predict(monkeypatch, forests + cox, 3, 2) == pytest.approx(3 * usual[0] + 2 * usual[1])
    assert predict(monkeypatch, forests, 1, 1, workers=4) == pytest.approx(usual[0] / 4)
    assert predict(monkeypatch, forests, 1, 1, workers=400) == pytest.approx(usual[0] / 40)


@pytest.mark.parametrize("setting", [*PAPER_SETTINGS, *PRESETS])
@pytest.mark.parametrize("importance", [False, True])
def test_every_setting_costs_more_as_cohorts_grow(setting, importance):
    small, large = (replicates.reference_seconds(setting, n, importance) for n in (20, 5000))
    assert 0 < small < large
