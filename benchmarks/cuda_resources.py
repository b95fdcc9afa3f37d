"""Registers and shared memory of each CUDA kernel, as the compiler reports them. Needs NVRTC, but no GPU."""

import os
import re
from typing import NamedTuple

from stereo_ranging.kernels.cuda.compiling import SOURCES, compile_source

COMPUTE_CAPABILITIES = ("75", "87", "89")


class Resources(NamedTuple):
    registers: int
    shared_bytes: int
    stack_bytes: int
    """Spilled registers and local arrays, which live in slow memory."""


def compiler_log(file: str, compute_capability: str) -> str:
    os.environ["CUDA_CACHE_DISABLE"] = "1"  # A result from the driver's cache may come without a report.
    from cupy.cuda import nvrtc

    return compile_source(nvrtc, SOURCES[file], compute_capability).log


def resources_in(log: str) -> dict[str, Resources]:
    def number(pattern: str, report: str) -> int:
        return int(found[1]) if (found := re.search(pattern, report)) else 0

    patterns = r"Used (\d+) registers", r"(\d+) bytes smem", r"(\d+) bytes stack frame"
    return {
        report.split("'")[0]: Resources(*(number(pattern, report) for pattern in patterns))
        for report in reversed(log.split("Compiling entry function '")[1:])
    }


def main() -> None:
    targets = " / ".join(f"sm_{capability}" for capability in COMPUTE_CAPABILITIES)
    print(f"| File | Kernel | Registers, {targets} | Shared bytes | Stack bytes |\n|---|---|---|---|---|")
    for file in SOURCES:
        builds = [resources_in(compiler_log(file, capability)) for capability in COMPUTE_CAPABILITIES]
        for kernel in builds[0]:
            registers, shared, stack = zip(*(build[kernel] for build in builds), strict=True)
            cells = f"`{file}.cu`", f"`{kernel}`", " / ".join(map(str, registers)), max(shared), max(stack)
            print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    main()
