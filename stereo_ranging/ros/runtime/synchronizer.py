"""Joins two topics by their stamps: with `message_filters` wherever ROS has it, and else with `StampJoin`."""

from types import SimpleNamespace
from typing import Any, Literal

from rclpy.duration import Duration
from rclpy.time import Time

from stereo_ranging.core.stamp_join import First, Second, StampJoin, check_stamp

try:
    import message_filters
except ImportError:
    message_filters = None


def stamp_join(queue_size: int = 5) -> StampJoin[Any, Any]:
    return FilterJoin(queue_size) if message_filters else StampJoin(queue_size)


class FilterJoin(StampJoin[First, Second]):
    """An `ApproximateTimeSynchronizer` that pairs as `StampJoin.add` does."""

    def __init__(self, queue_size: int = 5) -> None:
        self._inputs = message_filters.SimpleFilter(), message_filters.SimpleFilter()
        self._synchronizer = message_filters.ApproximateTimeSynchronizer(self._inputs, queue_size, 0.0)
        self._synchronizer.registerCallback(lambda *joined: self._joined.append(joined))
        self._queue_size, self._count = queue_size, 0
        self._joined: list[tuple[Any, Any]] = []

    def add(
        self, stream: Literal[0, 1], stamp_ns: int, item: First | Second, max_gap_ns: int = 0
    ) -> list[tuple[First, Second]]:
        check_stamp(stamp_ns)
        queues, self._joined, self._count = self._synchronizer.queues, [], self._count + 1
        # It would shed the lowest stamp, which after a jump back in time is the newest message, and stall.
        queues[stream].pop(stamp_ns, None)
        if len(queues[stream]) == self._queue_size:
            del queues[stream][next(iter(queues[stream]))]
        self._synchronizer.slop = Duration(nanoseconds=max_gap_ns + 1)  # Its bound is exclusive.
        header = SimpleNamespace(stamp=Time(nanoseconds=stamp_ns).to_msg())
        self._inputs[stream].signalMessage(SimpleNamespace(header=header, item=item, count=self._count))
        for joined in self._joined:  # What a pair has overtaken must not be paired later.
            for queue, taken in zip(queues, joined, strict=True):
                for overtaken_ns in [key for key, waiting in queue.items() if waiting.count < taken.count]:
                    del queue[overtaken_ns]
        return [(first.item, second.item) for first, second in self._joined]
