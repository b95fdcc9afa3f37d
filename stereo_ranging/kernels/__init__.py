"""The hot loops, behind one interface."""

import ctypes
import logging
import sys
from contextlib import suppress
from pathlib import Path

from stereo_ranging.errors import InputError
from stereo_ranging.kernels.fallback import CUDA_ERRORS, FallbackKernels, one_line
from stereo_ranging.kernels.interface import Kernels

DRIVER_LIBRARY = "libcuda.so.1"


class _NoGpuError(Exception):
    """The GPU cannot be used. The message says why."""


def choose_kernels(backend: str) -> Kernels:
    """`cpu`, `cuda` or `auto`. The GPU is taken only if it agrees with the CPU in a self-test."""
    from stereo_ranging.kernels.cpu import (
        CpuKernels,
    )  # Loads Numba, which users of the interface do not need.

    if backend not in ("auto", "cpu", "cuda"):
        raise InputError(f"unknown back end {backend!r}; use auto, cpu or cuda")
    cpu = CpuKernels()
    if backend == "cpu" or (backend == "auto" and not has_driver()):
        return cpu
    try:
        return FallbackKernels(_tested_gpu(cpu), cpu)
    except _NoGpuError as reason:
        if backend == "cuda":
            raise InputError(f"the cuda back end cannot run: {reason}, or use the cpu back end") from reason
        logging.getLogger(__name__).warning("running on the CPU: %s", reason)
        return cpu


def has_driver() -> bool:
    """Answers at once, where importing CuPy takes a second or more."""
    try:
        ctypes.CDLL(DRIVER_LIBRARY)
    except OSError:
        return False
    return True


def _preload_nvrtc() -> None:
    """CuPy 13 does not look for NVRTC where pip puts it."""
    for folder in sys.path:
        for library in Path(folder).glob("nvidia/cuda_nvrtc/lib/libnvrtc*.so.12*"):
            with suppress(OSError):
                ctypes.CDLL(str(library), ctypes.RTLD_GLOBAL)


def _tested_gpu(cpu: Kernels) -> Kernels:
    from stereo_ranging.kernels.cuda import CudaKernels
    from stereo_ranging.kernels.self_test import disagreements

    if not has_driver():
        raise _NoGpuError(f"there is no NVIDIA GPU or driver ({DRIVER_LIBRARY} is missing); install one")
    _preload_nvrtc()
    try:
        import cupy
    except ImportError as error:
        raise _NoGpuError(
            f"CuPy cannot be imported ({one_line(error)}); install cupy-cuda12x and nvidia-cuda-nvrtc-cu12"
        ) from error
    try:
        gpu = CudaKernels(cupy.cuda)
        wrong = disagreements(gpu, cpu)
    except (*CUDA_ERRORS, OSError) as error:
        raise _NoGpuError(
            f"CUDA did not start ({one_line(error)}); check nvidia-smi and that NVRTC 12 is installed"
        ) from error
    if wrong:
        raise _NoGpuError(f"the GPU failed its self-test in {', '.join(wrong)}; try another driver")
    return gpu
