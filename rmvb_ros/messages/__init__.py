"""Tracks as serialised ROS 2 messages, without ROS: bytes for a publisher or a bag.

Building message objects costs several times more than tracking, so whole columns of tracks are
written straight into CDR, the format that ROS 2 sends and stores.
"""

from rmvb_ros.messages.marker_array import MARKER_ARRAY
from rmvb_ros.messages.painter import MarkerPainter, track_colours
from rmvb_ros.messages.track_array import DEFINITIONS, TRACK_ARRAY, encode_tracks

__all__ = [
    "DEFINITIONS",
    "MARKER_ARRAY",
    "TRACK_ARRAY",
    "MarkerPainter",
    "encode_tracks",
    "track_colours",
]
