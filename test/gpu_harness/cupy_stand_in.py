"""The part of `cupy.cuda` that the product calls, over a `LazyDevice`."""

from itertools import count
from types import SimpleNamespace

import numpy as np

from gpu_harness.compiler import HarnessError, build
from gpu_harness.device import NOISE, Allocation, Clock, LazyDevice


class Stream:
    numbers = count(1)

    def __init__(self, device, non_blocking=False):
        device.note("create")
        if not non_blocking:
            raise HarnessError("a blocking stream")
        self._device, self.ptr, self.clock = device, next(self.numbers), Clock()

    def wait_event(self, event):
        self._device.note("wait_event")
        self.clock |= event.clock

    def synchronize(self):
        self._device.note("synchronize")
        self._device.run_until(self.clock)


class Event:
    def __init__(self, device, block=False, disable_timing=False):
        device.note("create")
        self._device, self.clock = device, Clock()

    def record(self, stream):
        self._device.note("record")
        self.clock = stream.clock.copy()

    def synchronize(self):
        self._device.note("synchronize")
        self._device.run_until(self.clock)


class Memory(Allocation):
    def __init__(self, device, size):
        device.note("allocate")
        super().__init__(size)


class PinnedMemory(Allocation):
    def __init__(self, device, size):
        device.note("allocate")
        super().__init__(size)
        device.pinned.add(self)


class MemoryPointer:
    def __init__(self, device, mem, offset):
        self._device, self.mem, self.ptr = device, mem, mem.ptr + offset

    def __add__(self, offset):
        return MemoryPointer(self._device, self.mem, self.ptr - self.mem.ptr + offset)

    def copy_from_host_async(self, mem, size, stream=None):
        self._device.note("copy")
        pinned = self._device.pinned_at(mem)
        source, target = pinned.part(mem, size), self.mem.part(self.ptr, size)
        submitted = source.copy()

        def run(operation):
            if not np.array_equal(source, submitted):
                raise HarnessError("the host changed a staging buffer before its upload had run")
            pinned.used_by(operation, write=False)
            self.mem.used_by(operation, write=True)
            target[:] = source

        self._device.enqueue("upload", stream, run)

    def copy_to_host_async(self, mem, size, stream=None):
        self._device.note("copy")
        pinned = self._device.pinned_at(mem)
        source, target = self.mem.part(self.ptr, size), pinned.part(mem, size)
        target[:] = np.resize(NOISE, size)  # Or an early read could find the last frame's right answer.

        def run(operation):
            self.mem.used_by(operation, write=False)
            pinned.used_by(operation, write=True)
            target[:] = source

        self._device.enqueue("download", stream, run)


class Module:
    def __init__(self, device):
        self._device = device

    def load(self, cubin):
        self._device.note("load")
        self._kernels = build(cubin.decode())

    def get_function(self, name):
        return Function(self._device, self._kernels[name])


class Function:
    def __init__(self, device, kernel):
        self._device, self._kernel = device, kernel

    def __call__(self, grid, block, args, stream=None):
        self._device.note("launch")
        letters = "".join({MemoryPointer: "p", np.int32: "i"}.get(type(each), "?") for each in args)
        if letters != self._kernel.letters:
            raise HarnessError(f"{self._kernel.name} takes arguments {self._kernel.letters}, not {letters}")
        words = [each.ptr if isinstance(each, MemoryPointer) else int(each) for each in args]
        memories = list(dict.fromkeys(each.mem for each in args if isinstance(each, MemoryPointer)))

        def run(operation):
            spans = [(memory.ptr, memory.ptr + memory.size) for memory in memories]
            regions = self._kernel.run(grid, block, words, spans, self._device.order)
            for memory, region in zip(memories, regions, strict=True):
                if region.read or region.written:
                    memory.used_by(operation, write=region.written)

        self._device.enqueue(self._kernel.name, stream, run)


SOURCE_PASSING_NVRTC = SimpleNamespace(
    createProgram=lambda source, name, headers, include_names: source,
    compileProgram=lambda program, options: None,
    getCUBIN=str.encode,
    getProgramLog=lambda program: "",
    destroyProgram=lambda program: None,
)
"""Its machine code is the source itself, so `Module.load` builds exactly the text that NVRTC was given."""


def emulated_cuda(order="shuffled"):
    """Stands in for the module `cupy.cuda`. Its `device` tells what has been asked of it."""
    device = LazyDevice(order)

    def on_device(kind):
        return lambda *arguments, **keywords: kind(device, *arguments, **keywords)

    return SimpleNamespace(
        device=device,
        nvrtc=SOURCE_PASSING_NVRTC,
        Device=lambda: SimpleNamespace(compute_capability="87"),
        PinnedMemoryPointer=lambda mem, offset: mem.bytes[offset:],
        **{
            kind.__name__: on_device(kind)
            for kind in (Stream, Event, Memory, PinnedMemory, MemoryPointer, Module)
        },
    )
