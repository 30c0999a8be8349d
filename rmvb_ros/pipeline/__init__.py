"""Turns messages into tracks, in the same way for the node and for recordings. It needs no ROS."""

from rmvb_ros.pipeline.faults import Fault
from rmvb_ros.pipeline.notices import Drop, Notify
from rmvb_ros.pipeline.pipeline import Pipeline
from rmvb_ros.result import Result

__all__ = ["Drop", "Fault", "Notify", "Pipeline", "Result"]
