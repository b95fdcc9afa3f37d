"""What every node does around its stage.

One thread handles the messages in order, and then the newest frame among them. So stages need no lock, and a
slow one never builds a backlog. Other threads serve only diagnostics and services.
"""

from __future__ import annotations

import logging
import traceback
from collections import Counter
from collections.abc import Callable
from functools import cached_property, partial
from threading import current_thread
from time import monotonic
from typing import Any, ClassVar

from rclpy.callback_groups import CallbackGroup, ReentrantCallbackGroup
from rclpy.node import Node

from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.ros import topics
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.diagnostics import Diagnostics
from stereo_ranging.ros.runtime.inbox import Arrival, Handler, Receiver, Taken
from stereo_ranging.ros.runtime.link import Link, Output
from stereo_ranging.ros.runtime.monitor import Monitor
from stereo_ranging.ros.runtime.node_parameters import NodeParameters
from stereo_ranging.ros.runtime.sensor_input import SensorTopic

_FOLLOW_PERIOD_S = 0.2
_TRACEBACK_PERIOD_S = 30.0

LinkFactory = Callable[[Node, Parameters], Link]


class StageNode(Node):
    groups: ClassVar[tuple[str, ...]]
    """The parameter groups that this node reads."""
    is_in_background: ClassVar[bool] = False
    """Its work comes in long pieces, and no frame waits for it."""
    opencv_threads: ClassVar[bool] = False
    """Idle OpenCV threads spin, which other nodes would pay for, so only a node that needs them has them."""
    drops_matter: ClassVar[bool] = True
    """False beside the frame path, where skipping frames costs no result."""

    def __init__(self, name: str, make_link: LinkFactory) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        current_thread().name = name
        self._settings = NodeParameters(self, (*self.groups, "ros"))
        self.parameters = self._settings.current
        self.link = make_link(self, self.parameters)
        self.stages: list[Any] = []
        self._chores: dict[Callable[[], None], tuple[float, float]] = {}
        self._handled: list[str] = []
        self.monitor = Monitor(self.drops_matter)
        self.monitor.addFilter(lambda record: record.threadName == name)
        logging.getLogger("stereo_ranging").addHandler(self.monitor)
        self._frame: Callable[[], None] | None = None
        self._frame_due_s = 0.0
        self._counts: Counter[str] = Counter()
        self._diagnostics = Diagnostics(self)
        self.listen("stereo_ranging/msg/Reset", topics.RESET, self._on_reset)

    @cached_property
    def default_callback_group(self) -> CallbackGroup:
        """The usual group would stay locked for good, if rclpy raised while it took a request."""
        return ReentrantCallbackGroup()

    def reset(self, unrelated: bool) -> None:
        """Forgets the calibration, and with `unrelated` everything else too."""
        raise NotImplementedError

    def use_parameters(self) -> None:
        for stage in self.stages:
            stage.parameters = self.parameters

    def finish(self) -> None:
        """Called once, after the last frame."""

    def report(self) -> None:
        """From another thread, so that a node that is stuck still says so."""
        self._diagnostics.report(self.monitor.state(), self.parameters)

    def every(self, period_s: float, action: Callable[[], None]) -> None:
        """Between frames, and by the steady clock, which runs on while a bag is paused."""
        self._chores[action] = period_s, monotonic() + period_s

    def output(self, type_name: str, topic: str, quality: qos.Quality = qos.SMALL) -> Output:
        return self.link.output(type_name, topic, quality)

    def listen(
        self,
        type_name: str,
        topic: str,
        handler: Handler,
        quality: qos.Quality = qos.SMALL,
        wakes: bool = True,
    ) -> Any:
        """A message that does not wake the node is handled before the next one that does."""
        return self.link.subscribe(type_name, topic, quality, partial(self._receive, topic, handler), wakes)

    def listen_to_sensor(self, topic: SensorTopic, handler: Handler) -> None:
        """Takes whichever of the topic's types is published."""
        receive = partial(self._receive, topic.name, handler)
        self.link.subscribe_to_sensor(topic, receive, lambda lost: self._counts.update({topic.name: lost}))

    def expect(self, topic: str, consequence: str = "") -> None:
        """Names `topic` in the diagnostics whenever it is silent, with what is degraded if it is optional."""
        self.monitor.watch(topic, self.resolve_topic_name(topic), consequence)

    def offer_frame(
        self, number: int, arrived_s: float, work: Callable[[], None], patience_s: float = 0.0
    ) -> None:
        """`work` is done once the inbox is empty, unless a newer frame is offered first.

        With `patience_s`, it waits so long to be offered again. A newer frame does not prolong that wait.
        """

        def do_frame() -> None:
            self.monitor.begin_frame(number)
            work()
            self.monitor.finish_frame(arrived_s)

        due_s = arrived_s + patience_s if patience_s else 0.0
        self._frame_due_s = min(due_s, self._frame_due_s) if self._frame else due_s
        self._frame = do_frame

    def work(self, is_stopped: Callable[[], bool]) -> None:
        if self.is_in_background:
            self.link.lower_priority()
        self.monitor.start()
        self.every(_FOLLOW_PERIOD_S, self._follow_publishers)
        self.link.on_ready()
        while not is_stopped():
            wait_s = max(self._frame_due_s - monotonic(), 0.0) if self._frame else _FOLLOW_PERIOD_S
            self._serve(self.link.inbox.take(wait_s))
            self._do_chores()
        self.survive(self.finish)

    def _serve(self, messages: list[tuple[Receiver, Taken]]) -> None:
        self.monitor.busy_since_s = monotonic()
        if self.parameters is not self._settings.current:
            self.parameters = self._settings.current
            self.use_parameters()
        for receive, taken in messages:
            self.survive(partial(receive, taken))
        if monotonic() >= self._frame_due_s:
            self._do_frame()
        self.monitor.busy_since_s = None
        while self._handled:
            self.link.on_handled(self._handled.pop())

    def _do_frame(self) -> None:
        frame, self._frame = self._frame, None
        if frame:
            self.survive(frame)

    def _on_reset(self, arrival: Arrival) -> None:
        self._do_frame()  # It came first, so what it teaches is forgotten too.
        self.reset(arrival.message.unrelated)

    def _do_chores(self) -> None:
        now_s = monotonic()
        for action, (period_s, due_s) in list(self._chores.items()):
            if now_s >= due_s:
                self._chores[action] = period_s, now_s + period_s
                self.survive(action)

    def survive(self, action: Callable[[], None]) -> None:
        try:
            action()
        except InputError as error:
            self._refuse(str(error))
        except Exception as error:  # Whatever one message does, the next must be served.
            self._refuse(f"unexpected {type(error).__name__}: {' '.join(str(error).split())}")
            self.get_logger().error(traceback.format_exc(), throttle_duration_sec=_TRACEBACK_PERIOD_S)

    def _follow_publishers(self) -> None:
        for name, sensor in self.link.sensors.items():
            self.survive(sensor.follow_publishers)
            self.monitor.input_faults[name] = sensor.fault

    def _refuse(self, cause: str) -> None:
        self.link.on_refusal(cause)
        self.monitor.note_refusal(cause)

    def _receive(self, topic: str, handler: Handler, taken: Taken) -> None:
        self._counts[topic] += 1
        self._handled.append(topic)
        self.monitor.heard(topic)
        if isinstance(taken.message, InputError):
            raise taken.message
        handler(Arrival(topic, taken.message, self._counts[topic], taken.at_s))
