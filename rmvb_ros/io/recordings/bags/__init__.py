"""Reads ROS 1 and ROS 2 recordings as a stream of messages, in any storage format."""

from rmvb_ros.frontend.decoding.point_lists import POINT_CLOUD
from rmvb_ros.frontend.transforms.pose_topics import TRANSFORMS
from rmvb_ros.io.recordings.bags.reader import Bag, Message

__all__ = ["POINT_CLOUD", "TRANSFORMS", "Bag", "Message"]
