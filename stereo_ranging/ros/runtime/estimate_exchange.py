"""The two ends of a learnt offset: the node that estimates it, and the node that applies it.

Each latches its copy for the other, so either can be restarted without losing the calibration.
"""

from __future__ import annotations

from collections import deque
from time import monotonic
from typing import NamedTuple

from stereo_ranging.calibration.estimates import OffsetEstimator
from stereo_ranging.calibration.store import Calibration, CalibrationFile
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message, estimate_message, header_message, read_estimate
from stereo_ranging.ros.messages.rclpy_types import new_message
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.inbox import Arrival
from stereo_ranging.ros.runtime.stage_node import StageNode

_UPDATE = "stereo_ranging/msg/OffsetUpdate"
_GRACE_S = 2.0
"""How long a node that has just started skips frames while it awaits the other's copy."""
_SAVE_PERIOD_NS = 10 * NS_PER_S
_NO_FRAME = 0


class _Update(NamedTuple):
    frame_number: int
    estimate: OffsetEstimate

    def message(self, header: Message = None) -> Message:
        return new_message(
            _UPDATE,
            header=header or header_message(new_message, 0, ""),
            frame_number=self.frame_number,
            estimate=estimate_message(new_message, self.estimate),
        )


class _End:
    def __init__(self, node: StageNode, key: str) -> None:
        """`key` is the offset's field in `Calibration`."""
        self._node, self._key = node, key
        self._file = CalibrationFile.of(node.parameters)
        self._has_heard = False
        self._file_is_due = True

    @property
    def is_ready(self) -> bool:
        return self._has_heard or monotonic() - self._node.monitor.started_s > _GRACE_S

    def _saved_estimate(self, rig: StereoRig) -> OffsetEstimate | None:
        """The file's, at the first frame only. A bad file is reported, and the frame goes on without it."""
        loaded: list[Calibration] = []
        if self._file_is_due:
            self._node.survive(lambda: loaded.append(self._file.load(rig)))
        self._file_is_due = False
        return getattr(loaded[0], self._key) if loaded else None


class AppliedOffset(_End):
    def __init__(self, node: StageNode, topic: str, key: str, uncalibrated: OffsetEstimate) -> None:
        super().__init__(node, key)
        self._uncalibrated = self._starting = uncalibrated
        # The estimator may finish a frame before this node does, so the one before is kept too.
        self._updates: deque[_Update] = deque(maxlen=2)
        self._held = node.output(_UPDATE, topic + topics.HELD, qos.LATCHED)
        self._held.publish(_Update(_NO_FRAME, uncalibrated).message())
        node.listen(_UPDATE, topic, self._on_update, qos.LATCHED)

    def for_frame(self, frame_number: int, rig: StereoRig) -> OffsetEstimate:
        """What was learnt from the frames before this one."""
        # Just after a restart, this frame's own update may be the only one heard.
        earlier = [update for update in self._updates if update.frame_number != frame_number] or self._updates
        if earlier and earlier[-1].frame_number != _NO_FRAME:
            self._file_is_due = False
            return earlier[-1].estimate
        self._starting = self._saved_estimate(rig) or self._starting
        return self._starting

    def reset(self, unrelated: bool) -> None:
        self._starting, self._file_is_due = self._uncalibrated, unrelated
        self._updates.append(_Update(_NO_FRAME, self._uncalibrated))
        self._held.publish(self._updates[-1].message())

    def _on_update(self, arrival: Arrival) -> None:
        self._has_heard = True
        self._updates.append(_Update(arrival.message.frame_number, read_estimate(arrival.message.estimate)))
        self._held.publish(arrival.message)


class EstimatedOffset(_End):
    def __init__(self, node: StageNode, topic: str, key: str, estimator: OffsetEstimator) -> None:
        super().__init__(node, key)
        self._estimator = estimator
        self._output = node.output(_UPDATE, topic, qos.LATCHED)
        self._rig: StereoRig | None = None
        self._saved_ns = 0
        node.monitor.calibration = estimator.estimate
        self._held = node.listen(_UPDATE, topic + topics.HELD, self._on_held, qos.LATCHED)

    def before_frame(self, rig: StereoRig) -> None:
        self._has_heard, self._rig = True, rig
        self._estimator.restore(self._saved_estimate(rig))

    def after_frame(self, frame: Message) -> None:
        self._publish(frame.frame_number, frame.header)
        stamp_ns = self._estimator.estimate.stamp_ns
        if abs(stamp_ns - self._saved_ns) >= _SAVE_PERIOD_NS:
            self._saved_ns = stamp_ns
            self._node.survive(self.save)

    def save(self) -> None:
        if self._rig and self._node.parameters.calibration.save:
            self._file.save(self._rig, Calibration(**{self._key: self._estimator.estimate}))

    def reset(self, unrelated: bool) -> None:
        self._estimator.reset()
        self._has_heard, self._file_is_due = True, unrelated
        self._publish(_NO_FRAME)

    def _on_held(self, arrival: Arrival) -> None:
        self._node.link.unsubscribe(self._held)
        if self._has_heard:
            return
        self._has_heard, held = True, arrival.message
        if held.frame_number != _NO_FRAME:
            self._estimator.restore(read_estimate(held.estimate))
            self._file_is_due = False
        self._publish(held.frame_number, held.header)

    def _publish(self, frame_number: int, header: Message = None) -> None:
        self._node.monitor.calibration = self._estimator.estimate
        self._output.publish(_Update(frame_number, self._estimator.estimate).message(header))
