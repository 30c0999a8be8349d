"""What the tracker and the bag player agree on."""

from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan, PointCloud2

SCAN_TYPES = {"sensor_msgs/msg/PointCloud2": PointCloud2, "sensor_msgs/msg/LaserScan": LaserScan}

TRANSFORM_QOS = {
    "/tf": QoSProfile(depth=1000),
    "/tf_static": QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}
