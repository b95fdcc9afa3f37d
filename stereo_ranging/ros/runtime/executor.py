"""The executor of our own processes. The nodes work in any other, but cost more CPU time there.

rclpy's executors wake for each message, and spend more on that than most stages do on a frame. This one
wakes only for what starts a frame, and then takes all that has come. It alone uses rclpy's private names.
"""

from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from threading import get_ident
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl import implementation_singleton

from stereo_ranging.ros.runtime.link import HAS_MESSAGE_INFO
from stereo_ranging.ros.runtime.stage_node import StageNode

_KNOWN_RCLPY = range(3, 10)
"""The major versions from Humble's to Kilted's."""
_MAX_ROUNDS = 100
"""A topic that outruns us must not keep the timers from running."""
_UNTIL_READY = -1
_BINDINGS: Any = implementation_singleton.rclpy_implementation


def executor_for(*nodes: StageNode) -> "BatchExecutor | SingleThreadedExecutor":
    """Not `EventsExecutor`, which hangs if another thread publishes while it waits for the GIL."""
    try:
        if int(version("rclpy").partition(".")[0]) in _KNOWN_RCLPY:
            return BatchExecutor(nodes)
    except PackageNotFoundError:
        pass
    executor = SingleThreadedExecutor(context=nodes[0].context)
    for node in nodes:
        executor.add_node(node)
    return executor


class BatchExecutor:
    def __init__(self, nodes: Sequence[Any]) -> None:
        """It is made in the thread that spins it, once the nodes have all their timers and services."""
        self._nodes, self._waking_count = nodes, -1
        self._timers = {node: list(node.timers) for node in nodes}
        self._guards = [guard for node in nodes for guard in node.guards]
        self._services = [(node, service) for node in nodes for service in node.services]
        for node in nodes:
            node.link.thread = get_ident()

    def spin_once(self) -> None:
        ready = self._wait().get_ready_entities
        if asked := ready("service"):
            for node, service in self._services:
                if service.handle.pointer in asked:
                    node.run_guarded(_answer, service)
        filled = ready("subscription")
        for node, timers in self._timers.items():
            _take_all([one for one in node.link.waking if one.handle.pointer in filled])
            _run(node, timers)
        while any(node.link.has_mail for node in self._nodes):
            for node, timers in self._timers.items():
                _run(node, timers)

    def _wait(self) -> Any:
        waking = [one for node in self._nodes for one in node.link.waking]
        timers = [one for each in self._timers.values() for one in each]
        if self._waking_count != len(waking):
            sizes = len(waking), len(self._guards), len(timers), 0, len(self._services), 0
            self._waking_count = len(waking)
            self._wait_set = _BINDINGS.WaitSet(*sizes, self._nodes[0].context.handle)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for add, entities in (
            (wait_set.add_subscription, waking),
            (wait_set.add_guard_condition, self._guards),
            (wait_set.add_timer, timers),
            (wait_set.add_service, [service for _, service in self._services]),
        ):
            for entity in entities:
                add(entity.handle)
        wait_set.wait(_UNTIL_READY)
        return wait_set


def _run(node: Any, timers: list[Any]) -> None:
    """Messages that wake nothing are taken only when a timer is about to work with them."""
    if node.link.has_mail:
        node.link.deliver()
    if any(timer.handle.is_timer_ready() for timer in timers):
        _take_all([one for one in node.subscriptions if one not in node.link.waking])
        for timer in timers * 2:  # A node works at its second turn with no message in between.
            if timer.handle.is_timer_ready():
                timer.handle.call_timer()
                timer.callback()


def _take_all(subscriptions: list[Any]) -> None:
    """One message from each topic in turn, as a stock executor does."""
    for _ in range(_MAX_ROUNDS):
        if not (subscriptions := list(filter(_take, subscriptions))):
            return


def _take(subscription: Any) -> bool:
    try:
        with (handle := subscription.handle):
            taken = handle.take_message(subscription.msg_type, subscription.raw)
    except InvalidHandle:  # An earlier callback has ended it.
        return False
    if taken:
        subscription.callback(*taken[: 2 if subscription.raw and HAS_MESSAGE_INFO else 1])
    return bool(taken)


def _answer(service: Any) -> None:
    request, header = service.handle.service_take_request(service.srv_type.Request)
    if header is not None:
        service.send_response(service.callback(request, service.srv_type.Response()), header)
