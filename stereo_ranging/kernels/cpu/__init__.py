"""The CPU back end: Numba for census matching, OpenCV for dense maps."""

from collections import defaultdict
from collections.abc import Sequence

import cv2

from stereo_ranging.core.arrays import Image, Integers
from stereo_ranging.kernels.cpu import dense
from stereo_ranging.kernels.cpu.block_search import match_batch
from stereo_ranging.kernels.cpu.census import CensusBuffers, whole_codes
from stereo_ranging.kernels.cpu.reduction import reduced
from stereo_ranging.kernels.interface import (
    BlockBatch,
    BlockMatches,
    BlockMatchSettings,
    Finished,
    SemiGlobalSettings,
)


class CpuKernels:
    name = "cpu"
    fault = ""

    def __init__(self) -> None:
        self._buffers: dict[tuple[str, int], CensusBuffers] = defaultdict(CensusBuffers)

    def grey(self, image: Image, scale: int = 1) -> Finished[Image]:
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
        return Finished(reduced(grey, scale))

    def census(self, image: Image, scale: int = 1) -> Finished[Integers]:
        return Finished(whole_codes(CensusBuffers().census_of(image, scale)))

    def match_blocks(
        self, left: Image, right: Image, batches: Sequence[BlockBatch]
    ) -> Finished[list[BlockMatches]]:
        return Finished([self._match_batch(left, right, batch) for batch in batches])

    def block_match(self, left: Image, right: Image, settings: BlockMatchSettings) -> Finished[Integers]:
        return Finished(dense.block_match(left, right, settings))

    def semi_global_match(
        self, left: Image, right: Image, settings: SemiGlobalSettings
    ) -> Finished[Integers]:
        return Finished(dense.semi_global_match(left, right, settings))

    def count_valid_matches(
        self, left: Image, right: Image, row_shifts: Sequence[int], settings: BlockMatchSettings
    ) -> Finished[Integers]:
        return Finished(dense.count_valid_matches(left, right, row_shifts, settings))

    def _match_batch(self, left: Image, right: Image, batch: BlockBatch) -> BlockMatches:
        left_census = self._buffers["left", batch.scale].census_of(left, batch.scale)
        right_census = self._buffers["right", batch.scale].census_of(right, batch.scale)
        return match_batch(left_census, right_census, batch)
