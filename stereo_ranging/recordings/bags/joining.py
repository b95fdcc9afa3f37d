"""Gives each stereo pair its boxes, radar and odometry, in whichever order they were recorded."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stereo_ranging.core.stamp_join import AnswerJoin
from stereo_ranging.recordings.bags.storage import Topic

_MAX_PAIRS_AWAITING_BOXES = 15
_BOX_QUEUE_SIZE = 30
_MAX_SAMPLES_BETWEEN_PAIRS = 128


class Held(NamedTuple):
    """A message that stays serialised until its frame is due, so that waiting costs no decoding."""

    stamp_ns: int
    topic: Topic
    data: bytes
    camera_info: Any = None
    """For an image: the one that held when it came."""


@dataclass
class Joined:
    left: Held
    right: Held
    boxes: Held | None = None
    samples: list[Held] = field(default_factory=list)
    """Of radar and odometry."""

    def gap_ns(self, message: Held) -> int:
        return abs(message.stamp_ns - self.left.stamp_ns)


class Joiner:
    """Holds a pair until the next one comes, and longer while a detector's boxes may still follow."""

    def __init__(self, awaits_boxes: bool) -> None:
        self._awaits_boxes = awaits_boxes
        self._pairs: deque[Joined] = deque()
        self._box_join: AnswerJoin[Joined, Held] = AnswerJoin(_BOX_QUEUE_SIZE)
        self._samples: dict[str, deque[Held]] = defaultdict(lambda: deque(maxlen=_MAX_SAMPLES_BETWEEN_PAIRS))

    def add_sample(self, sample: Held) -> None:
        self._samples[sample.topic.name].append(sample)

    def add_pair(self, left: Held, right: Held, max_gap_ns: int) -> None:
        self._pairs.append(Joined(left, right))
        self._hand_out_samples(list(self._pairs)[-2:])
        if self._awaits_boxes:
            _attach(self._box_join.add(0, left.stamp_ns, self._pairs[-1], max_gap_ns))

    def add_boxes(self, boxes: Held, max_gap_ns: int) -> None:
        _attach(self._box_join.add(1, boxes.stamp_ns, boxes, max_gap_ns))

    def ready(self) -> Iterator[Joined]:
        while len(self._pairs) > 1 and not self._may_get_boxes():
            yield self._pairs.popleft()

    def finish(self) -> Iterator[Joined]:
        if self._pairs:
            self._hand_out_samples([self._pairs[-1]])
        while self._pairs:
            yield self._pairs.popleft()

    def _may_get_boxes(self) -> bool:
        """Also when a later pair has its own: a detector may send empty lists at once, and boxes late."""
        may_wait = self._awaits_boxes and len(self._pairs) <= _MAX_PAIRS_AWAITING_BOXES
        return may_wait and self._pairs[0].boxes is None

    def _hand_out_samples(self, pairs: list[Joined]) -> None:
        """A scan recorded just after its images still goes with them."""
        for samples in self._samples.values():
            for sample in samples:
                min(pairs, key=lambda pair: pair.gap_ns(sample)).samples.append(sample)
        self._samples.clear()


def _attach(matches: list[tuple[Joined, Held]]) -> None:
    for pair, boxes in matches:
        pair.boxes = boxes
