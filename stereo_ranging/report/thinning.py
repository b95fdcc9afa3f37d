"""An evenly spaced sample of a stream whose length is not known."""

from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Thinned(Generic[Item]):
    """Keeps every item at first. Each time it is full, it drops every other one and takes half as many."""

    def __init__(self, capacity: int) -> None:
        self.stride = 1
        self._capacity = capacity
        self._offered = 0
        self._kept: list[Item] = []
        self._latest: Callable[[], Item] | None = None

    def offer(self, make: Callable[[], Item]) -> None:
        """Calls `make` only for an item that is kept."""
        if self._offered == self._capacity * self.stride:
            self._kept = self._kept[::2]
            self.stride *= 2
        self._latest = make if self._offered % self.stride else None
        if self._latest is None:
            self._kept.append(make())
        self._offered += 1

    def items(self) -> list[Item]:
        """Those kept, and always the last one offered."""
        return self._kept if self._latest is None else [*self._kept, self._latest()]
