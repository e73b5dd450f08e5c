import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="module")
def people():
    """Whole days. Everyone is followed for `end` days, which is past the horizon."""
    rng, n = np.random.default_rng(0), 600
    arm = np.arange(n) % 2

    def day(mean):
        days = np.ceil(rng.exponential(mean, n))
        return np.where(days < 400, days, np.nan)

    table = pd.DataFrame(dict(id=range(n), A=arm, end=400, age=rng.integers(40, 90, n)))
    table = table.assign(stroke=day(600), fracture=day(2000), death=day(np.where(arm, 500, 1500)))
    table = table.assign(male=rng.integers(0, 2, n), w=rng.choice([1, 5], n), stopped=day(3000))
    table = table.assign(time=rng.integers(1, 500, n), status=rng.choice([0, 1, 2, 9], n))
    return table.assign(relapse=rng.integers(0, 2, n), weights=rng.integers(50, 99, n))


@pytest.fixture
def study_file(people, tmp_path):
    people.to_csv(tmp_path / "people.csv", index=False)

    def written(text):
        (tmp_path / "study.toml").write_text(f'data = "people.csv"\n{text}\n')
        return tmp_path / "study.toml"

    return written
