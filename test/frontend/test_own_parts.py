import numpy as np
import pytest

from rmvb_ros import Viewpoint
from rmvb_ros.frontend.preprocessing.own_parts import OwnParts


def verdicts(place, height, report=print):
    """Whether a return at a fixed `place` counts as a robot part, at each of 20 steps along x."""
    parts, points = OwnParts(report), np.reshape(place, (-1, 3)).T
    views = [Viewpoint(position=np.array([0.5 * step, 0, height])) for step in range(20)]
    return [parts.find(points, view, height).any() for view in views]


def test_a_part_is_learned_only_after_several_samples():
    log = []
    assert verdicts((2.0, 0.5, -0.8), 1.8, log.append) == [False] * 3 + [True] * 17
    (line,) = log
    assert "x 2.00 to 2.00 m and y 0.50 to 0.50 m" in line


@pytest.mark.parametrize(
    ("place", "height"),
    [
        ((0.0, 1.8, -0.8), 1.8),
        ((1.7, 0.0, -0.3), 0.6),
        ([(2.0, 0.0, z) for z in (-0.8, -0.6, -0.4)], 1.8),
        ((-0.5, 0.0, 0.0), 0.0),
    ],
    ids=[
        "a cyclist abreast of a car",
        "a small robot ahead of another",
        "an upright leader",
        "a close follower",
    ],
)
def test_what_keeps_pace_beyond_the_robots_body_is_no_part(place, height):
    assert not any(verdicts(place, height))
