"""The topics that the launch file gives to `ros2 bag play`."""

import pytest

from rmvb_ros import load_config
from rmvb_ros.io.recordings.bag_metadata import input_topics, scan_topics

TOPICS = {
    "/one/scan": "sensor_msgs/msg/LaserScan",
    "/one/radar": "sensor_msgs/msg/PointCloud2",
    "/one/tf": "tf2_msgs/msg/TFMessage",
    "/one/wheels": "nav_msgs/msg/Odometry",
    "/one/tracks": "visualization_msgs/msg/MarkerArray",
    "/two/tf": "tf2_msgs/msg/TFMessage",
    "/tf_static": "tf2_msgs/msg/TFMessage",
    "/clock": "rosgraph_msgs/msg/Clock",
    "/cmd_vel": "geometry_msgs/msg/Twist",
}


def test_only_the_trackers_inputs_are_played(tmp_path):
    rosbag2, typesys = map(pytest.importorskip, ("rosbags.rosbag2", "rosbags.typesys"))
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    with rosbag2.Writer(tmp_path / "bag", version=8) as writer:
        for topic, kind in TOPICS.items():
            writer.add_connection(topic, kind, typestore=store)
    config = load_config(overrides={"input.extra_topics": ["/one/radar"]})
    played = input_topics(tmp_path / "bag", ["scan"], "one", config)
    assert played == ["/one/radar", "/one/scan", "/one/tf", "/one/wheels", "/tf_static"]
    assert scan_topics(tmp_path / "bag") == ["/one/radar", "/one/scan"]


def test_a_bare_file_is_asked_for_the_usual_poses(tmp_path):
    played = input_topics(tmp_path / "drive.mcap", ["/one/scan"], "", load_config())
    assert played == ["/odom", "/one/scan", "/one/tf", "/one/tf_static", "/tf", "/tf_static"]
