"""These tests run the real executables over real DDS, on loopback and in a domain of their own."""

import os

import pytest

ROS_MODULES = ("rclpy", "rmvb_msgs.msg", "tf2_msgs.msg")


class RosModule(pytest.Module):
    """Skips, visibly, where ROS is absent. CI may not skip, so there the import fails."""

    def collect(self):
        if not os.environ.get("CI"):
            for name in ROS_MODULES:
                pytest.importorskip(name, reason=f"{name} is missing: see `make setup`")
            import rmvb_msgs.msg

            if not hasattr(rmvb_msgs.msg, "Track"):  # The folder of .msg files imports too.
                pytest.skip("rmvb_msgs is not built: see `make setup`")
        return super().collect()


def pytest_pycollect_makemodule(module_path, parent):
    return RosModule.from_parent(parent, path=module_path)


@pytest.fixture(scope="session")
def ros(tmp_path_factory):
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        if os.environ.get("ROS_DISTRO") == "humble":
            patch.setenv("ROS_LOCALHOST_ONLY", "1")
        worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
        patch.setenv("ROS_DOMAIN_ID", str(20 + (os.getppid() + worker) % 80))
        patch.setenv("ROS_LOG_DIR", str(tmp_path_factory.mktemp("ros_log")))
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
    """For a module whose tests take turns at one tracker, which is slow to start."""
    from ros_harness import Robot

    with Robot(tmp_path_factory.mktemp("robot")) as robot:
        yield robot
