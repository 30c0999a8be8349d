"""Zones, lines, a map and a mounting in the real node."""

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.serialization import deserialize_message, serialize_message
from rmvb_msgs.msg import Counts
from ros_harness import EPOCH, PERIOD, car_cloud, car_points, centre, cloud, executable
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from rmvb_ros.cli.main import main as rmvb
from rmvb_ros.node.topics import TRANSFORM_QOS

SCANS = 25
PARAMETERS = """
sensor.mounting: [0, 10, 3, 0, 0, 0]
map.topic: /map
input.queue_size: 1000
lines.gate.points: [16, 30, 16, -30]
zones.bay.polygon: [13, 0, 18, 0, 18, 30, 13, 30]
"""


def south():
    """A map that covers y = -30 to 0."""
    grid = OccupancyGrid(data=[100] * 1500)
    grid.header.frame_id, grid.info.origin.position.y = "base_link", -30.0
    grid.info.width, grid.info.height, grid.info.resolution = 50, 30, 1.0
    return grid


def test_counts_over_dds_equal_those_offline(robot, tmp_path):
    rosbag2 = pytest.importorskip("rosbags.rosbag2")
    from rmvb_ros.io.recordings.bags import Bag
    from rmvb_ros.io.recordings.bags.types import typestore

    bag, params = tmp_path / "bag", tmp_path / "counter.yaml"
    params.write_text(PARAMETERS)
    with rosbag2.Writer(bag, version=8) as writer:
        maps, points = (
            writer.add_connection(topic, kind, typestore=typestore())
            for topic, kind in (
                ("/map", "nav_msgs/msg/OccupancyGrid"),
                ("/points", "sensor_msgs/msg/PointCloud2"),
            )
        )
        writer.write(maps, EPOCH - PERIOD, serialize_message(south()))
        for scan in range(SCANS):
            cars = np.vstack([car_points(scan) - (0, y, 0) for y in (0, 8, 25)])
            stamp = EPOCH + scan * PERIOD
            writer.write(points, stamp, serialize_message(cloud(cars, stamp, "radar")))

    counts = robot.listen(Counts, "/counts")
    links = robot.listen(TFMessage, "/tf_static", TRANSFORM_QOS["/tf_static"])
    robot.start_tracker(params_file=params, use_sim_time=True)
    robot.run(executable("rmvb"), "replay", bag, "--rate", 2)
    assert rmvb(["track", str(bag), "--params", str(params), "-o", str(tmp_path / "out")]) == 0
    offline = [
        deserialize_message(m.data, Counts) for m in Bag(tmp_path / "out").messages(["/counts"])
    ]
    robot.wait_until(lambda: len(counts) == SCANS and links)
    assert counts == offline
    assert max(each.zones[0].occupancy.total for each in counts) == 2
    forward = counts[-1].lines[0].forward
    assert (forward.total, forward.kinds, list(forward.counts)) == (2, ["car"], [2])
    (link,) = links[0].transforms
    assert (link.child_frame_id, link.transform.translation.z) == ("radar", 3)


def test_places_change_while_it_runs(robot):
    counts, drawn = robot.listen(Counts, "/counts"), robot.listen(MarkerArray, "/places")
    tracker = robot.start_tracker(fixed_frame="odom", map__topic="map")
    scans = map(car_cloud, range(99))

    def change(name, value):
        asked = [Parameter(name, value=value).to_parameter_msg()]
        return robot.call(SetParameters, "/tracker_node/set_parameters", parameters=asked).results[
            0
        ]

    def counts_after(count):
        last = tracker.track(next(scans) for _ in range(count))[-1]
        return robot.wait_until(lambda: [c for c in counts if c.header == last.header])[0]

    assert counts_after(5).zones == []
    assert change("zones.bay.polygon", [0, 0, 30, 0, 30, 9]).successful
    assert change("zones.bay.polygon", [0.0, 0.0, 30.0, 0.0, 30.0, 9.0, 0.0, 9.0]).successful
    assert change("lines.gate.points", "[14, 9, 14, 0.5]").successful
    assert "crosses" in change("zones.bay.polygon", [0, 0, 1, 1, 1, 0, 0, 1]).reason
    now = counts_after(9)
    assert (now.zones[0].occupancy.total, now.lines[0].forward.total) == (1, 1)
    label = "gate\n1_forward\n0_backward"
    robot.wait_until(lambda: drawn and label in [marker.text for marker in drawn[-1].markers])

    assert change("zones.bay.polygon", "").successful
    assert robot.call(Trigger, "/tracker_node/reset_counts").success
    now = counts_after(1)
    assert (now.zones, now.lines[0].forward.total) == ([], 0)
    assert tracker.tracks[-1].tracks[0].id == 1

    # This publisher is volatile, so late subscribers get no earlier message.
    grid, maps = south(), robot.publisher(OccupancyGrid, "/map", 1)
    grid.header.frame_id = "odom"
    robot.wait_until(
        lambda: maps.publish(grid) or (counts_after(1) and "is a map" in tracker.process.log)
    )
    both = (np.vstack([car_points(scan), car_points(scan) - (0, 25, 0)]) for scan in range(6))
    last = tracker.track(cloud(p, EPOCH + (100 + n) * PERIOD) for n, p in enumerate(both))[-1]
    assert [round(centre(track)[1]) for track in last.tracks] == [5]
