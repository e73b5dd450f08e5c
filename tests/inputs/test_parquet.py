"""Folders of Parquet parts give the frame's result, or our own error."""

import numpy as np
import pytest
from helpers import effects_only, numbers

import lyl_rbridge as lyl

REASON = "pyarrow and polars are optional, and Debian 12 lacks them"
pyarrow = pytest.importorskip("pyarrow", reason=REASON)
parquet = pytest.importorskip("pyarrow.parquet", reason=REASON)


@pytest.fixture
def data(small):
    return small.assign(sex=np.where(small.x2 > 0, "01", "1"))


def write(folder, *frames):
    folder.mkdir(parents=True)
    for number, frame in enumerate(frames):
        table = pyarrow.table({name: column.tolist() for name, column in frame.items()})
        parquet.write_table(table, folder / f"{number}.parquet")
    return folder


def assert_same(source, frame, **options):
    options.update(covariates=["x1", "sex"], categorical="sex", folds=1)
    ours, right = (effects_only(one, **options) for one in (source, frame))
    assert numbers(ours) == pytest.approx(numbers(right), rel=1e-8)
    assert list(ours.baseline.level.dropna()) == list(right.baseline.level.dropna())


@pytest.mark.parametrize("folder", ["sex=both", "x1=1/A=0"])
@pytest.mark.slow
def test_a_folders_name_overwrites_no_column(data, tmp_path, folder):
    written = write(tmp_path / folder, data)
    for source in (written / "0.parquet", written, tmp_path):
        assert_same(source, data)


def test_partitions_keep_their_codes_and_their_gaps(data, tmp_path):
    data.loc[:9, "sex"] = None
    for sex, rows in data.groupby(data.sex.fillna("__HIVE_DEFAULT_PARTITION__")):
        write(tmp_path / f"sex={sex}", rows.drop(columns="sex"))
    assert_same(tmp_path, data, missing="drop")


@pytest.mark.slow
def test_each_part_is_read_with_its_own_types(data, tmp_path):
    data.loc[:19, "x1"] = 1
    first = data[:20].assign(x1=1)
    assert_same(write(tmp_path / "whole numbers", first, data[20:]), data)
    for name, empty in dict(untyped=None, mistyped=pyarrow.scalar(None, "float64")).items():
        folder = write(tmp_path / name, first.assign(sex=empty), data[20:])
        assert_same(folder, data.assign(sex=data.sex.mask(data.index < 20)), missing="drop")
    folder = write(tmp_path / "flag", first.assign(status=first.status == 1), data[20:])
    with pytest.raises(lyl.InputError, match="store 'status' as bool, int64"):
        effects_only(folder)


def test_large_identifiers_with_a_null_stay_apart(small):
    polars = pytest.importorskip("polars", reason=REASON)
    family = [None, *(2**60 + row // 2 for row in range(1, len(small)))]
    columns = small.to_dict("list") | {"family": family}
    for source in (pyarrow.table(columns), polars.DataFrame(columns), polars.LazyFrame(columns)):
        result = effects_only(source, unadjusted=True, cluster="family", missing="drop")
        assert result.diagnostics["clusters"] == 120
