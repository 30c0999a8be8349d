"""The managed node's transitions, over DDS, while a sensor keeps publishing."""

import csv
from itertools import count

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rmvb_msgs.msg import Counts, TrackArray
from ros_harness import EPOCH, PERIOD, car_cloud, executable, nanoseconds
from sensor_msgs.msg import PointCloud2


class Managed:
    """A `lifecycle_tracker_node`, and a sensor that publishes a car's cloud at 20 Hz."""

    def __init__(self, robot, *parameters):
        self.robot, self.scan = robot, 0
        words = [word for each in parameters for word in ("-p", each)]
        self.process = robot.run(executable("lifecycle_tracker_node"), "--ros-args", *words)
        self.tracks = robot.listen(TrackArray, "/tracks")
        self.counts = robot.listen(Counts, "/counts")
        self.diagnostics = robot.listen(DiagnosticArray, "/diagnostics")
        self.points = robot.node.create_publisher(PointCloud2, "/points", 100)
        self._scans = count()
        robot.node.create_timer(0.05, self._publish)

    def _publish(self):
        self.scan = next(self._scans)
        self.points.publish(car_cloud(self.scan))

    def change(self, label="", number=0):
        """Whether the transition succeeded, and the state after it."""
        transition = Transition(label=label, id=number)
        answer = self.robot.call(ChangeState, "/tracker_node/change_state", transition=transition)
        return answer.success, self.robot.call(
            GetState, "/tracker_node/get_state"
        ).current_state.label

    def set(self, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        answer = self.robot.call(
            SetParameters, "/tracker_node/set_parameters", parameters=parameters
        )
        return answer.results[0]

    def get(self, name):
        return self.robot.call(GetParameters, "/tracker_node/get_parameters", names=[name]).values[
            0
        ]

    def wait_for_track(self):
        return self.robot.wait_until(lambda: self.tracks and self.tracks[-1].tracks)[0]

    def assert_silent(self, scans=5):
        """Asserts that the node has no subscription, and publishes nothing during `scans` scans."""
        self.robot.wait_until(lambda: not self.points.get_subscription_count())
        self.robot.catch_up()
        for messages in (self.tracks, self.counts, self.diagnostics):
            messages.clear()
        last = self.scan + scans
        self.robot.wait_until(lambda: self.scan >= last)
        assert not (self.tracks or self.counts or self.diagnostics)


def test_each_transition(robot, tmp_path):
    files = f"output.file:={tmp_path}/tracks.csv", f"counting.database:={tmp_path}/counts.sqlite"
    node = Managed(robot, "gating.threshold:=-1.0", "lines.gate.points:=[0.0,0.0,0.0,1.0]", *files)

    assert node.change("configure") == (False, "unconfigured")
    assert "gating.threshold must be a number from" in node.process.log
    assert "the nearest is gating.threshold" in node.set("gating.treshold", 4).reason
    assert node.set("gating.threshold", 4).successful
    assert node.set("map.topic", "not a topic").successful
    assert node.change("configure") == (False, "unconfigured")
    assert "'not a topic' is not a valid topic name" in node.process.log
    assert node.set("map.topic", "").successful
    # Nav2's lifecycle manager requests transitions by number, and may request an invalid one.
    assert node.change(number=Transition.TRANSITION_ACTIVATE) == (False, "unconfigured")
    node.assert_silent()

    assert node.change("configure") == (True, "inactive")
    assert node.get("gating.threshold").double_value == 4
    robot.wait_until(lambda: robot.node.count_publishers("/tracks"))
    node.assert_silent()

    assert node.change("activate") == (True, "active")
    first = node.wait_for_track()
    robot.wait_until(lambda: node.counts and node.diagnostics)

    assert node.change("deactivate") == (True, "inactive")
    robot.wait_until(lambda: not node.tracks[-1].tracks)  # Subscribers get an empty list.
    node.assert_silent(scans=25)  # This is longer than the period of the diagnostics.
    assert node.set("gating.threshold", 5).successful
    assert not node.set("fixed_frame", "odom").successful

    last_ignored = node.scan
    assert node.change("activate") == (True, "active")
    second = node.wait_for_track()
    assert second.id > first.id
    assert nanoseconds(node.tracks[0].header) >= EPOCH + last_ignored * PERIOD

    assert node.change("deactivate") == (True, "inactive")
    assert node.change("cleanup") == (True, "unconfigured")
    robot.wait_until(lambda: not robot.node.count_publishers("/tracks"))
    node.assert_silent()
    with (tmp_path / "tracks.csv").open() as file:
        assert {int(row["id"]) for row in csv.DictReader(file)} == {first.id, second.id}

    assert node.set("fixed_frame", "odom").successful
    assert node.change("configure") == (True, "inactive")
    assert node.get("fixed_frame").string_value == "odom"
    assert node.get("gating.threshold").double_value == 5
    assert node.change("activate") == (True, "active")
    node.wait_for_track()
    # The first store was closed, or it would still be locked.
    statuses = lambda: [each.status[0].message for each in node.diagnostics]  # noqa: E731
    robot.wait_until(lambda: "Storing the counts" in statuses())

    assert node.change("shutdown") == (True, "finalized")
    robot.wait_until(lambda: not robot.node.count_publishers("/tracks"))
    node.assert_silent()
    node.process.stop()
    assert node.process.popen.returncode == 0


def test_it_keeps_a_bond_while_it_is_active(robot):
    bondpy = pytest.importorskip("bondpy.bondpy", reason="only a ROS installation has bondpy")
    node, events = Managed(robot), []
    assert node.change("configure") == (True, "inactive")
    for _ in range(2):
        events.clear()
        assert node.change("activate") == (True, "active")
        bond = bondpy.Bond(robot.node, "bond", "tracker_node")
        bond.set_formed_callback(lambda: events.append("formed"))
        bond.set_broken_callback(lambda: events.append("broken"))
        bond.start()
        robot.wait_until(lambda: events)
        node.wait_for_track()
        assert events == ["formed"]
        # The node itself does not read the topic, which is busy under Nav2.
        robot.wait_until(lambda: robot.node.count_subscribers("/bond") == 1)
        assert node.change("deactivate") == (True, "inactive")
        # The last message may be lost in bondpy's queue of one, but the heartbeats must stop.
        robot.wait_until(lambda: robot.node.count_publishers("/bond") == 1)
        bond.shutdown()
        # bondpy leaves these in the node, where they would make the executor raise an exception.
        robot.node.destroy_subscription(bond.sub)
        robot.node.destroy_publisher(bond.pub)
