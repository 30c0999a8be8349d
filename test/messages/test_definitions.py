"""Bags of rmvb_msgs must open for ever, so its types may never change."""

from pathlib import Path

import pytest

from rmvb_ros.messages import DEFINITIONS, TRACK_ARRAY

typesys = pytest.importorskip("rosbags.typesys")

MESSAGES = Path(__file__).parents[2] / "rmvb_msgs" / "msg"
TYPE_HASH = "RIHS01_48a8895ed84fd99f23d81f75d354499e4bae2f6d529d7447258e689f922619bc"
"""What rosidl gives for TrackArray. It covers every field of Track too."""


@pytest.mark.parametrize(
    "definitions",
    [DEFINITIONS, {f"rmvb_msgs/msg/{path.stem}": path.read_text() for path in MESSAGES.iterdir()}],
    ids=["embedded in bags", "built by ROS"],
)
def test_the_types_keep_their_hash(definitions):
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    for name, text in definitions.items():
        store.register(typesys.get_types_from_msg(text, name))
    assert store.hash_rihs01(TRACK_ARRAY) == TYPE_HASH
