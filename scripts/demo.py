"""`make demo`: tracks a simulated crossroads, prints what was tracked and draws it."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from time import monotonic
from types import SimpleNamespace

import numpy as np

from rmvb_ros import Config
from rmvb_ros.core.scan import Scan
from rmvb_ros.evaluation.scenes import junction
from rmvb_ros.frontend.decoding.stamps import stamp_of
from rmvb_ros.frontend.pipeline import Pipeline
from rmvb_ros.io.writers.pictures import picture_output

SCENE = junction()
PATIENCE = 60.0
"""How long to wait in addition to the scene's duration before giving up, s."""


def main(picture):
    try:
        import rclpy  # noqa: F401
        from rmvb_msgs.msg import TrackArray  # noqa: F401
    except ImportError as error:
        print(f"ROS is not available ({error}), so this runs the same pipeline without it.")
        steps = track_without_ros()
    else:
        print(f"Running tracker_node against simulated_sensor for {SCENE.duration:g} s over DDS.")
        steps = track_with_ros()
    print_summary(steps)
    with picture_output(picture) as history:
        for scan, tracks in steps:
            history.add(scan, tracks)
    print(f"Wrote {picture}")


def track_without_ros():
    scans = ((round(scan.time * 1e9), scan.points, scan.doppler) for scan in SCENE.scans())
    results = Pipeline(Config()).track_table(scans)
    return [(result.scan, result.tracks) for result in results]


def track_with_ros():
    """Runs the tracker and the simulated sensor as nodes, and returns each scan with its tracks."""
    import rclpy
    from rmvb_msgs.msg import TrackArray, TrackKindArray
    from sensor_msgs.msg import PointCloud2

    with ExitStack() as stack:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        os.environ["ROS_DOMAIN_ID"] = str(60 + os.getpid() % 40)  # The tests use lower domain ids.
        os.environ["ROS_LOG_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
        rclpy.init()
        stack.callback(rclpy.try_shutdown)
        listener = rclpy.create_node("demo")
        clouds, answers, named = [], [], []
        listener.create_subscription(TrackArray, "tracks", answers.append, 100)
        listener.create_subscription(TrackKindArray, "track_kinds", named.append, 100)
        deadline = monotonic() + SCENE.duration + PATIENCE

        def spin_until(condition):
            while not condition():
                if monotonic() > deadline:
                    sys.exit("The demo timed out: see the nodes' output above.")
                rclpy.spin_once(listener, timeout_sec=0.1)

        start("tracker_node", stack)
        start("simulated_sensor", stack)
        # The simulated sensor starts when it gets its first subscriber, which must be the tracker.
        spin_until(lambda: listener.count_subscribers("points"))
        listener.create_subscription(PointCloud2, "points", clouds.append, 100)
        # Empty clouds come before and after the scene.
        spin_until(lambda: any(cloud.width for cloud in clouds) and not clouds[-1].width)

    points = {stamp_of(cloud.header): as_points(cloud) for cloud in clouds if cloud.width}
    kinds = {stamp_of(each.header): each.kinds for each in named}
    first = min(points)
    return [
        (Scan((stamp - first) * 1e-9, points[stamp]), as_arrays(answer.tracks, kinds[stamp]))
        for answer in answers
        if (stamp := stamp_of(answer.header)) in points and stamp in kinds
    ]


def start(executable, stack):
    process = stack.enter_context(subprocess.Popen([Path(sys.executable).parent / executable]))
    stack.callback(process.terminate)


def as_points(cloud):
    return np.frombuffer(cloud.data, "<f4").reshape(cloud.width, -1)[:, :2]


def as_arrays(tracks, kinds):
    """Converts track messages to the fields of `Tracks` that the summary and the picture need."""

    def vectors(each):
        return np.reshape([(vector.x, vector.y, vector.z) for vector in each], (-1, 3))

    return SimpleNamespace(
        ids=np.array([track.id for track in tracks], int),
        position=vectors(track.pose.pose.position for track in tracks),
        velocity=vectors(track.velocity.twist.linear for track in tracks),
        extent=np.reshape([track.extent for track in tracks], (-1, 3, 3)),
        size=[(track.length, track.width, track.height) for track in tracks],
        kind=np.array([each.kind for each in kinds], str),
        kind_probability=np.array([each.probability for each in kinds]),
    )


def print_summary(steps):
    lives, kinds = {}, {}
    for scan, tracks in steps:
        kinds.update(zip(tracks.ids, tracks.kind, strict=True))
        for id_, size, velocity in zip(tracks.ids, tracks.size, tracks.velocity, strict=True):
            lives.setdefault(id_, []).append((scan.time, *size[:2], np.linalg.norm(velocity)))
    print(f"\n{len(steps)} scans of {len(SCENE.targets)} vehicles gave {len(lives)} tracks:\n")
    print("  id   from s    to s   length m   width m   speed m/s   kind")
    for id_, life in lives.items():
        _, length, width, speed = np.median(life, axis=0)
        first, last = life[0][0], life[-1][0]
        figures = f"{first:8.1f} {last:7.1f} {length:10.1f} {width:9.1f} {speed:11.1f}"
        print(f"{id_:4} {figures}   {kinds[id_]}")
    print()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
