"""A device as lazy as CUDA allows, which checks that streams and events order every use of memory.

Work runs only when the host waits for it, and then only the work that the wait covers. So an answer read too
early is noise, whatever the timing.
"""

import mmap
import weakref
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpu_harness.compiler import HarnessError

GUARD_BYTES = 1 << 20
"""Unused addresses on each side of an allocation, so that a stray access does not land in a neighbour."""
NOISE = np.random.default_rng(0).integers(0, 256, 4099, np.uint8)


class Clock(Counter):
    """For each stream, how many of its operations come before some moment."""


@dataclass
class Operation:
    name: str
    stream: int
    clock: Clock
    run: Callable[["Operation"], None] | None

    @property
    def has_run(self):
        return self.run is None

    def follows(self, other):
        return self.clock[other.stream] >= other.clock[other.stream]


class Allocation:
    """Holds noise at first. Remembers which operations last used it."""

    def __init__(self, size):
        if size <= 0:
            raise HarnessError("an empty allocation")
        self.size = size
        self.bytes = np.frombuffer(mmap.mmap(-1, size + 2 * GUARD_BYTES), np.uint8, size, GUARD_BYTES)
        self.bytes[:] = np.resize(NOISE, size)
        self.ptr = self.bytes.ctypes.data
        self._writer, self._readers = None, []

    def part(self, address, size):
        if not self.ptr <= address <= self.ptr + self.size - size:
            raise HarnessError(f"a copy of {size} bytes runs out of its allocation")
        return self.bytes[address - self.ptr :][:size]

    def used_by(self, operation, write):
        for earlier in [self._writer, *(self._readers if write else [])]:
            if earlier and not operation.follows(earlier):
                raise HarnessError(f"no event orders {earlier.name} and {operation.name}, which share memory")
        if write:
            self._writer, self._readers = operation, []
        else:
            self._readers.append(operation)


class LazyDevice:
    def __init__(self, order):
        self.order = order
        self.calls = Counter()
        self.history: list[Operation] = []
        self.pinned = weakref.WeakSet()
        self.failing_call = None
        """From this call on, counted from 1, every call fails as it does once a real context is spoilt."""
        self._host_clock = Clock()
        self._queue = deque()

    def note(self, call):
        self.calls[call] += 1
        if self.failing_call is not None and self.calls.total() >= self.failing_call:
            raise RuntimeError("cudaErrorLaunchFailure: unspecified launch failure")

    def enqueue(self, name, stream, run):
        if stream is None:
            raise HarnessError(f"{name} is on the default stream")
        stream.clock |= self._host_clock
        stream.clock[stream.ptr] += 1
        self.history.append(operation := Operation(name, stream.ptr, stream.clock.copy(), run))
        self._queue.append(operation)

    def run_until(self, clock):
        self._host_clock |= clock
        waiting, self._queue = self._queue, deque()
        for operation in waiting:
            if operation.clock[operation.stream] <= clock[operation.stream]:
                run, operation.run = operation.run, None  # The history must not keep memory alive.
                run(operation)
            else:
                self._queue.append(operation)

    def pinned_at(self, address):
        for allocation in self.pinned:
            if allocation.ptr <= address < allocation.ptr + allocation.size:
                return allocation
        raise HarnessError("a copy uses host memory that is not pinned, and so would block")
