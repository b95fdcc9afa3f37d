"""Joins two streams by their stamps, for bags and for live topics alike."""

from collections import deque
from typing import Any, Generic, Literal, TypeVar

from stereo_ranging.errors import InputError

First = TypeVar("First")
Second = TypeVar("Second")


def check_stamp(stamp_ns: int) -> None:
    if stamp_ns < 0:
        raise InputError("a message has a negative stamp; check its driver's clock")


class StampJoin(Generic[First, Second]):
    """Each stream is taken in its order of arrival, so time may jump either way.

    An item is dropped when a later one of its stream is joined, or when its queue overflows.
    """

    def __init__(self, queue_size: int = 5) -> None:
        self._queues: tuple[deque[tuple[int, Any]], ...] = deque(maxlen=queue_size), deque(maxlen=queue_size)

    def add(
        self, stream: Literal[0, 1], stamp_ns: int, item: First | Second, max_gap_ns: int = 0
    ) -> list[tuple[First, Second]]:
        """The pairs that are complete now, oldest first."""
        check_stamp(stamp_ns)
        self._queues[stream].append((stamp_ns, item))
        return self.pairs(max_gap_ns)

    def pairs(self, max_gap_ns: int) -> list[tuple[First, Second]]:
        """Takes out the waiting items whose stamps are at most this far apart."""
        pairs = []
        while places := self._next_pair(max_gap_ns):
            pairs.append((self._take(0, places[0]), self._take(1, places[1])))
        return pairs

    def _next_pair(self, max_gap_ns: int) -> tuple[int, int] | None:
        firsts, seconds = self._queues
        for stamp_ns, _ in firsts if seconds else ():
            place = self._nearest(1, stamp_ns)
            if abs(seconds[place][0] - stamp_ns) <= max_gap_ns:
                return self._nearest(0, seconds[place][0]), place
        return None

    def _nearest(self, stream: int, stamp_ns: int) -> int:
        gaps_ns = [abs(queued_ns - stamp_ns) for queued_ns, _ in self._queues[stream]]
        return gaps_ns.index(min(gaps_ns))

    def _take(self, stream: int, place: int) -> Any:
        for _ in range(place):
            self._queues[stream].popleft()
        return self._queues[stream].popleft()[1]


class AnswerJoin(StampJoin[First, Second]):
    """The second stream answers the first in any order, so an item of the first waits even once overtaken."""

    def _take(self, stream: int, place: int) -> Any:
        if stream == 1:
            return super()._take(stream, place)
        waiting = self._queues[0]
        stamp_ns, item = waiting[place]
        # What came before it under a later stamp is from before a jump in time, and will get no answer.
        kept = [one for at, one in enumerate(waiting) if at > place or one[0] < stamp_ns]
        waiting.clear()
        waiting.extend(kept)
        return item

    def _nearest(self, stream: int, stamp_ns: int) -> int:
        """Of equals, the newest."""
        gaps_ns = [abs(queued_ns - stamp_ns) for queued_ns, _ in reversed(self._queues[stream])]
        return len(gaps_ns) - 1 - gaps_ns.index(min(gaps_ns))
