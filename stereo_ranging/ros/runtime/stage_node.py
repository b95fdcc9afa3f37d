"""What every node does around its stage. It is a plain rclpy node, which any executor can run.

Subscriptions only gather a frame's parts. A timer then works on the newest frame that is ready, so a slow
stage builds no backlog. All of them are in one mutually exclusive group, so stages need no lock.
"""

from __future__ import annotations

import traceback
from collections import deque
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any, ClassVar, NamedTuple

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.diagnostics import Diagnostics
from stereo_ranging.ros.runtime.link import Link, Output, Receiver, Taken
from stereo_ranging.ros.runtime.monitor import Monitor
from stereo_ranging.ros.runtime.node_parameters import NodeParameters

REPORT_PERIOD_S = 1.0
_POLL_PERIOD_S = 0.2
_TRACEBACK_PERIOD_S = 30.0
_MAX_CATCH_UP_S = 0.02
"""How long a frame is put off while more messages keep coming."""
_RETRY_NS = 2_000_000
_WAITING_FRAMES = 10


class Arrival(NamedTuple):
    topic: str
    message: Message
    number: int
    """Counts this topic's messages from 1, those known to be lost on the way included."""
    at_s: float

    @property
    def header(self) -> Message:
        return self.message.header


Handler = Callable[[Arrival], None]


class _Frame(NamedTuple):
    number: int
    arrived_s: float
    work: Callable[[], None]
    is_ready: Callable[[], bool]


