"""Streams, events and reused memory. With `compiling`, this is all that calls CuPy."""

from __future__ import annotations

import math
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from stereo_ranging.kernels.cuda.compiling import SOURCES, compile_source

PIXEL_TILE = (32, 8)
"""The thread block of every kernel with one thread for each pixel; `census.cu` relies on it."""
GROWTH = 1.5
"""A buffer that proves too small grows at least this much, since freeing one stalls the whole device."""

Value = TypeVar("Value")


class Gpu:
    """The current device, with the kernels loaded. `cuda` is the module `cupy.cuda`."""

    def __init__(self, cuda: Any) -> None:
        self.cuda = cuda
        capability = cuda.Device().compute_capability
        self._modules = {name: cuda.Module() for name in SOURCES}
        for name, module in self._modules.items():
            module.load(compile_source(cuda.nvrtc, SOURCES[name], capability).cubin)
        self._functions: dict[str, Any] = {}
        self._workspaces: defaultdict[str, list[Workspace]] = defaultdict(list)

    def function(self, name: str) -> Any:
        """The kernel `file.kernel`, or `file` where the two names are the same."""
        if name not in self._functions:
            words = name.split(".")
            self._functions[name] = self._modules[words[0]].get_function(words[-1])
        return self._functions[name]

    def workspace(self, purpose: str) -> Workspace:
        """An idle workspace. One that has served the same purpose already has buffers of the right size."""
        pool = self._workspaces[purpose]
        workspace = next((workspace for workspace in pool if workspace.idle), None)
        if workspace is None:
            workspace = Workspace(self)
            pool.append(workspace)
        workspace.begin()
        return workspace


@dataclass(frozen=True)
class DeviceArray:
    pointer: Any
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def size_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def rows(self, first: int, count: int) -> DeviceArray:
        row_bytes = self.size_bytes // self.shape[0]
        return DeviceArray(self.pointer + first * row_bytes, (count, *self.shape[1:]), self.dtype)


class Buffers:
    """Hands out the same allocations, in the same order, to one submission after another."""

    def __init__(self, allocate: Callable[[int], Any]) -> None:
        self._allocate = allocate
        self._held: dict[int, Any] = {}
        self._slots: Iterator[int] = count()

    def rewind(self) -> None:
        self._slots = count()

    def take(self, size_bytes: int) -> Any:
        slot = next(self._slots)
        held_bytes = self._held[slot].size if slot in self._held else 0
        if held_bytes < size_bytes:
            self._held.pop(slot, None)  # First, so that the old and the new need not both fit.
            self._held[slot] = self._allocate(max(size_bytes, int(held_bytes * GROWTH)))
        return self._held[slot]


class Workspace:
    """The streams and memory of one submission. Nothing else uses them until it is collected or dropped."""

    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self._device_buffers = Buffers(gpu.cuda.Memory)
        self._pinned_buffers = Buffers(gpu.cuda.PinnedMemory)
        self._streams: list[Stream] = []
        self._streams_taken = 0
        self._done = gpu.cuda.Event(block=True, disable_timing=True)  # The host sleeps rather than spins.
        self._submission: weakref.ref[Submission[Any]] | None = None
        self._in_flight = False

    @property
    def idle(self) -> bool:
        return not self._in_flight or self._submission is None or self._submission() is None

    def begin(self) -> None:
        if self._in_flight:  # The last submission was dropped, and may still be using the buffers.
            for stream in self._streams:
                stream.synchronize()
        self._in_flight, self._submission, self._streams_taken = True, None, 0
        self._device_buffers.rewind()
        self._pinned_buffers.rewind()

    def stream(self) -> Stream:
        """A stream that this submission has not used yet."""
        if self._streams_taken == len(self._streams):
            self._streams.append(Stream(self))
        self._streams_taken += 1
        return self._streams[self._streams_taken - 1]

    def device_array(self, shape: tuple[int, ...], dtype: DTypeLike) -> DeviceArray:
        memory = self._device_buffers.take(math.prod(shape) * np.dtype(dtype).itemsize)
        return DeviceArray(self.gpu.cuda.MemoryPointer(memory, 0), shape, np.dtype(dtype))

    def pinned_array(self, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        memory = self._pinned_buffers.take(math.prod(shape) * np.dtype(dtype).itemsize)
        pointer = self.gpu.cuda.PinnedMemoryPointer(memory, 0)
        return np.frombuffer(pointer, dtype, math.prod(shape)).reshape(shape)

    def submit(self, last_streams: list[Stream], read: Callable[[], Value]) -> Submission[Value]:
        """`read` copies the answer out of pinned memory, once those streams have finished."""
        last_streams[0].wait_for(*last_streams[1:])
        last_streams[0].record(self._done)
        submission = Submission(self, read)
        self._submission = weakref.ref(submission)
        return submission

    def wait(self) -> None:
        self._done.synchronize()
        self._in_flight = False


class Submission(Generic[Value]):
    def __init__(self, workspace: Workspace, read: Callable[[], Value]) -> None:
        self._workspace = workspace
        self._read = read
        self._collected: tuple[Value] | None = None

    def result(self) -> Value:
        if self._collected is None:
            self._workspace.wait()
            self._collected = (self._read(),)
        return self._collected[0]


class Stream:
    """A non-blocking stream. Its copies and launches return at once."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._stream = workspace.gpu.cuda.Stream(non_blocking=True)
        self._progress = workspace.gpu.cuda.Event(disable_timing=True)

    def upload(self, array: NDArray[Any], dtype: DTypeLike) -> DeviceArray:
        staged = self.workspace.pinned_array(array.shape, dtype)
        np.copyto(staged, array)
        target = self.workspace.device_array(array.shape, dtype)
        target.pointer.copy_from_host_async(staged.ctypes.data, staged.nbytes, self._stream)
        return target

    def download(self, source: DeviceArray) -> NDArray[Any]:
        """Pinned memory that holds `source` after the wait, and until the workspace is used again."""
        staged = self.workspace.pinned_array(source.shape, source.dtype)
        source.pointer.copy_to_host_async(staged.ctypes.data, staged.nbytes, self._stream)
        return staged

    def launch(
        self, kernel: str, grid: tuple[int, ...], block: tuple[int, ...], *arguments: DeviceArray | int
    ) -> None:
        # CuPy would pass a Python integer as 64 bits; the kernels take `int`.
        values = tuple(
            each.pointer if isinstance(each, DeviceArray) else np.int32(each) for each in arguments
        )
        self.workspace.gpu.function(kernel)(grid, block, values, stream=self._stream)

    def launch_for_pixels(self, kernel: str, shape: tuple[int, ...], *arguments: DeviceArray | int) -> None:
        self.launch(kernel, tiles_covering(shape, PIXEL_TILE), PIXEL_TILE, *arguments)

    def wait_for(self, *others: Stream) -> None:
        """What follows on this stream runs after all that the others hold now. The host does not wait."""
        for other in others:
            other.record(other._progress)
            self._stream.wait_event(other._progress)

    def record(self, event: Any) -> None:
        event.record(self._stream)

    def synchronize(self) -> None:
        self._stream.synchronize()


def tiles_covering(shape: tuple[int, ...], tile: tuple[int, int]) -> tuple[int, int]:
    """`shape` is (rows, columns), as in NumPy; `tile` and the answer are (across, down), as in CUDA."""
    return math.ceil(shape[1] / tile[0]), math.ceil(shape[0] / tile[1])
