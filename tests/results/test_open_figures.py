"""Only a plot that the user asks for is left open in pyplot."""

import pytest
from helpers import estimate
from matplotlib import pyplot


@pytest.mark.slow
def test_files_and_notebook_output_leave_no_figure_open(small, tmp_path):
    result = estimate(small, out=tmp_path)
    result._repr_html_()
    assert pyplot.get_fignums() == []
    assert [result.plot.effect().figure.number] == pyplot.get_fignums()
