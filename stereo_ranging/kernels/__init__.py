"""The hot loops, behind one interface."""

from stereo_ranging.kernels.cpu import CpuKernels
from stereo_ranging.kernels.interface import Kernels


def choose_kernels(backend: str) -> Kernels:
    return CpuKernels()
