"""Builds CUDA source into a shared library with g++, and runs its kernels."""

import ctypes
import functools
import platform
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ORDERS = ("forward", "backward", "shuffled")
FLAGS = ["-std=c++17", "-O2", "-fPIC", "-fvisibility=hidden", "-fno-exceptions"]
KERNEL_FLAGS = [
    "-fsanitize=thread,bounds-strict,integer-divide-by-zero",
    "-fno-sanitize-recover=bounds-strict,integer-divide-by-zero",
    "-fno-tree-loop-distribute-patterns",  # A loop turned into memset would escape the checks.
    *(["-mpopcnt"] if platform.machine() == "x86_64" else []),
]
MAX_THREADS = 1024
MAX_GRID = (2**31 - 1, 65535, 65535)


class HarnessError(AssertionError):
    """A fault in a kernel or in its host code. It is no RuntimeError, so the fall-back cannot hide it."""


class Region(ctypes.Structure):
    _fields_ = (
        ("begin", ctypes.c_void_p),
        ("end", ctypes.c_void_p),
        ("read", ctypes.c_int),
        ("written", ctypes.c_int),
    )


class Kernel:
    def __init__(self, library, name):
        self.name = name
        self._launch = library.launch
        self._call = library[f"call_{name}"]
        letters = library[f"letters_of_{name}"]
        self._launch.restype = letters.restype = ctypes.c_char_p
        self.letters = letters().decode()
        """`p` for each pointer parameter and `i` for each `int`."""

    def run(self, grid, block, words, spans, order):
        """Runs the grid, which may touch the address `spans` alone. Returns a `Region` for each of them."""
        grid, block = ((*sizes, 1, 1)[:3] for sizes in (grid, block))
        fits = all(0 < size <= limit for size, limit in zip(grid, MAX_GRID, strict=True))
        if not fits or min(block) < 1 or block[0] * block[1] * block[2] > MAX_THREADS:
            raise HarnessError(f"{self.name}: CUDA refuses a grid of {grid} blocks of {block} threads")
        regions = (Region * len(spans))(*spans)
        sizes = (ctypes.c_uint * 3)(*grid), (ctypes.c_uint * 3)(*block)
        words = (ctypes.c_long * len(words))(*words)
        if failure := self._launch(self._call, words, *sizes, regions, len(spans), ORDERS.index(order)):
            raise HarnessError(f"{self.name}: {failure.decode()}")
        return regions


@functools.cache
def build(source):
    """The kernels of one .cu text, by name."""
    names = re.findall(r"__global__ void (\w+)", source)
    exports = "".join(f"EXPORT_KERNEL({name})\n" for name in names)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "threads.o").write_bytes(_threads_object())
        (folder / "kernels.cpp").write_text(f"{source}\n{exports}")
        _compile(folder, *KERNEL_FLAGS, "-include", HERE / "cuda_dialect.h", "-c", "kernels.cpp")
        _compile(folder, "-shared", "-Wl,-z,defs", "kernels.o", "threads.o", "-o", "kernels.so")
        library = ctypes.CDLL(str(folder / "kernels.so"))
    return {name: Kernel(library, name) for name in names}


@functools.cache
def _threads_object():
    with tempfile.TemporaryDirectory() as name:
        _compile(name, "-c", HERE / "threads.cpp")
        return (Path(name) / "threads.o").read_bytes()


def _compile(folder, *arguments):
    if not shutil.which("g++"):
        pytest.fail("running CUDA kernels on the CPU needs g++: install it (apt install g++)", pytrace=False)
    finished = subprocess.run(["g++", *FLAGS, *arguments], cwd=folder, capture_output=True, text=True)
    if finished.returncode:
        raise HarnessError(finished.stderr)
