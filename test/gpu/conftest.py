"""Tests that take `cuda` or `kernels` run on the harness, and unchanged on a GPU where there is one."""

import functools
import sys
from types import ModuleType, SimpleNamespace

import pytest
from gpu_harness.compiler import ORDERS
from gpu_harness.cupy_stand_in import emulated_cuda

import stereo_ranging.kernels
from stereo_ranging.kernels.cuda import CudaKernels


@functools.cache
def has_gpu():
    if not stereo_ranging.kernels.has_driver():
        return False
    import cupy

    return cupy.cuda.is_available()


def pytest_generate_tests(metafunc):
    if "platform" in metafunc.fixturenames:
        orders = ORDERS if "every_thread_order" in metafunc.fixturenames else ("shuffled",)
        metafunc.parametrize("platform", [*orders, *(["gpu"] if has_gpu() else [])])


@pytest.fixture
def every_thread_order():
    """Repeats a test with the threads and blocks run forward, backward and shuffled."""


@pytest.fixture
def cuda(platform):
    if platform != "gpu":
        return emulated_cuda(platform)
    import cupy

    return cupy.cuda


@pytest.fixture
def kernels(cuda):
    return CudaKernels(cuda)


@pytest.fixture
def install(monkeypatch):
    """Makes `choose_kernels` find a driver, and the given `cupy.cuda`; None makes importing CuPy fail."""

    def install(cuda):
        monkeypatch.setattr(stereo_ranging.kernels, "has_driver", lambda: True)
        if not isinstance(cuda, ModuleType):
            monkeypatch.setitem(sys.modules, "cupy", cuda and SimpleNamespace(cuda=cuda))
        return cuda

    return install
