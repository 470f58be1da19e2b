"""A quantity over two keys. The theory's tests cover how accurate the values are."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import preset
from matplotlib.figure import Figure

import compare
import renewal


def test_the_values_go_by_the_name_of_their_quantity():
    found = compare.heatmap(preset("ferretti2020"), points=3, quantity="reproduction_number")
    assert found.reproduction_number is found.values
    assert not hasattr(found, "growth_rate")
    assert found.to_dict()["reproduction_number"] == found.values.tolist()


def test_a_band_has_its_quantiles_in_order():
    found = compare.heatmap(preset("ferretti2020"), points=3).with_band(20, seed=1)
    by_level = found.to_dict()["band"]["reproduction_number"]
    assert list(by_level) == ["0.025", "0.25", "0.5", "0.75", "0.975"]
    assert (np.diff(list(by_level.values()), axis=0) >= 0).all()
    assert by_level["0.975"] == found.band.high.values.tolist()


@pytest.mark.slow
def test_progress_has_one_total_over_all_the_panels():
    reports = []
    scenario = preset("hellewell2020")
    panels = {"disease.r0": [2, 3]}
    compare.heatmap(scenario, points=21, panels=panels, most_solves=80, progress=lambda *now: reports.append(now))
    assert {total for _, total in reports} == {160}
    assert all(before <= after for (before, _), (after, _) in pairwise(reports))


def test_the_figure_can_go_into_a_paper():
    ax = compare.heatmap(preset("ferretti2020"), points=21).plot(Figure().subplots(), bounds=False)
    assert ax.get_title() == "Where the outbreak is controlled: ferretti2020"
    assert ax.lines[0].get_xydata().tolist() == [[0.7, 0.7]]
    for text in ax.texts:
        x, y = text.get_position()
        there = preset("ferretti2020", {"isolation.compliance": x, "tracing.digital.success": y})
        assert (renewal.solve(there).reproduction_number < 1) == (text.get_text() == "Controlled")
    assert len(ax.texts) == 2
