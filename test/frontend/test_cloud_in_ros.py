"""This test is separate from the other decoder tests, because a ROS installation has no rosbags."""

import numpy as np
import pytest

from rmvb_ros.frontend.decoding.cloud import decode


def test_the_decoder_agrees_with_sensor_msgs_py():
    library = pytest.importorskip("sensor_msgs_py.point_cloud2", reason="only ROS provides it")
    from sensor_msgs.msg import PointField
    from std_msgs.msg import Header

    layout = [("x", 0, 7), ("y", 4, 7), ("z", 8, 7), ("ring", 12, 4), ("doppler", 16, 8)]
    layout = [PointField(name=n, offset=o, datatype=d, count=1) for n, o, d in layout]
    rows = [(index + 0.5, -index / 3, 2.0, index, index / 7) for index in range(50)]
    message = library.create_cloud(Header(), layout, rows)
    expected, cloud = library.read_points(message), decode(message)
    assert np.array_equal(cloud.points, np.column_stack([expected[name] for name in "xyz"]))
    for name in ("ring", "doppler"):
        assert np.array_equal(cloud.field(name), expected[name])
