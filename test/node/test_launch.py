"""The launch file, under launch_testing. It needs a ROS installation with this package built."""

import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch_testing.actions", reason="only a ROS installation has launch")

import rclpy
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing import post_shutdown_test
from launch_testing.actions import ReadyToTest
from launch_testing.asserts import assertExitCodes
from rcl_interfaces.srv import GetParameters
from rmvb_msgs.msg import TrackArray
from ros_harness import Robot, isolate

ROOT = Path(__file__).parents[2]
ARGUMENTS = {
    "demo": "true",
    "namespace": "front",
    "points": "/radar/cloud",
    "params_file": str(ROOT / "config" / "tracker.yaml"),
    "scheme": "dbscan",
}


@pytest.mark.launch_test
def generate_test_description():
    isolate()
    source = PythonLaunchDescriptionSource(str(ROOT / "launch" / "tracker.launch.py"))
    included = IncludeLaunchDescription(source, launch_arguments=ARGUMENTS.items())
    return LaunchDescription([included, ReadyToTest()])


class TestRunning(unittest.TestCase):
    def test_the_demo_is_tracked_with_the_given_arguments(self):
        rclpy.init(args=[])
        self.addCleanup(rclpy.shutdown)
        with Robot(folder=None) as robot:
            arrays = robot.listen(TrackArray, "/front/tracks")
            robot.wait_until(lambda: any(array.tracks for array in arrays))
            assert robot.node.count_publishers("/radar/cloud") == 1
            response = robot.call(
                GetParameters, "/front/tracker_node/get_parameters", names=["scheme", "params_file"]
            )
        values = [value.string_value for value in response.values]
        assert values == [ARGUMENTS["scheme"], ARGUMENTS["params_file"]]


@post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_process_ends_cleanly(self, proc_info):
        assertExitCodes(proc_info)
