"""ROS 1 and ROS 2 recordings, read as a stream whatever their container."""

from rmvb_ros.recordings.bags.reader import Bag, Message
from rmvb_ros.recordings.bags.storage import Topic
from rmvb_ros.recordings.bags.types import LASER_SCAN, POINT_CLOUD, TRANSFORMS

__all__ = ["LASER_SCAN", "POINT_CLOUD", "TRANSFORMS", "Bag", "Message", "Topic"]
