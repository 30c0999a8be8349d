"""The names, message types and QoS profiles that the tracker and the bag player share."""

from contextlib import suppress
from importlib import import_module

from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan, PointCloud2

from rmvb_ros.sensing.point_lists import POINT_LISTS

PLAYER = "rmvb_replay"
"""The name of `rmvb replay`'s node."""

SCAN_TYPES = {"sensor_msgs/msg/PointCloud2": PointCloud2, "sensor_msgs/msg/LaserScan": LaserScan}
"""The scan message types whose packages are installed, by type name."""
for _name in POINT_LISTS:
    _package, _, _type = _name.split("/")
    with suppress(ImportError, AttributeError):
        SCAN_TYPES[_name] = getattr(import_module(f"{_package}.msg"), _type)

MAP_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TRANSFORM_QOS = {
    "/tf": QoSProfile(depth=1000),
    "/tf_static": QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}
