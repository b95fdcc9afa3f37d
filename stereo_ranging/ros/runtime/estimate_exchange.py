"""The two ends of an estimate: the node that makes it, and the nodes that use it.

The estimator and one user each latch a copy for the other, so either can restart and lose no calibration.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import Generic

from stereo_ranging.calibration.store import Calibration, CalibrationFile
from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message, header_message
from stereo_ranging.ros.messages.wire import new_wire
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.estimate_channels import Channel, Estimate
from stereo_ranging.ros.runtime.inbox import Arrival
from stereo_ranging.ros.runtime.stage_node import StageNode

_GRACE_S = 2.0
"""How long a node that has just started skips frames while it awaits the other's copy."""
_SAVE_PERIOD_NS = 10 * NS_PER_S
_NO_FRAME = 0
_UPDATES = qos.LATCHED._replace(depth=2)


class _End(Generic[Estimate]):
    def __init__(self, node: StageNode, channel: Channel[Estimate]) -> None:
        self._node, self._channel = node, channel
        self._file = CalibrationFile.of(node.parameters)
        self._has_heard = False
        self._file_is_due = True

    @property
    def is_ready(self) -> bool:
        return self._has_heard or monotonic() - self._node.monitor.started_s > _GRACE_S

    def _with_file(self, estimate: Estimate, rig: StereoRig) -> Estimate:
        """The file counts at the first frame only. A bad one is reported, and the frame goes on."""
        loaded: list[Calibration] = []
        if self._file_is_due and self._channel.loaded:
            self._node.survive(lambda: loaded.append(self._file.load(rig)))
        self._file_is_due = False
        return self._channel.loaded(loaded[0], estimate) if loaded and self._channel.loaded else estimate

    def _message(self, estimate: Estimate, frame_number: int = _NO_FRAME, header: Message = None) -> Message:
        return self._channel.write(
            new_wire, estimate, header or header_message(new_wire, 0, ""), frame_number
        )


class EstimateInput(_End[Estimate]):
    def __init__(
        self, node: StageNode, channel: Channel[Estimate], holds_copy: bool = True, wakes: bool = False
    ) -> None:
        super().__init__(node, channel)
        self._starting = channel.uncalibrated(node.parameters)
        # The estimator may finish a frame before this node does, so the one before is kept too.
        self._updates: deque[tuple[int, Estimate]] = deque(maxlen=2)
        self._held = (
            node.output(channel.type_name, channel.topic + topics.HELD, qos.LATCHED) if holds_copy else None
        )
        self._hold(self._message(self._starting))
        self.on_update: Callable[[], None] = lambda: None
        node.listen(channel.type_name, channel.topic, self._on_update, _UPDATES, wakes)

    def for_frame(self, frame_number: int, rig: StereoRig) -> Estimate:
        """What was learnt from the frames before this one."""
        # Just after a restart, this frame's own update may be the only one heard.
        earlier = [update for update in self._updates if update[0] != frame_number] or self._updates
        if earlier and earlier[-1][0] != _NO_FRAME:
            self._file_is_due = False
            return earlier[-1][1]
        self._starting = self._with_file(self._starting, rig)
        return self._starting

    def of_frame(self, frame_number: int) -> Estimate | None:
        """What was learnt from this very frame, if that has come."""
        return next((estimate for number, estimate in self._updates if number == frame_number), None)

    def reset(self, unrelated: bool) -> None:
        self._starting, self._file_is_due = self._channel.uncalibrated(self._node.parameters), unrelated
        self._updates.append((_NO_FRAME, self._starting))
        self._hold(self._message(self._starting))

    def _on_update(self, arrival: Arrival) -> None:
        self._has_heard = True
        self._updates.append((arrival.message.frame_number, self._channel.read(arrival.message)))
        self._hold(arrival.message)
        self.on_update()

    def _hold(self, message: Message) -> None:
        if self._held:
            self._held.publish(message)


class EstimateOutput(_End[Estimate]):
    def __init__(
        self,
        node: StageNode,
        channel: Channel[Estimate],
        current: Callable[[], Estimate],
        restore: Callable[[Estimate], None],
    ) -> None:
        """`current` gives the stage's estimate, and `restore` makes the stage continue from another."""
        super().__init__(node, channel)
        self._current, self._restore = current, restore
        self._output = node.output(channel.type_name, channel.topic, qos.LATCHED)
        self._rig: StereoRig | None = None
        self._saved_ns = 0
        self._held = node.listen(channel.type_name, channel.topic + topics.HELD, self._on_held, qos.LATCHED)

    def before_frame(self, rig: StereoRig) -> None:
        self._has_heard, self._rig = True, rig
        if self._file_is_due:
            self._restore(self._with_file(self._current(), rig))

    def after_frame(self, frame: Message) -> None:
        self._publish(frame.frame_number, frame.header)
        if abs(stamp_ns_of(frame) - self._saved_ns) >= _SAVE_PERIOD_NS:
            self._saved_ns = stamp_ns_of(frame)
            self._node.survive(self.save)

    def save(self) -> None:
        if self._rig and self._channel.saved and self._node.parameters.calibration.save:
            self._file.save(self._rig, self._channel.saved(self._current()))

    def after_reset(self, unrelated: bool) -> None:
        self._has_heard, self._file_is_due = True, unrelated
        self._publish(_NO_FRAME)

    def _on_held(self, arrival: Arrival) -> None:
        self._node.link.unsubscribe(self._held)
        if self._has_heard:
            return
        self._has_heard, held = True, arrival.message
        if held.frame_number != _NO_FRAME:
            self._restore(self._channel.read(held))
            self._file_is_due = False
        self._publish(held.frame_number, held.header)

    def _publish(self, frame_number: int, header: Message = None) -> None:
        self._output.publish(self._message(self._current(), frame_number, header))
