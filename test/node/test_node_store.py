"""The real node's events and store, and the commands of docs/counting.md."""

import csv
import re
import shlex
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rmvb_msgs.msg import CountEvent, Counts
from ros_harness import EPOCH, car_cloud
from std_srvs.srv import Trigger

from rmvb_ros.cli.main import main as rmvb

MANUAL = Path(__file__).parents[2] / "docs" / "counting.md"
PARAMETERS = """
fixed_frame: odom
counting.database: counts.sqlite
lines.gate.points: [14, 9, 14, 0]
zones.bay.polygon: [12, 0, 25, 0, 25, 9, 12, 9]
"""


def query(path, text):
    with closing(sqlite3.connect(path)) as database:
        return [row[0] for row in database.execute(text)]


def stored(path):
    return query(path, "SELECT event FROM events")


def wait_for_store(robot, level):
    arrays = robot.listen(DiagnosticArray, "/diagnostics")
    statuses = lambda: (status for array in arrays for status in array.status)  # noqa: E731
    wanted = "/tracker_node: store", bytes([level])
    return robot.wait_until(lambda: [s for s in statuses() if (s.name, s.level) == wanted])[0]


def totals_after(tracker, counts, scans, start=EPOCH):
    """The zone's entries and occupancy, and the line's crossings."""
    last = tracker.track(car_cloud(scan, start=start) for scan in scans)[-1]
    (now,) = tracker.robot.wait_until(lambda: [c for c in counts if c.header == last.header])
    return now.zones[0].entered.total, now.zones[0].occupancy.total, now.lines[0].forward.total


def test_counts_outlast_a_kill_and_a_locked_store(robot, tmp_path, capsys):
    (params := tmp_path / "counter.yaml").write_text(PARAMETERS)
    path = tmp_path / "counts.sqlite"
    counts, events = robot.listen(Counts, "/counts"), robot.listen(CountEvent, "/count_events")
    tracker = robot.start_tracker(params_file=params)
    assert totals_after(tracker, counts, range(13)) == (1, 1, 1)
    robot.wait_until(lambda: len(events) == 2 and stored(path) == ["entered", "forward"])
    crossing = events[1]
    assert (crossing.name, crossing.kind, crossing.header.frame_id) == ("gate", "car", "odom")
    measures = crossing.x, crossing.y, crossing.speed, crossing.length
    assert measures == pytest.approx((14, 5, 5, 4.5), rel=0.1)
    tracker.process.popen.kill()
    tracker.process.popen.wait()

    # The car is still in the zone, and just past the line.
    tracker = robot.start_tracker(params_file=params)
    assert totals_after(tracker, counts, range(13, 20)) == (1, 1, 1)
    robot.wait_until(lambda: stored(path) == ["entered", "forward", "inside"])

    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        tracker.reset()
        assert totals_after(tracker, counts, range(13), EPOCH + 7200 * 10**9) == (2, 1, 2)
        assert "database is locked" in wait_for_store(robot, 2).message
        tracker.wait_for_log("database is locked")
    wait_for_store(robot, 0)
    robot.wait_until(lambda: stored(path)[3:] == ["left", "entered", "forward"])

    assert robot.call(Trigger, "/tracker_node/reset_counts").success
    robot.wait_until(lambda: query(path, "SELECT is_current FROM places") == [0, 0])
    assert rmvb(["report", str(path), "-o", "-", "--timezone", "UTC"]) == 0
    rows = csv.DictReader(capsys.readouterr().out.split())
    found = [r["count"] for r in rows if r["kind"] == "all" and r["direction"] != "backward"]
    assert found == ["1", "", "1"] * 2

    tracker.process.stop()
    assert not Path(f"{path}-wal").exists()  # The database is complete without its WAL file.


def test_the_manual_leads_to_a_pdf(robot, tmp_path, monkeypatch):
    """`ros2` and `launch` may be absent, so the test makes the calls that those commands make."""
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(yaml|bash|sql)\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    Path("counter.yaml").write_text(blocks[0][1])
    script = "".join(text for language, text in blocks if language == "bash")
    for line in script.splitlines():
        match shlex.split(line, comments=True):
            case ["ros2", "launch", "rmvb_ros", "tracker.launch.py", *arguments]:
                given = dict(each.split(":=") for each in arguments)
                remap = "-r", f"points:={given['points']}"
                tracker = robot.start_tracker(*remap, params_file=given["params_file"])
                clouds = map(car_cloud, range(99), ["lidar"] * 99)
                robot.wait_until(lambda: tracker.points.publish(next(clouds)) or tracker.tracks)  # noqa: B023
                robot.wait_until(lambda: query("counts.sqlite", "SELECT 1 FROM coverage"))
            case ["ros2", "topic", "echo", topic, kind]:
                assert robot.node.get_publishers_info_by_topic(topic)[0].topic_type == kind
            case ["ros2", "param", "set", node, name, value]:
                asked = [Parameter(name, value=value.strip('"')).to_parameter_msg()]
                answer = robot.call(SetParameters, f"{node}/set_parameters", parameters=asked)
                assert answer.results[0].successful
            case ["ros2", "service", "call", service, "std_srvs/srv/Trigger"]:
                assert robot.call(Trigger, service).success
            case ["rmvb", *arguments]:
                assert rmvb(arguments) == 0
            case _:
                pytest.fail(f"cannot run {line}")
    assert [Path(name).read_bytes()[:4] for name in ("survey.pdf", "road.pdf")] == [b"%PDF"] * 2
    (example,) = (text for language, text in blocks if language == "sql")
    assert len(query("road.sqlite", example)) == 8
