"""Reads ROS 1 and ROS 2 recordings as a stream of messages, in any storage format."""

from rmvb_ros.frontend.transforms.pose_topics import TRANSFORMS
from rmvb_ros.io.recordings.bags.reader import Bag, Message
from rmvb_ros.io.recordings.bags.storage import Topic
from rmvb_ros.io.recordings.bags.types import LASER_SCAN, POINT_CLOUD

__all__ = ["LASER_SCAN", "POINT_CLOUD", "TRANSFORMS", "Bag", "Message", "Topic"]
