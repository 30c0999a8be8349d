import numpy as np
import pytest

from rmvb_ros import ConfigError, load_config

POINTS = np.arange(1.0, 13.0).reshape(4, 3)


@pytest.mark.parametrize("doppler", [{}, {"doppler": [1, 2, 3, 4]}])
def test_flagged_points_are_dropped_and_an_absent_field_flags_none(make_rig, doppler):
    rig = make_rig({"sensor.invalid_flags": ["State=1|7", "absent=0"]})
    rig.scan(100, POINTS, state=[0, 1, 4, 7], **doppler)
    (result,) = rig.finish()
    assert result.scan.points.tolist() == POINTS[[0, 2]].tolist()
    assert not doppler or result.scan.doppler.tolist() == [1, 3]


@pytest.mark.parametrize("rule", ["state", "state=", "state=low", "=1", "state=1|"])
def test_a_bad_rule_is_refused_with_an_example(rule):
    with pytest.raises(ConfigError, match=r"such as state=1\|2"):
        load_config(overrides={"sensor.invalid_flags": [rule]})
