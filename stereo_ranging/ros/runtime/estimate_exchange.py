"""The two ends of the estimates: the node that makes them, and the nodes that use them.

The estimator and one user each latch a copy for the other, so either can restart and lose no calibration.
An estimate goes by its field's name in `Estimates`.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from functools import partial
from time import monotonic
from typing import Any

from stereo_ranging.calibration.estimates import uncalibrated
from stereo_ranging.calibration.store import CalibrationFile
from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.offsets import Estimates
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.calibration import CHANNELS
from stereo_ranging.ros.messages.parts import Message, header_message
from stereo_ranging.ros.messages.wire import new_wire
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode
from stereo_ranging.wiring.saved import saved_estimates, worth_saving

_GRACE_S = 2.0
"""How long a node that has just started waits for the other's copy."""
_SAVE_PERIOD_NS = 10 * NS_PER_S
_NO_FRAME = 0
_UPDATES = qos.LATCHED._replace(depth=2)


def _message(name: str, known: Estimates, frame_number: int = _NO_FRAME, header: Message = None) -> Message:
    header = header or header_message(new_wire, 0, "")
    return CHANNELS[name].write(new_wire, getattr(known, name), header, frame_number)


def _from_file(node: StageNode, rig: StereoRig) -> Estimates:
    """A bad file is reported, and the frame goes on."""
    found = [uncalibrated(node.parameters)]
    node.run_guarded(lambda: found.append(saved_estimates(node.parameters, rig)))
    return found[-1]


class EstimateInput:
    def __init__(self, node: StageNode, names: Sequence[str], held: Sequence[str] = ()) -> None:
        """This node keeps the copy of those that are `held`."""
        self._node, self._starting, self._file_is_due = node, uncalibrated(node.parameters), True
        # The estimator may finish a frame before this node does, so the one before is kept too.
        self._updates: dict[str, deque[tuple[int, Any]]] = {name: deque(maxlen=2) for name in names}
        self._held = {
            name: node.output(CHANNELS[name].type_name, CHANNELS[name].topic + topics.HELD, qos.LATCHED)
            for name in held
        }
        for name in names:
            topic, type_name, *_ = CHANNELS[name]
            self._hold(name, _message(name, self._starting))
            node.listen(type_name, topic, partial(self._on_update, name), _UPDATES, wakes=False)

    def is_ready(self) -> bool:
        """False while an estimator that is running has yet to be heard."""
        return monotonic() - self._node.monitor.started_s > _GRACE_S or all(
            self._updates[name] or not self._node.has_publisher(CHANNELS[name].topic) for name in self._held
        )

    def for_frame(self, frame_number: int, rig: StereoRig) -> Estimates:
        """What was learnt from the frames before this one. The file counts at the first frame only."""
        learnt = {}
        for name, updates in self._updates.items():
            # Just after a restart, this frame's own update may be the only one heard.
            earlier = [update for update in updates if update[0] != frame_number] or updates
            if earlier and earlier[-1][0] != _NO_FRAME:
                learnt[name] = earlier[-1][1]
        if self._file_is_due and len(learnt) < len(self._updates):
            self._starting = _from_file(self._node, rig)
        self._file_is_due = False
        return self._starting._replace(**learnt)

    def of_frame(self, name: str, frame_number: int) -> Any:
        """What was learnt from this very frame; None until that has come."""
        return next((estimate for number, estimate in self._updates[name] if number == frame_number), None)

    def reset(self, unrelated: bool) -> None:
        self._starting, self._file_is_due = uncalibrated(self._node.parameters), unrelated
        for name, updates in self._updates.items():
            updates.append((_NO_FRAME, None))
            self._hold(name, _message(name, self._starting))

    def _on_update(self, name: str, arrival: Arrival) -> None:
        self._updates[name].append((arrival.message.frame_number, CHANNELS[name].read(arrival.message)))
        self._hold(name, arrival.message)

    def _hold(self, name: str, message: Message) -> None:
        if name in self._held:
            self._held[name].publish(message)


class EstimateOutput:
    def __init__(self, node: StageNode, stage: Any, names: Sequence[str]) -> None:
        """The stage has `estimates`, and can `restore` them."""
        self._node, self._stage = node, stage
        self._not_received, self._unrestored = set(names), set(names)
        self._rig: StereoRig | None = None
        self._saved_ns = 0
        self._outputs, self._copies = {}, {}
        for name in names:
            topic, type_name, *_ = CHANNELS[name]
            self._outputs[name] = node.output(type_name, topic, qos.LATCHED)
            on_held = partial(self._on_held, name)
            self._copies[name] = node.listen(type_name, topic + topics.HELD, on_held, qos.LATCHED)

    def is_ready(self) -> bool:
        return not self._not_received or monotonic() - self._node.monitor.started_s > _GRACE_S

    def before_frame(self, rig: StereoRig) -> None:
        self._not_received, self._rig = set(), rig
        if self._unrestored:
            saved = _from_file(self._node, rig)
            self._restore(**{name: getattr(saved, name) for name in self._unrestored})

    def after_frame(self, frame: Message) -> None:
        self._publish(frame.frame_number, frame.header)
        if abs(stamp_ns_of(frame) - self._saved_ns) >= _SAVE_PERIOD_NS:
            self._saved_ns = stamp_ns_of(frame)
            self._node.run_guarded(self.save)

    def save(self) -> None:
        if self._rig and self._node.parameters.calibration.save:
            CalibrationFile.of(self._node.parameters).save(self._rig, worth_saving(self._stage.estimates))

    def after_reset(self, unrelated: bool) -> None:
        self._not_received, self._unrestored = set(), set(self._outputs) if unrelated else set()
        self._publish(_NO_FRAME)

    def _on_held(self, name: str, arrival: Arrival) -> None:
        self._node.link.unsubscribe(self._copies[name])
        if name in self._not_received:
            self._not_received.remove(name)
            held = arrival.message
            if held.frame_number != _NO_FRAME:
                self._restore(**{name: CHANNELS[name].read(held)})
            self._outputs[name].publish(_message(name, self._stage.estimates, held.frame_number, held.header))

    def _restore(self, **estimates: Any) -> None:
        self._stage.restore(self._stage.estimates._replace(**estimates))
        self._unrestored -= estimates.keys()

    def _publish(self, frame_number: int, header: Message = None) -> None:
        known = self._stage.estimates
        for name, output in self._outputs.items():
            output.publish(_message(name, known, frame_number, header))
