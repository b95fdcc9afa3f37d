"""Joins two inputs by their stamps."""

from __future__ import annotations

from typing import Any

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.errors import InputError
from stereo_ranging.ros.runtime.inbox import Arrival

try:
    import message_filters
except ImportError:
    from stereo_ranging.ros.runtime import filters_stand_in as message_filters

_QUEUE_SIZE = 5


class Join:
    def __init__(
        self,
        topics: tuple[str, str],
        queue_size: int = _QUEUE_SIZE,
        tolerance_ns: int = 0,
        filters: Any = message_filters,
    ) -> None:
        self._topics = topics
        self._tolerance_ns = tolerance_ns
        self._inputs = [filters.SimpleFilter() for _ in topics]
        # The slop is exclusive and rounded down, so this much more lets the tolerance itself pass.
        slop_s = (tolerance_ns + 1.5) / NS_PER_S
        self._synchronizer = filters.ApproximateTimeSynchronizer(self._inputs, queue_size, slop_s)
        self._synchronizer.registerCallback(lambda *arrivals: self._joined.append(arrivals))
        self._joined: list[tuple[Arrival, Arrival]] = []
        self._last_stamps_ns = [-1, -1]
        self.unjoined = 0
        """How many messages of the first topic have come since the last join."""

    @property
    def gap_ns(self) -> int | None:
        """The first topic's newest stamp minus the second's, once both have come."""
        first_ns, second_ns = self._last_stamps_ns
        return first_ns - second_ns if min(first_ns, second_ns) >= 0 else None

    def add(self, arrival: Arrival, max_gap_ns: int | None = None) -> tuple[Arrival, Arrival] | None:
        """The two that this message joins, in the topics' order. `max_gap_ns` narrows the tolerance."""
        index, stamp_ns = self._topics.index(arrival.topic), stamp_ns_of(arrival)
        if stamp_ns < 0:
            raise InputError(f"a message on {arrival.topic} has a negative stamp; check its driver's clock")
        if stamp_ns <= self._last_stamps_ns[index]:
            # Time has jumped back, and a full queue would shed each new message as its oldest. The other
            # queue is emptied by its own jump, as it may already hold this message's partner.
            self._synchronizer.queues[index].clear()
        self._last_stamps_ns[index] = stamp_ns
        self.unjoined += index == 0
        return self._signal(arrival, self._tolerance_ns if max_gap_ns is None else max_gap_ns)

    def _signal(self, arrival: Arrival, max_gap_ns: int) -> tuple[Arrival, Arrival] | None:
        self._inputs[self._topics.index(arrival.topic)].signalMessage(arrival)
        if not self._joined:
            return None
        joined = self._joined.pop()
        stamps_ns = [stamp_ns_of(one) for one in joined]
        if max(stamps_ns) - min(stamps_ns) > max_gap_ns:
            # The older has lost its partner; the newer may yet find its own.
            return self._signal(max(joined, key=stamp_ns_of), max_gap_ns)
        for queue, stamp_ns in zip(self._synchronizer.queues, stamps_ns, strict=True):
            for overtaken_ns in [queued_ns for queued_ns in queue if queued_ns < stamp_ns]:
                del queue[overtaken_ns]
        self.unjoined = 0
        return joined
