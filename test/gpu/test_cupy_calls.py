"""The host code against the installed CuPy itself, on a machine with no driver.

CuPy looks a name up, binds the arguments and converts them to C before it reaches the driver. So a call that
ends in the missing driver's error was well formed, and the test goes on as if it had worked.
"""

from collections import Counter
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from gpu_harness.cupy_stand_in import SOURCE_PASSING_NVRTC
from gpu_harness.scenes import operations

import stereo_ranging.kernels
from stereo_ranging.errors import InputError
from stereo_ranging.kernels.cuda import CudaKernels
from stereo_ranging.kernels.fallback import CUDA_ERRORS

pytestmark = pytest.mark.skipif(
    stereo_ranging.kernels.has_driver(), reason="with a driver, the other tests run the real CuPy"
)


class Driverless:
    """A real CuPy object, whose calls are forgiven the driver's absence and nothing else."""

    def __init__(self, real, calls):
        self.real, self._calls = real, calls

    def __getattr__(self, name):
        value = getattr(self.real, name)
        return partial(self.call, name) if callable(value) else value

    def __call__(self, *arguments, **keywords):
        return self.call("__call__", *arguments, **keywords)

    def __add__(self, offset):
        return self.call("__add__", offset)

    def call(self, name, *arguments, **keywords):
        from cupy import cuda

        self._calls[f"{type(self.real).__name__}.{name}"] += 1
        try:
            answer = getattr(self.real, name)(
                *unwrapped(arguments), **{key: unwrapped(value) for key, value in keywords.items()}
            )
        except RuntimeError as error:
            if "InsufficientDriver" not in str(error) and "libcuda.so" not in str(error):
                raise
            answer = cuda.Function.__new__(cuda.Function) if name == "get_function" else None
        return answer if answer is None else Driverless(answer, self._calls)


def unwrapped(value):
    if isinstance(value, tuple):
        return tuple(map(unwrapped, value))
    return value.real if isinstance(value, Driverless) else value


@pytest.fixture
def driverless_cuda():
    from cupy import cuda

    calls, owners = Counter(), []

    def make(kind, *arguments, **keywords):
        made = Driverless(kind.__new__(kind), calls)
        made.call("__init__", *arguments, **keywords)
        if kind is cuda.Stream:
            made.real.ptr, made.real._foreign_stream_ref = 0, None
        if kind in (cuda.Memory, cuda.PinnedMemory):
            owners.append((made.real, backing := np.zeros(made.size, np.uint8)))
            made.real.ptr = backing.ctypes.data
        return made

    assert hasattr(cuda.Device, "compute_capability")
    kinds = cuda.Stream, cuda.Event, cuda.Memory, cuda.PinnedMemory, cuda.MemoryPointer, cuda.Module
    yield SimpleNamespace(
        calls=calls,
        nvrtc=SOURCE_PASSING_NVRTC,
        Device=lambda: make(cuda.Device) and SimpleNamespace(compute_capability="87"),
        PinnedMemoryPointer=lambda *arguments: cuda.PinnedMemoryPointer(*unwrapped(arguments)),
        **{kind.__name__: partial(make, kind) for kind in kinds},
    )
    for memory, _ in owners:
        memory.ptr = 0  # So that CuPy does not try to free it.


def test_cupy_accepts_every_call(driverless_cuda):
    kernels = CudaKernels(driverless_cuda)
    for submit in operations().values():
        submit(kernels)
        submit(kernels).result()
    assert {name for name in driverless_cuda.calls if not name.endswith("__init__")} == {
        "Event.record",
        "Event.synchronize",
        "Function.__call__",
        "MemoryPointer.__add__",
        "MemoryPointer.copy_from_host_async",
        "MemoryPointer.copy_to_host_async",
        "Module.get_function",
        "Module.load",
        "Stream.synchronize",
        "Stream.wait_event",
    }


def test_a_malformed_call_would_be_caught(driverless_cuda):
    kernel, stream = driverless_cuda.Module().get_function("grey"), driverless_cuda.Stream()
    for malformed in (
        lambda: driverless_cuda.Memory(bytes=8),
        lambda: kernel([1], (1,), (), stream=stream),
        lambda: kernel((1,), (1,), (np.zeros(2),), stream=stream),
    ):
        with pytest.raises(TypeError):
            malformed()


def test_the_fall_back_knows_cupys_errors():
    from cupy import cuda

    errors = cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError, cuda.memory.OutOfMemoryError
    assert all(issubclass(error, CUDA_ERRORS) for error in (*errors, cuda.nvrtc.NVRTCError))


def test_the_real_cupy_without_a_usable_driver_gives_one_line(monkeypatch):
    monkeypatch.setattr(stereo_ranging.kernels, "has_driver", lambda: True)
    with pytest.raises(InputError, match=r"^[^\n]*cudaErrorInsufficientDriver[^\n]*$"):
        stereo_ranging.kernels.choose_kernels("cuda")
