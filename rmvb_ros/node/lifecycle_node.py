"""The tracker as a managed node. All tracking logic is in `TrackerNode`."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn
from rosgraph_msgs.msg import Clock

from rmvb_ros.core.errors import InputError
from rmvb_ros.node.tracker_node import TrackerNode

_HEARTBEAT_PERIOD = 0.1
"""The period of the bond's heartbeat in s, as in Nav2's servers."""
_NO_TIMEOUT = 1e8
"""s. As in Nav2, a bond times out only on the manager's side."""


class LifecycleTrackerNode(LifecycleNodeMixin, TrackerNode):
    """Reads parameters and creates publishers at `configure`, and subscribes at `activate`."""

    def __init__(self, **options: Any) -> None:
        TrackerNode.__init__(self, **options)
        LifecycleNodeMixin.__init__(self)
        # What `cleanup` and `deactivate` have to undo.
        self._configured = ExitStack()
        self._active = ExitStack()
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state, service.callback)

    def start(self) -> None:
        self.get_logger().info("Waiting for the transitions `configure` and `activate`")

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._enter(self._configured, self._configure)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._enter(self._active, self._activate)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._active.close()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._active.close()
        self._configured.close()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        self._active.close()  # Tells the subscribers and the lifecycle manager.
        TrackerNode.destroy_node(self)

    def _configure(self) -> None:
        self._configured.callback(self.unload_parameters)
        self._configured.callback(self._files.close)
        self.create_outputs()
        self._stop_timers()

    def _activate(self) -> None:
        self._active.callback(self._stop_timers)
        for timer in self.timers:
            timer.reset()
        self.create_inputs()
        # At deactivation, clear the subscribers' tracks, and restart the drop counts with the
        # monitor.
        self._active.callback(self._pipeline.drops.clear)
        self._active.callback(self._reset, after_fault=False)
        try:
            from bondpy.bondpy import Bond
        except ImportError:
            self.get_logger().info("bondpy is not installed, so Nav2 needs bond_timeout: 0.0")
            return
        bond = Bond(self, "bond", self.get_name())
        bond.heartbeat_period = _HEARTBEAT_PERIOD
        bond.connect_timeout = _NO_TIMEOUT
        bond.start()
        # All Nav2 nodes share this topic. Reading it would use a third of a core, and the manager
        # needs only this node's heartbeats.
        self.destroy_subscription(bond.sub)
        # `shutdown` leaves unused entities in the node. `_destroy_all_but` removes them afterwards.
        self._active.callback(bond.shutdown)

    def _stop_timers(self) -> None:
        for timer in self.timers:
            timer.cancel()

    def _enter(self, undo: ExitStack, step: Callable[[], None]) -> TransitionCallbackReturn:
        """Runs `step`, and adds a callback to `undo` that destroys the step's new ROS entities.

        If the step fails, they are destroyed immediately.
        """
        undo.callback(self._destroy_all_but, set(self._entities()))
        try:
            step()
        except Exception as error:  # rclpy would hide the cause.
            is_expected = isinstance(error, InputError)
            self.get_logger().error(str(error) if is_expected else traceback.format_exc())
            undo.close()
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def _entities(self) -> dict[Any, Callable[[Any], bool]]:
        """Each of the node's ROS entities, with the method that destroys it."""
        # rclpy subscribes to /clock whenever use_sim_time is set, and owns that subscription.
        subscriptions = (each for each in self.subscriptions if each.msg_type is not Clock)
        return {
            **dict.fromkeys(subscriptions, self.destroy_subscription),
            **dict.fromkeys(self.publishers, self.destroy_publisher),
            **dict.fromkeys(self.services, self.destroy_service),
            **dict.fromkeys(self.timers, self.destroy_timer),
            **dict.fromkeys(self.guards, self.destroy_guard_condition),
        }

    def _destroy_all_but(self, kept: set[Any]) -> None:
        for entity, destroy in self._entities().items():
            if entity not in kept:
                destroy(entity)

    def _change_state(self, change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        """Refuses a transition that is invalid in this state.

        In Jazzy, rclpy would crash the node.
        """
        try:
            return change(request, response)
        except RuntimeError as error:
            self.get_logger().warning(f"Refused a transition: {error}")
            return response
