"""Chooses a sensor's TF and odometry topics, when several robots share a bag or a network."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from rmvb_ros.config.schema import Input

TRANSFORMS = "tf2_msgs/msg/TFMessage"
ODOMETRY = "nav_msgs/msg/Odometry"
NO_TOPIC = "none"
_KINDS = "tf", "tf_static"


def pose_topics(types: Mapping[str, str], scans: Collection[str], config: Input) -> list[str]:
    """The tf, tf_static and Odometry topics of a recording, given each topic's type."""
    trees = [name for name, kind in types.items() if kind == TRANSFORMS and is_tree(name)]
    # If the recording has only one robot, use its TF topics in whatever namespace they are.
    is_one_robot = len(set(map(_leaf, trees))) == len(trees) and not config.tf_namespace
    chosen = sorted(trees) if is_one_robot else transform_topics(trees, scans, config)
    odometry = [name for name, kind in types.items() if kind == ODOMETRY]
    return chosen + odometry_topics(odometry, set(trees).difference(chosen), scans, config)


def transform_topics(
    trees: Collection[str], scan_topics: Iterable[str], config: Input
) -> list[str]:
    """The tf and tf_static topics in the deepest namespace that contains each scan topic."""
    chosen = set()
    for topic in [f"{config.tf_namespace}/tf"] if config.tf_namespace else scan_topics:
        for kind in _KINDS:
            around = [name for name in trees if _leaf(name) == kind and _encloses(name, topic)]
            chosen.update(sorted(around, key=lambda name: len(_namespace(name)))[-1:])
    return sorted(chosen)


def odometry_topics(
    found: Collection[str], other_trees: Iterable[str], scan_topics: Collection[str], config: Input
) -> list[str]:
    """The odometry topics whose namespace is closest to that of the scans.

    Topics in the namespace of another robot's tf topics are excluded.
    """
    if config.odometry_topic:
        wanted = _words(config.odometry_topic)
        return [name for name in found if wanted != [NO_TOPIC] and _words(name) == wanted]
    others = [tree for tree in other_trees if _namespace(tree)]
    ours = [name for name in found if not any(_encloses(tree, name) for tree in others)]
    scans = [f"{config.tf_namespace}/tf"] if config.tf_namespace else scan_topics
    nearness = {name: max((_shared(name, scan) for scan in scans), default=0) for name in ours}
    return sorted(name for name in ours if nearness[name] == max(nearness.values()))


def is_tree(topic: str) -> bool:
    """Whether the topic is `tf` or `tf_static`, in any namespace."""
    return _leaf(topic) in _KINDS


def is_static(topic: str) -> bool:
    return _leaf(topic) == "tf_static"


def _words(topic: str) -> list[str]:
    return [word for word in topic.split("/") if word]


def _leaf(topic: str) -> str:
    return topic.rpartition("/")[2]


def _namespace(topic: str) -> list[str]:
    return _words(topic)[:-1]


def _encloses(tree: str, topic: str) -> bool:
    return _shared(tree, topic) == len(_namespace(tree))


def _shared(one: str, other: str) -> int:
    """The depth of the namespace that holds both topics."""
    same = [a == b for a, b in zip(_namespace(one), _namespace(other), strict=False)]
    return [*same, False].index(False)
