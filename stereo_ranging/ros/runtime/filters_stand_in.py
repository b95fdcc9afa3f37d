"""The little of `message_filters` that the nodes use, for installations that lack it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

from stereo_ranging.conversions.fields import stamp_ns_of
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.ros.messages.parts import Message


class SimpleFilter:
    def __init__(self) -> None:
        self._callbacks: list[Callable[..., None]] = []

    def registerCallback(self, callback: Callable[..., None]) -> None:
        self._callbacks.append(callback)

    def signalMessage(self, *messages: Message) -> None:
        for callback in self._callbacks:
            callback(*messages)


class ApproximateTimeSynchronizer(SimpleFilter):
    """Signals one message of each input as soon as their stamps span less than `slop` seconds."""

    def __init__(self, inputs: Sequence[SimpleFilter], queue_size: int, slop: float) -> None:
        super().__init__()
        self.queues: list[dict[int, Message]] = [{} for _ in inputs]
        self._queue_size = queue_size
        self._slop_ns = int(slop * NS_PER_S)
        for source, queue in zip(inputs, self.queues, strict=True):
            source.registerCallback(partial(self._add, queue))

    def _add(self, own_queue: dict[int, Message], message: Message) -> None:
        stamp_ns = stamp_ns_of(message)
        own_queue[stamp_ns] = message
        if len(own_queue) > self._queue_size:
            del own_queue[min(own_queue)]
        candidates = [
            self._near(queue.keys() & {stamp_ns} if queue is own_queue else set(queue), stamp_ns)
            for queue in self.queues
        ]
        for stamps_ns in product(*candidates):
            if max(stamps_ns) - min(stamps_ns) < self._slop_ns:
                self.signalMessage(*map(dict.pop, self.queues, stamps_ns))
                return

    def _near(self, stamps_ns: set[int], wanted_ns: int) -> list[int]:
        """Nearest first."""
        gaps = sorted((abs(stamp_ns - wanted_ns), stamp_ns) for stamp_ns in stamps_ns)
        return [stamp_ns for gap_ns, stamp_ns in gaps if gap_ns < self._slop_ns]
