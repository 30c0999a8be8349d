"""Serialises tracks as ROS 2 messages for a publisher or a bag. It does not need ROS.

Building message objects takes several times longer than tracking. So the arrays of all tracks are
written directly as CDR, the format that ROS 2 sends and stores.
"""

from rmvb_ros.messages.definitions import DEFINITIONS, KIND_ARRAY, TRACK_ARRAY
from rmvb_ros.messages.marker_array import MARKER_ARRAY
from rmvb_ros.messages.painter import MarkerPainter, track_colours, track_labels
from rmvb_ros.messages.track_array import encode_kinds, encode_tracks

__all__ = [
    "DEFINITIONS",
    "KIND_ARRAY",
    "MARKER_ARRAY",
    "TRACK_ARRAY",
    "MarkerPainter",
    "encode_kinds",
    "encode_tracks",
    "track_colours",
    "track_labels",
]
