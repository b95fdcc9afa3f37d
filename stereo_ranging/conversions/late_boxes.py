"""Gives a live detector's boxes to the pairs. A pair waits for them only while they have been prompt."""

from collections import deque
from typing import Any, Literal, NamedTuple

from stereo_ranging.conversions.pairing import StampWatch, boxes_stamp_fault
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.core.stamp_join import AnswerJoin
from stereo_ranging.detection.following.tuning import MAX_DELAY_S, MAX_STEP_S

QUEUE_SIZE = 100
_UNJOINED_BEFORE_FAULT, _PATIENCE_DELAYS = 6, 3


class PairTime(NamedTuple):
    number: int
    stamp_ns: int
    arrived_s: float
    is_far_apart: bool = False
    """From the pair before, so that boxes could not be carried on to the next one either."""


class _Boxes(NamedTuple):
    stamp_ns: int
    arrived_s: float
    message: Any
    is_empty: bool


_NONE = _Boxes(0, 0.0, None, True)


class LateBoxes:
    """Times of arrival are by any one clock."""

    def __init__(self, watch: StampWatch, wait_s: float) -> None:
        self._join: AnswerJoin[PairTime, _Boxes] = AnswerJoin(QUEUE_SIZE)
        self._watch, self._wait_s = watch, wait_s
        self._pairs = deque([PairTime(0, 0, 0.0)], maxlen=QUEUE_SIZE)
        self._answered, self._untaken = self._pairs[0], _NONE
        self._is_prompt, self._unjoined = True, 0
        self._overtaken_delay_s = 0.0
        """Of the last answer that a later pair's has overtaken."""
        self.findings = Findings()

    def add_pair(self, stamp_ns: int, arrived_s: float) -> PairTime:
        last = self._pairs[-1]
        pair = PairTime(
            last.number + 1, stamp_ns, arrived_s, stamp_ns - last.stamp_ns >= MAX_STEP_S * NS_PER_S
        )
        self._pairs.append(pair)
        self._add(0, stamp_ns, pair)
        return pair

    def add_boxes(self, stamp_ns: int, arrived_s: float, message: Any, is_empty: bool) -> None:
        self._unjoined += 1
        self._add(1, stamp_ns, _Boxes(stamp_ns, arrived_s, message, is_empty))
        stamps_ns = (
            [one.stamp_ns for one in self._pairs if one.number]
            if self._unjoined >= _UNJOINED_BEFORE_FAULT
            else []
        )
        fault = boxes_stamp_fault(stamp_ns, stamps_ns, self._watch) if stamps_ns else ""
        self.findings.note("stamps do not meet", fault, is_grave=True)

    def must_wait(self, pair: PairTime, now_s: float) -> bool:
        is_alone = pair.is_far_apart and pair is self._pairs[-1]
        patience_s = MAX_DELAY_S if is_alone else self._wait_s * self._is_prompt
        return self._answered.number < pair.number and now_s - pair.arrived_s < patience_s

    def take(self, pair: PairTime) -> tuple[int, Any]:
        """For the pair in work: the stamp of the newest boxes not yet taken, and their message or None."""
        self._is_prompt &= self._answered is pair
        boxes, self._untaken = self._untaken, _NONE
        return boxes.stamp_ns, boxes.message

    def _add(self, stream: Literal[0, 1], stamp_ns: int, item: Any) -> None:
        """A detector may send an empty list for each image that it skips. Those must not hide its boxes."""
        for pair, boxes in self._join.add(stream, stamp_ns, item, self._watch.max_gap_ns):
            delay_s, self._unjoined = boxes.arrived_s - pair.arrived_s, 0
            if pair.arrived_s - self._answered.arrived_s > _PATIENCE_DELAYS * self._overtaken_delay_s:
                self._overtaken_delay_s = 0.0  # No late answers come any more.
            if pair.number < self._answered.number:
                self._overtaken_delay_s = min(delay_s, MAX_DELAY_S)
            elif not (boxes.is_empty and max(delay_s, 0.0) < self._overtaken_delay_s / 2):
                self._is_prompt = pair.number == self._answered.number + 1 and delay_s < self._wait_s
                self._answered = pair
                if self._untaken.is_empty or not boxes.is_empty:
                    self._untaken = boxes._replace(stamp_ns=pair.stamp_ns)
