"""The types of rmvb_msgs must never change, so that recorded bags can always be read."""

from pathlib import Path

import pytest

from rmvb_ros.messages import DEFINITIONS

typesys = pytest.importorskip("rosbags.typesys")

MESSAGES = Path(__file__).parents[2] / "rmvb_msgs" / "msg"
HASHES = {
    "rmvb_msgs/msg/TrackArray": "48a8895ed84fd99f23d81f75d354499e4bae2f6d529d7447258e689f922619bc",
    "rmvb_msgs/msg/TrackKindArray": (
        "e2a385e2f827dceefa6f7b60d1ead82501c99810fef6ae04acacd18eaae84240"
    ),
    "rmvb_msgs/msg/Counts": "ff9be611447c0050542ed9b4d33b3ee2357aad5a97452784d0daaea3aef486e9",
    "vision_msgs/msg/Detection3DArray": (
        "793f5eab9595ac1c0da07873cc859db42eae51f0ee76056db8562515d830e018"
    ),
    "autoware_perception_msgs/msg/TrackedObjects": (
        "3559bd4e62ce8a4d96e32720c02bbe656cc090bb2b3f3f91f52a7c3ab095417a"
    ),
}
"""Each hash also covers the nested types. The last two come from those packages' own .msg files."""
BUILT = {f"rmvb_msgs/msg/{path.stem}": path.read_text() for path in MESSAGES.iterdir()}


@pytest.mark.parametrize(
    "definitions", [DEFINITIONS, DEFINITIONS | BUILT], ids=["embedded in bags", "built by ROS"]
)
def test_the_types_keep_their_hash(definitions):
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    for name, text in definitions.items():
        store.register(typesys.get_types_from_msg(text, name))
    assert {name: store.hash_rihs01(name).removeprefix("RIHS01_") for name in HASHES} == HASHES


def test_the_type_that_only_the_node_publishes_keeps_its_hash():
    store, name = typesys.get_typestore(typesys.Stores.ROS2_JAZZY), "rmvb_msgs/msg/CountEvent"
    store.register(typesys.get_types_from_msg(BUILT[name], name))
    expected = "19c5a1a295f09de59ffb78fb350eec8dc5a0e5c76e9f6113120aa9b9efdf1e50"
    assert store.hash_rihs01(name) == f"RIHS01_{expected}"
