"""The executor of our own processes. The nodes work in any other, but cost more CPU time there.

rclpy's executors wake for each message, and spend more on that than most stages do on a frame. This one
wakes only for what starts a frame, and then takes all that has come. It alone uses rclpy's private names.
"""

from importlib.metadata import PackageNotFoundError, version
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


def executor_for(node: StageNode) -> "BatchExecutor | SingleThreadedExecutor":
    """Not `EventsExecutor`, which hangs if another thread publishes while it waits for the GIL."""
    try:
        if int(version("rclpy").partition(".")[0]) in _KNOWN_RCLPY:
            return BatchExecutor(node)
    except PackageNotFoundError:
        pass
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    return executor


class BatchExecutor:
    def __init__(self, node: StageNode) -> None:
        self._node = node
        self._sizes: tuple[int, ...] = ()

    def spin_once(self) -> None:
        node: Any = self._node
        waking = node.link.waking
        guards, timers, services = list(node.guards), list(node.timers), list(node.services)
        if self._sizes != (sizes := (len(waking), len(guards), len(timers), 0, len(services), 0)):
            self._sizes, self._wait_set = sizes, _BINDINGS.WaitSet(*sizes, node.context.handle)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for add, entities in (
            (wait_set.add_subscription, waking),
            (wait_set.add_guard_condition, guards),
            (wait_set.add_timer, timers),
            (wait_set.add_service, services),
        ):
            for entity in entities:
                add(entity.handle)
        wait_set.wait(_UNTIL_READY)

        ready = wait_set.get_ready_entities
        if asked := ready("service"):
            for service in (one for one in services if one.handle.pointer in asked):
                node.survive(_answer, service)
        filled = ready("subscription")
        _take_all([one for one in node.subscriptions if one not in waking or one.handle.pointer in filled])
        for guard in guards if ready("guard_condition") else ():
            guard.callback()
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
