"""Runs on the GPU until CUDA reports an error, and on the CPU from then on."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from stereo_ranging.core.arrays import Image, Integers
from stereo_ranging.kernels.interface import (
    BlockBatch,
    BlockMatches,
    BlockMatchSettings,
    Kernels,
    Pending,
    SemiGlobalSettings,
)

CUDA_ERRORS = (RuntimeError, MemoryError)
"""CuPy's runtime, driver, compiler and memory errors derive from these."""

Value = TypeVar("Value")


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split()) or type(error).__name__


class FallbackKernels:
    """Most CUDA errors spoil the context for the rest of the process, so the GPU gets no second try."""

    def __init__(self, gpu: Kernels, cpu: Kernels) -> None:
        self._gpu = gpu
        self.cpu = cpu
        self.fault = ""

    @property
    def name(self) -> str:
        return self.cpu.name if self.fault else self._gpu.name

    def grey(self, image: Image, scale: int = 1) -> Pending[Image]:
        return self._submit(lambda kernels: kernels.grey(image, scale))

    def census(self, image: Image, scale: int = 1) -> Pending[Integers]:
        return self._submit(lambda kernels: kernels.census(image, scale))

    def match_blocks(
        self, left: Image, right: Image, batches: Sequence[BlockBatch]
    ) -> Pending[list[BlockMatches]]:
        return self._submit(lambda kernels: kernels.match_blocks(left, right, batches))

    def block_match(self, left: Image, right: Image, settings: BlockMatchSettings) -> Pending[Integers]:
        return self._submit(lambda kernels: kernels.block_match(left, right, settings))

    def semi_global_match(self, left: Image, right: Image, settings: SemiGlobalSettings) -> Pending[Integers]:
        return self._submit(lambda kernels: kernels.semi_global_match(left, right, settings))

    def count_valid_matches(
        self, left: Image, right: Image, row_shifts: Sequence[int], settings: BlockMatchSettings
    ) -> Pending[Integers]:
        return self._submit(lambda kernels: kernels.count_valid_matches(left, right, row_shifts, settings))

    def give_up_gpu(self, error: BaseException) -> None:
        self.fault = f"the GPU failed ({one_line(error)}); running on the CPU until restarted"
        logging.getLogger(__name__).warning("%s", self.fault)

    def _submit(self, work: Callable[[Kernels], Pending[Value]]) -> Pending[Value]:
        if not self.fault:
            try:
                return _Redoable(self, work, work(self._gpu))
            except CUDA_ERRORS as error:
                self.give_up_gpu(error)
        return work(self.cpu)


class _Redoable(Generic[Value]):
    """Work on the GPU, which the CPU does again if the GPU has failed by the time it is collected."""

    def __init__(
        self, kernels: FallbackKernels, work: Callable[[Kernels], Pending[Value]], pending: Pending[Value]
    ) -> None:
        self._kernels = kernels
        self._work = work
        self._pending = pending
        self._collected: tuple[Value] | None = None

    def result(self) -> Value:
        if self._collected is None:
            self._collected = (self._collect(),)
        return self._collected[0]

    def _collect(self) -> Value:
        if not self._kernels.fault:
            try:
                return self._pending.result()
            except CUDA_ERRORS as error:
                self._kernels.give_up_gpu(error)
        return self._work(self._kernels.cpu).result()
