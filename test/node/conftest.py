"""These tests run the real executables over real DDS, on loopback and in a domain of their own."""

import os

import pytest

ROS_MODULES = ("rclpy", "rmvb_msgs.msg", "tf2_msgs.msg")


class RosModule(pytest.Module):
    """Skips these tests with a reason if ROS is missing. In CI the import fails instead."""

    def collect(self):
        if not os.environ.get("CI"):
            for name in ROS_MODULES:
                pytest.importorskip(name, reason=f"{name} is missing: see `make setup`")
            import rmvb_msgs.msg

            # Python can also import the source folder of .msg files.
            if not hasattr(rmvb_msgs.msg, "Track"):
                pytest.skip("rmvb_msgs is not built: see `make setup`")
        return super().collect()


def pytest_pycollect_makemodule(module_path, parent):
    if module_path.name == "test_launch.py":
        return None  # launch_testing collects this file, which has its own skip.
    return RosModule.from_parent(parent, path=module_path)


@pytest.fixture(scope="session")
def ros():
    import rclpy
    from rclpy.signals import SignalHandlerOptions
    from ros_harness import isolate

    isolate()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    yield
    rclpy.shutdown()


@pytest.fixture
def robot(ros, tmp_path):
    from ros_harness import Robot

    with Robot(tmp_path) as robot:
        yield robot


@pytest.fixture(scope="module")
def shared_robot(ros, tmp_path_factory):
    """A robot that a module's tests share, because a tracker is slow to start."""
    from ros_harness import Robot

    with Robot(tmp_path_factory.mktemp("robot")) as robot:
        yield robot


@pytest.fixture(scope="module")
def running(shared_robot):
    """The shared tracker. A module may override this fixture to start it differently."""
    return shared_robot.start_tracker()


@pytest.fixture
def tracker(running):
    running.reset()
    return running
