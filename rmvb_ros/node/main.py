"""The executables. They load ROS and NumPy late, so that an early Ctrl-C is quiet too."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rmvb_ros.errors import InputError
from rmvb_ros.node.dds import room_for_large_clouds

if TYPE_CHECKING:
    from rclpy.node import Node

Running = Callable[[], bool]
"""False once SIGINT or SIGTERM has come."""

_SIGNALS = signal.SIGINT, signal.SIGTERM
_LONGEST_WAIT = 0.1
"""Python handles no signal while rclpy waits, s."""
_GRACE = 1.0
"""After a signal, work in hand that takes longer than this is cut short, s."""


def run_tracker() -> int:
    """`tracker_node`."""
    _prepare_process()
    from rmvb_ros.node.tracker_node import TrackerNode

    return spin(TrackerNode)


def run_simulated_sensor() -> int:
    """`simulated_sensor`."""
    _prepare_process()
    from rmvb_ros.node.simulated_sensor import SimulatedSensor

    return spin(SimulatedSensor)


@contextmanager
def ros_session(arguments: list[str]) -> Iterator[Running]:
    """Starts ROS, and leaves it in good order.

    rclpy's own signal handlers shut ROS down under whatever is running, which then raises.
    These only take note.
    """
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    received: list[int] = []
    with _cut_short_after_signal(), room_for_large_clouds(arguments[1:]):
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
    """Ends the process if the block outlasts a signal by `_GRACE`.

    That takes a thread. Python runs no handler during a long call into C, and while it is busy
    it can overlook a signal that one of ROS's threads caught.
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


def spin(make_node: Callable[[], Node]) -> int:
    """Runs a node until SIGINT or SIGTERM, and gives the exit status."""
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
