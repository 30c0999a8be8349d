"""The executables. They import ROS and NumPy late, so that an early Ctrl-C prints no traceback."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rmvb_ros.core.errors import InputError
from rmvb_ros.node.dds import pose_topics_by_udp, room_for_large_clouds

if TYPE_CHECKING:
    from rclpy.node import Node

Running = Callable[[], bool]
"""Returns False after SIGINT or SIGTERM."""

_SIGNALS = signal.SIGINT, signal.SIGTERM
_LONGEST_WAIT = 0.1
"""The longest single wait of the executor, s. Python handles no signal during a wait."""
_GRACE = 1.0
"""The process exits this long after a signal (s), even if it is still working."""


def run_tracker() -> int:
    """`tracker_node`."""
    _prepare_process()
    from rmvb_ros.node.tracker_node import TrackerNode

    return spin(TrackerNode)


def run_lifecycle_tracker() -> int:
    """`lifecycle_tracker_node`."""
    _prepare_process()
    from rmvb_ros.node.lifecycle_node import LifecycleTrackerNode

    return spin(LifecycleTrackerNode)


def run_simulated_sensor() -> int:
    """`simulated_sensor`."""
    _prepare_process()
    from rmvb_ros.node.simulated_sensor import SimulatedSensor

    return spin(SimulatedSensor)


@contextmanager
def ros_session(arguments: list[str]) -> Iterator[Running]:
    """Initialises ROS, and shuts it down at the end of the block.

    rclpy's own signal handlers shut ROS down during a callback, which then raises an exception.
    These handlers only set a flag.
    """
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    received: list[int] = []
    with _cut_short_after_signal(), room_for_large_clouds(pose_topics_by_udp(arguments[1:])):
        for number in _SIGNALS:
            signal.signal(number, lambda caught, _: received.append(caught))
        try:
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(f"ROS did not start: {' '.join(str(error).split())}") from None
        try:
            yield lambda: not received
        finally:
            # Under `ros2 launch`, Ctrl-C comes twice: from the terminal, then from launch.
            for number in _SIGNALS:
                signal.signal(number, signal.SIG_IGN)
            rclpy.shutdown()


@contextmanager
def _cut_short_after_signal() -> Iterator[None]:
    """Exits the process if the block is still running `_GRACE` seconds after a signal.

    This needs a thread: Python runs no handler during a long call into C, and a busy main thread
    can miss a signal that one of ROS's threads received.
    """
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    finished = threading.Event()

    def watch() -> None:
        with reader:
            if reader.recv(1) and not finished.wait(_GRACE):
                _exit_now()

    threading.Thread(target=watch, daemon=True).start()
    previous = signal.set_wakeup_fd(writer.fileno())
    try:
        yield
    finally:
        finished.set()
        signal.set_wakeup_fd(previous)
        writer.close()


def _exit_now(*_: object) -> None:
    os._exit(0)


def _prepare_process() -> None:
    for number in _SIGNALS:
        signal.signal(number, _exit_now)
    # The matrices are small, so more threads would only take cores from the rest of the robot.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A discovery server tells a plain client only about the topics that the client already uses.
    # The node would then not find a tf or odometry topic in a namespace.
    os.environ.setdefault("ROS_SUPER_CLIENT", "TRUE")


def spin(make_node: Callable[[], Node]) -> int:
    """Runs a node until SIGINT or SIGTERM, and returns the exit status."""
    from rclpy.executors import SingleThreadedExecutor

    try:
        with ros_session(sys.argv) as running:
            node = make_node()
            executor = SingleThreadedExecutor()
            executor.add_node(node)
            while running():
                executor.spin_once(timeout_sec=_LONGEST_WAIT)
            executor.shutdown()
            node.destroy_node()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0
