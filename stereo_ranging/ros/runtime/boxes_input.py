"""Another node's boxes. A pair waits for them only while they are prompt; late ones go with a later pair."""

from collections import deque
from collections.abc import Callable, Sequence
from time import monotonic
from typing import Literal, NamedTuple

from stereo_ranging.conversions.boxes import BOX_TYPES
from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.conversions.pairing import StampWatch, boxes_stamp_fault
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.core.stamp_join import StampJoin
from stereo_ranging.detection.following.tuning import MAX_DELAY_S, MAX_STEP_S
from stereo_ranging.detection.scheduling import Answer
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.parts import Message
from stereo_ranging.ros.runtime.sensor_input import SensorInput, SensorTopic
from stereo_ranging.ros.runtime.stage_node import Arrival, StageNode
from stereo_ranging.ros.runtime.synchronizer import stamp_join

_QUEUE_SIZE = 100
_TOPIC = SensorTopic(topics.BOXES, ("stereo_ranging/msg/Detections", *BOX_TYPES), _QUEUE_SIZE)
_UNJOINED_BEFORE_FAULT = 6


class PairTime(NamedTuple):
    number: int
    stamp_ns: int
    arrived_s: float
    is_far_apart: bool = False
    """From the pair before, so that boxes could not be carried on to the next one either."""


class BoxesInput:
    def __init__(self, node: StageNode, watch: StampWatch) -> None:
        self._node, self._watch, self._wait_s = node, watch, node.parameters.input.box_wait_s
        self._join: StampJoin[PairTime, Arrival] = stamp_join(_QUEUE_SIZE)
        self._pairs = deque([PairTime(0, 0, 0.0)], maxlen=_QUEUE_SIZE)
        self._answered, self._message = self._pairs[0], None
        self._is_expected, self._is_prompt, self._unjoined = False, True, 0
        self._findings = Findings()
        node.monitor.findings.append(self._findings)

    def listen(self, on_first: Callable[[], None]) -> None:
        def on_boxes(arrival: Arrival) -> None:
            if not self._is_expected:
                on_first()
            self._unjoined += 1
            self._add(1, stamp_ns_of(arrival), arrival)
            self._findings.note("stamps do not meet", self._fault(stamp_ns_of(arrival)), is_grave=True)

        SensorInput(self._node, _TOPIC, on_boxes)

    def expect(self) -> None:
        self._is_expected = True
        self._node.expect(topics.BOXES)

    def add_pair(self, stamp_ns: int, arrived_s: float) -> PairTime:
        last = self._pairs[-1]
        pair = PairTime(
            last.number + 1, stamp_ns, arrived_s, stamp_ns - last.stamp_ns >= MAX_STEP_S * NS_PER_S
        )
        self._pairs.append(pair)
        if self._is_expected:
            self._add(0, stamp_ns, pair)
        return pair

    def is_awaited(self, pair: PairTime) -> bool:
        """In lockstep, a pair's boxes are sent before it."""
        if not self._is_expected or self._node.link.is_lockstep or self._answered.number >= pair.number:
            return False
        is_alone = pair.is_far_apart and pair is self._pairs[-1]
        return monotonic() - pair.arrived_s < (MAX_DELAY_S if is_alone else self._wait_s * self._is_prompt)

    def take(self, pair: PairTime, read: Callable[[Message], Sequence[Detection]]) -> Answer | None:
        """For the pair in work: the newest boxes not yet taken, if any. Bad ones do not spoil it."""
        self._is_prompt &= self._answered is pair
        message, self._message = self._message, None
        found: list[Answer] = []
        if message:
            self._node.run_guarded(lambda: found.append(Answer(self._answered.stamp_ns, read(message))))
        return found[0] if found else None

    def _add(self, stream: Literal[0, 1], stamp_ns: int, item: PairTime | Arrival) -> None:
        max_gap_ns = 0 if self._node.link.is_lockstep else self._watch.max_gap_ns
        for pair, boxes in self._join.add(stream, stamp_ns, item, max_gap_ns):
            is_next = pair.number == self._answered.number + 1
            self._is_prompt = is_next and boxes.at_s - pair.arrived_s < self._wait_s
            self._answered, self._message, self._unjoined = pair, boxes.message, 0

    def _fault(self, boxes_ns: int) -> str:
        if self._unjoined < _UNJOINED_BEFORE_FAULT or len(self._pairs) == 1:
            return ""
        return boxes_stamp_fault(boxes_ns, [one.stamp_ns for one in self._pairs if one.number], self._watch)
