"""Hands messages from the thread that receives them to the thread that works."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import count
from queue import SimpleQueue
from typing import NamedTuple

from stereo_ranging.ros.messages.parts import Message


class Arrival(NamedTuple):
    topic: str
    message: Message
    number: int
    """Counts this topic's messages from 1, those known to be lost on the way included."""
    at_s: float
    """By the monotonic clock, which serves only the diagnostics."""

    @property
    def header(self) -> Message:
        return self.message.header


Handler = Callable[[Arrival], None]


class Inbox:
    """Keeps the order of arrival. A topic that outruns the worker loses its oldest messages."""

    def __init__(self) -> None:
        self._queues: dict[str, deque[tuple[int, Handler, Arrival]]] = {}
        self._order = count()
        # Unlike a condition variable, this may be used from a signal handler.
        self._bell: SimpleQueue[None] = SimpleQueue()
        self.is_closed = False

    def put(self, handler: Handler, arrival: Arrival, capacity: int) -> None:
        queue = self._queues.setdefault(arrival.topic, deque(maxlen=capacity))
        queue.append((next(self._order), handler, arrival))
        self._bell.put(None)

    def close(self) -> None:
        self.is_closed = True
        self._bell.put(None)

    def take(self) -> list[tuple[Handler, Arrival]]:
        """Waits, and returns all that has arrived, which may be nothing."""
        self._bell.get()
        while not self._bell.empty():
            self._bell.get()
        taken = [queue.popleft() for queue in list(self._queues.values()) for _ in range(len(queue))]
        return [(handler, arrival) for _, handler, arrival in sorted(taken, key=lambda entry: entry[0])]
