import numpy as np
import pytest

from rmvb_ros import Viewpoint
from rmvb_ros.sensing.own_parts import OwnParts


def verdicts(place, height):
    """Whether a return that keeps its `place` is the robot's, at each of 20 steps along x."""
    parts, points = OwnParts(), np.reshape(place, (3, 1))
    views = [Viewpoint(position=np.array([0.5 * step, 0, height])) for step in range(20)]
    return [parts.find(points, view, height).item() for view in views]


def test_a_part_is_learned_but_not_at_a_glance():
    assert verdicts((2.0, 0.5, -0.8), 1.8) == [False] * 3 + [True] * 17


@pytest.mark.parametrize(
    ("place", "height"),
    [((0.0, 1.8, -0.8), 1.8), ((1.7, 0.0, -0.3), 0.6)],
    ids=["a cyclist abreast of a car", "a small robot ahead of another"],
)
def test_what_keeps_pace_beyond_the_robots_body_is_no_part(place, height):
    assert not any(verdicts(place, height))
