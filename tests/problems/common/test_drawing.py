import numpy as np
import pytest
from scipy.spatial.distance import cdist

from branchlab.files.figures import new_figure, render
from branchlab.problems.common import drawing
from branchlab.problems.common.drawing import Bar


@pytest.mark.parametrize("count", [1, 2, 7])
def test_points_in_the_plane_are_recovered_from_their_distances(count):
    points = np.random.RandomState(0).rand(count, 2)
    found = drawing.positions_from_distances(cdist(points, points))
    assert found.shape == points.shape
    np.testing.assert_allclose(cdist(found, found), cdist(points, points), atol=1e-7)


def test_opposite_links_move_to_their_own_right():
    axes, points = new_figure(2, 2).subplots(), np.array([[0.0, 0], [4, 0]])
    there, back = drawing.draw_links(axes, points, [(0, 1), (1, 0)], aside=1).get_segments()
    assert (there.tolist(), back.tolist()) == ([[0, -1], [4, -1]], [[4, 1], [0, 1]])


def test_what_is_not_drawn_is_not_in_the_legend():
    axes, points = new_figure(2, 2).subplots(), np.zeros((2, 2))
    drawing.draw_links(axes, points, [], label="links")
    drawing.draw_vertices(axes, points, [], label="relays")
    drawing.draw_tour(axes, points, [0])
    drawing.draw_gantt(axes, ["a"], [Bar(0, 1, 1, legend="wait")])
    assert axes.get_legend_handles_labels() == ([], []) and axes.get_legend() is None


def test_a_gantt_chart_places_its_bars_and_takes_names_literally():
    figure = new_figure(4, 2)
    bars = [Bar(1, 2, 5, 3, text="$\\a$"), Bar(0, 0, 1, 3, 0.5), Bar(0, 1, 2, "red", legend="x")]
    drawing.draw_gantt(axes := figure.subplots(), ["$\\b$", "c"], bars)
    first, second, third = axes.patches
    assert first.get_bbox().bounds == pytest.approx((2, 0.6, 3, 0.8))
    assert first.get_facecolor() == second.get_facecolor() != third.get_facecolor()
    assert b"$\\b$" in render(figure, "svg")
