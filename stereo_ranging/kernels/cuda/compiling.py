"""Turns the .cu files beside this one into machine code.

It calls NVRTC itself, since `cupy.RawModule` wants the CUDA toolkit's headers even for source that uses none.
"""

from pathlib import Path
from typing import Any, NamedTuple

SOURCES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.cu"))}
OPTIONS = ("--std=c++17", "--ptxas-options=--verbose")


class Compiled(NamedTuple):
    cubin: bytes
    log: str
    """Warnings, and each kernel's registers and shared memory."""


def compile_source(nvrtc: Any, path: Path, compute_capability: str) -> Compiled:
    """`nvrtc` is `cupy.cuda.nvrtc`, and needs no driver. A compute capability is written as `87`."""
    program = nvrtc.createProgram(path.read_text(encoding="utf-8"), path.name, (), ())
    try:
        nvrtc.compileProgram(program, (*OPTIONS, f"--gpu-architecture=sm_{compute_capability}"))
        return Compiled(nvrtc.getCUBIN(program), nvrtc.getProgramLog(program))
    except nvrtc.NVRTCError as error:
        raise RuntimeError(f"{path.name} does not compile: {nvrtc.getProgramLog(program)}") from error
    finally:
        nvrtc.destroyProgram(program)
