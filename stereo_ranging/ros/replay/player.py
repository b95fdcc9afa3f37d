"""Plays frames to running nodes as a vehicle would, and collects what comes back."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from time import monotonic
from typing import NamedTuple

from rclpy.serialization import serialize_message

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.conversions.pairing import SIDES
from stereo_ranging.core.sensors import Frame
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.messages.planning import PLANNING_TYPES
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.messages.sensors import camera_info_message
from stereo_ranging.ros.messages.wire import from_bytes
from stereo_ranging.ros.replay.frame_inputs import (
    INPUT_TYPES,
    Input,
    box_inputs,
    camera_inputs,
    rig_input,
    side_inputs,
)
from stereo_ranging.ros.replay.local_nodes import LocalNodes
from stereo_ranging.ros.runtime import qos

_INFO_TOPICS = dict(zip(SIDES, (topics.LEFT_INFO, topics.RIGHT_INFO), strict=True))
_TYPES = INPUT_TYPES | dict.fromkeys(_INFO_TOPICS.values(), "sensor_msgs/msg/CameraInfo")
_RESULT = "stereo_ranging/msg/TrackedScene"
_KEPT_RESULTS = 100


class _Serialised(NamedTuple):
    header: Message
    data: bytes


class NodeReport(NamedTuple):
    """A node's latest word in /diagnostics."""

    level: int
    message: str
    figures: dict[str, str]


class Player:
    def __init__(self, nodes: LocalNodes) -> None:
        self.nodes = nodes
        self.reports: dict[str, NodeReport] = {}
        self.results: deque[Message] = deque(maxlen=_KEPT_RESULTS)
        self.latencies_ms: list[float] = []
        """One for each result: from sending its left image to receiving its tracks."""
        self.times_to_track_ms: list[float] = []
        """One for each jump back in time, when all objects are new: until a result has a track."""
        self._last_sent_ns, self._jumped_s = 0, 0.0
        self._sent_s: dict[int, float] = {}
        node = nodes.node
        self.publishers = {
            topic: qos.create_publisher(
                node, type_name, topic, qos.LATCHED if topic == topics.RIG else qos.SMALL
            )
            for topic, type_name in _TYPES.items()
        }
        # A player that is behind takes no result until it has caught up, so they must all fit its queue.
        qos.create_subscription(
            node, _RESULT, topics.TRACKS, qos.Quality(_KEPT_RESULTS), self._on_result, raw=True
        )
        # As a planner would. The lead is made only while someone listens.
        qos.create_subscription(
            node, PLANNING_TYPES[topics.LEAD], topics.LEAD, qos.SMALL, lambda _: None, raw=True
        )
        qos.create_subscription(
            node, "diagnostic_msgs/msg/DiagnosticArray", topics.DIAGNOSTICS, qos.SMALL, self._on_diagnostics
        )

    def inputs(self, frame: Frame) -> list[Input]:
        """The frame's messages, in the order of sending."""
        pair, parameters = frame.pair, self.nodes.parameters
        infos = [
            (topic, camera_info_message(new_message, pair.stamp_ns, pair.rig, side))
            for side, topic in _INFO_TOPICS.items()
        ]
        return [
            *side_inputs(frame, parameters),
            *infos,
            *camera_inputs(frame, parameters),
            *box_inputs(frame, parameters),
        ]

    def serialised_inputs(self, frame: Frame) -> list[Input]:
        """These cost no more to send than a driver's, so the player's own work stays out of a measurement."""
        return [(topic, _Serialised(one.header, serialize_message(one))) for topic, one in self.inputs(frame)]

    def send_rig(self, frame: Frame) -> None:
        """Gives the mount where /tf_static cannot."""
        self.send([rig_input(frame)])

    def send(self, inputs: Iterable[Input]) -> None:
        for topic, message in inputs:
            if topic == topics.LEFT_IMAGE:
                stamp_ns = stamp_ns_of(message)
                self._jumped_s = monotonic() if stamp_ns < self._last_sent_ns else self._jumped_s
                self._sent_s[stamp_ns], self._last_sent_ns = monotonic(), stamp_ns
            self.publishers[topic].publish(message.data if isinstance(message, _Serialised) else message)

    def play(self, frames: Iterable[list[Input]], rate_hz: float) -> None:
        """Sends on time, however the nodes fare."""
        due_s = monotonic()
        for inputs in frames:
            self.send(inputs)
            due_s += 1 / rate_hz
            while (left_s := due_s - monotonic()) > 0:
                self.nodes.spin_once(left_s)

    def await_reports(self) -> None:
        """Until each node has reported twice, as the first report may tell of the time before this call."""
        for _ in range(2):
            self.reports.clear()
            self.nodes.spin_until(lambda: self.reports.keys() >= self.nodes.node_names, "diagnostics")
        self.nodes.note_shared_memory()

    def _on_result(self, data: bytes) -> None:
        received_s, message = monotonic(), from_bytes(data, _RESULT)
        self.results.append(message)
        if sent_s := self._sent_s.pop(stamp_ns_of(message), None):
            self.latencies_ms.append((received_s - sent_s) * 1000)
            if message.tracks and 0 < self._jumped_s <= sent_s:
                self.times_to_track_ms.append((received_s - self._jumped_s) * 1000)
                self._jumped_s = 0.0

    def _on_diagnostics(self, message: Message) -> None:
        for status in message.status:
            figures = {entry.key: entry.value for entry in status.values}
            report = NodeReport(ord(status.level), status.message, figures)
            self.reports[status.name.rpartition("/")[2]] = report
