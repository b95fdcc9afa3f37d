"""The CPU back end: Numba for census matching, OpenCV for dense maps."""

from collections.abc import Sequence

import cv2
import numpy as np

from stereo_ranging.arrays import Image, Integers
from stereo_ranging.kernels.cpu import dense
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

    def grey(self, image: Image, scale: int = 1) -> Finished[Image]:
        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
        h, w = grey.shape[0] // scale, grey.shape[1] // scale
        return Finished(cv2.resize(grey[: h * scale, : w * scale], (w, h), interpolation=cv2.INTER_AREA))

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