class StageNode(Node):
    groups: ClassVar[tuple[str, ...]]
    """The parameter groups that this node reads."""
    opencv_threads: ClassVar[bool] = False
    """Idle OpenCV threads spin, which other nodes would pay for, so only a node that needs them has them."""
    is_slow: ClassVar[bool] = False
    """Its work takes longer than a frame, so it gets a thread of its own where nodes share a process."""
    drop_heading: ClassVar[str] = "dropping frames"
    """Of the finding for frames that it leaves out. Empty where that does no harm."""

    def __init__(
        self, name: str, make_link: Callable[[Node, Parameters], Link] | None = None, **options: Any
    ) -> None:
        """`options` are those of rclpy's `Node`. Only our own processes give `make_link`."""
        name = options.pop("node_name", name)
        options["automatically_declare_parameters_from_overrides"] = True
        self.at_exit: list[Callable[[], None]] = []
        """rclpy also destroys a node that failed to start, so add an action only once it can be done."""
        super().__init__(name, **options)
        self._settings = NodeParameters(self, (*self.groups, "ros"), is_embedded=make_link is None)
        self.parameters = self._settings.current
        self.link = make_link(self, self.parameters) if make_link else Link(self)
        self.stages: list[Any] = []
        self.monitor = Monitor(self.drop_heading, self.link.on_warning)
        self._diagnostics = Diagnostics(self, self.monitor)
        self._frames: deque[_Frame] = deque(maxlen=_WAITING_FRAMES)
        self._resets_due: list[bool] = []
        self._has_news, self._asked_s = False, 0.0
        self._checks: list[Callable[[], None]] = []
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # It runs on while a bag is paused.
        self._turn = self.create_timer(0.0, self._take_turn, clock=steady)
        self.create_timer(_POLL_PERIOD_S, self._run_checks, clock=steady)
        # In a group of its own, so that with several threads a node that is stuck still says so.
        self.create_timer(REPORT_PERIOD_S, self.report, MutuallyExclusiveCallbackGroup(), steady)
        self.listen("stereo_ranging/msg/Reset", topics.RESET, self._on_reset)

    def reset(self, unrelated: bool) -> None:
        """Forgets the calibration, and with `unrelated` everything else too."""
        raise NotImplementedError

    def destroy_node(self) -> None:
        while self.at_exit:
            self.run_guarded(self.at_exit.pop())
        super().destroy_node()

    def use_parameters(self) -> None:
        for stage in self.stages:
            stage.parameters = self.parameters

    def report(self) -> None:
        try:
            self._diagnostics.report(self._settings.current)
        except Exception:
            if self.context.ok():
                raise

    def poll(self, check: Callable[[], None]) -> None:
        """Runs `check` five times a second."""
        self._checks.append(check)

    def output(self, type_name: str, topic: str, quality: qos.Quality = qos.SMALL) -> Output:
        if topic != topics.RESET:
            self._diagnostics.own_topics.append(self.resolve_topic_name(topic))
        return self.link.output(type_name, topic, quality)

    def listen(
        self,
        type_name: str,
        topic: str,
        handler: Handler,
        quality: qos.Quality = qos.SMALL,
        wakes: bool = True,
    ) -> Any:
        """`wakes` is false where a message is of no use until the next frame."""
        return self.link.subscribe(type_name, topic, quality, self.receiver(topic, handler), wakes)

    def receiver(self, topic: str, handler: Handler) -> Receiver:
        number = 0

        def receive(taken: Taken) -> None:
            nonlocal number
            number += 1 + taken.lost
            self.monitor.heard(topic)
            if self._frames or self.link.is_lockstep:
                self._ask_for_turn()
            if isinstance(taken.message, InputError):
                raise taken.message
            handler(Arrival(topic, taken.message, number, taken.at_s))

        return partial(self.run_guarded, receive)

    def expect(self, topic: str, consequence: str = "") -> None:
        """Names `topic` in the diagnostics whenever it is silent, with what is degraded if it is optional."""
        self.monitor.watch(topic, self.resolve_topic_name(topic), consequence)

    def has_publisher(self, topic: str) -> bool:
        return self.count_publishers(self.resolve_topic_name(topic)) > 0

    def offer_frame(
        self,
        number: int,
        arrived_s: float,
        work: Callable[[], None],
        is_ready: Callable[[], bool] = lambda: True,
    ) -> None:
        """`work` is done once the frame is ready, unless a newer one is ready by then."""
        self._frames.append(_Frame(number, arrived_s, work, is_ready))
        self._ask_for_turn()

    def run_guarded(self, action: Callable[..., None], *arguments: Any) -> None:
        """Whatever one message does, the next must be served."""
        with self.monitor:
            try:
                if self.parameters is not self._settings.current:
                    self.parameters = self._settings.current
                    self.use_parameters()
                action(*arguments)
            except InputError as error:
                self._refuse(str(error))
            except Exception as error:
                if not self.context.ok():  # Ctrl-C has shut ROS down in the middle of the frame.
                    return
                self._refuse(f"unexpected {type(error).__name__}: {' '.join(str(error).split())}")
                self.get_logger().error(traceback.format_exc(), throttle_duration_sec=_TRACEBACK_PERIOD_S)

    def _refuse(self, cause: str) -> None:
        self.link.on_refusal(cause)
        self.monitor.note_refusal(cause)

    def _run_checks(self) -> None:
        self.link.deliver()
        for check in self._checks:
            self.run_guarded(check)

    def _on_reset(self, arrival: Arrival) -> None:
        self._resets_due.append(arrival.message.unrelated)
        self._ask_for_turn()

    def _ask_for_turn(self) -> None:
        self._has_news = True
        if not self._asked_s:
            self._asked_s, self._turn.timer_period_ns = monotonic(), 0
            self._turn.reset()

    def _take_turn(self) -> None:
        """An executor gives one message of each topic in a round, so a round with none ends a backlog."""
        self.monitor.start()
        self.link.deliver()
        has_news, self._has_news = self._has_news, False
        if has_news and monotonic() - self._asked_s < _MAX_CATCH_UP_S:
            return
        self._asked_s = 0.0
        self._turn.cancel()
        self.run_guarded(self._work_on_newest_frame)
        while self._resets_due:  # After the frame, so that what it teaches is forgotten too.
            self.run_guarded(self.reset, self._resets_due.pop(0))
        self.link.on_idle()
        if self._frames:
            self._turn.timer_period_ns = _RETRY_NS
            self._turn.reset()

    def _work_on_newest_frame(self) -> None:
        if frame := next((one for one in reversed(self._frames) if one.is_ready()), None):
            self.monitor.begin_frame(frame.number, oldest_waiting=self._frames[0].number)
            while self._frames.popleft() is not frame:
                pass
            frame.work()
            self.monitor.finish_frame(frame.arrived_s)
