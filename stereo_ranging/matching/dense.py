"""Dense disparity by block matching or semi-global matching."""

from dataclasses import dataclass
from math import ceil, floor

import cv2
import numpy as np

from stereo_ranging.core.arrays import Floats, Image, Integers, Mask
from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.errors import InputError
from stereo_ranging.kernels.interface import (
    FIXED_POINT,
    BlockMatchSettings,
    Finished,
    Kernels,
    Pending,
    SemiGlobalSettings,
)
from stereo_ranging.matching.dense_refinement import refined_shifts
from stereo_ranging.parameters import Parameters

_SHIFT_COUNT_MULTIPLE = 16
_MAX_SGM_COSTS = 2**31
"""SGM keeps four bytes for each pixel and shift, so this many take 8 GiB."""


def dense_algorithm(parameters: Parameters) -> str:
    """`bm` or `sgm`: what makes the map, and so the key of its saved offset."""
    method = parameters.stereo.method
    return parameters.dense.algorithm if method == "template" else method


def shift_span(parameters: Parameters, rig: StereoRig, scale: int = 1) -> tuple[int, int]:
    """The least `x_left - x_right`, and how many shifts cover the search, in images reduced by `scale`."""
    least_px = parameters.stereo.min_disparity + rig.principal_shift_px
    count = ceil(parameters.stereo.disparity_range / scale / _SHIFT_COUNT_MULTIPLE) * _SHIFT_COUNT_MULTIPLE
    return floor(least_px / scale), count


class DenseMatcher:
    def __init__(self, parameters: Parameters, kernels: Kernels) -> None:
        self.parameters = parameters
        self._kernels = kernels

    def submit(
        self, pair: StereoPair, vertical_offset_px: float, pair_fault: str = ""
    ) -> Pending[DisparityMap]:
        """Starts on the pair's map. That of a faulty pair has no valid pixel."""
        scale = self.parameters.dense.downscale
        min_shift, shift_count = shift_span(self.parameters, pair.rig, scale)
        search = _Search(pair, self.parameters, min_shift, shift_count)
        if pair_fault:
            return Finished(search.full_size_map(np.full((1, 1), search.invalid, np.int16)))
        left, right = pair.left, raised(pair.right, vertical_offset_px)
        if scale > 1:
            reduced = [self._kernels.grey(image, scale) for image in (left, right)]
            left, right = (image.result() for image in reduced)
        return _PendingMap(
            search, left, right, self._match(search.padded(left), search.padded(right), search)
        )

    def _match(self, left: Image, right: Image, search: "_Search") -> Pending[Integers]:
        dense = self.parameters.dense
        span = search.min_shift, search.shift_count
        if dense_algorithm(self.parameters) == "bm":
            tests = dense.prefilter_cap, dense.texture_threshold, dense.uniqueness_ratio
            block = BlockMatchSettings(*span, dense.correlation_window_size, *tests)
            return self._kernels.block_match(left, right, block)
        if left.size * search.shift_count > _MAX_SGM_COSTS:
            raise InputError(
                f"SGM over {search.shift_count} disparities needs more than 8 GiB for images this large; "
                "raise dense.downscale or lower stereo.disparity_range"
            )
        semi_global = SemiGlobalSettings(
            *span, dense.sgm_window_size, dense.P1, dense.P2, dense.uniqueness_ratio, dense.disp12_max_diff
        )
        return self._kernels.semi_global_match(left, right, semi_global)


@dataclass(frozen=True, eq=False)
class _Search:
    """One pair's search, in pixels of the reduced images."""

    pair: StereoPair
    parameters: Parameters
    min_shift: int
    shift_count: int

    @property
    def invalid(self) -> int:
        return (self.min_shift - 1) * FIXED_POINT

    @property
    def padding(self) -> int:
        """The kernels skip every column whose search would leave the image; padding wins those back."""
        return max(self.min_shift + self.shift_count, 0)

    def padded(self, image: Image) -> Image:
        return cv2.copyMakeBorder(image, 0, 0, self.padding, 0, cv2.BORDER_REPLICATE)

    def is_inside(self, shifts: Integers) -> Mask:
        """A match at either end of the search may only be the nearest to a true one beyond it."""
        last = self.min_shift + self.shift_count - 1
        columns = np.arange(shifts.shape[1], dtype=np.int32) * FIXED_POINT
        return (shifts > self.min_shift * FIXED_POINT) & (shifts < np.minimum(last * FIXED_POINT, columns))

    def full_size_map(self, shifts: Integers) -> DisparityMap:
        rig, scale = self.pair.rig, self.parameters.dense.downscale
        least_px = float(self.parameters.stereo.min_disparity)
        greatest_px = (self.min_shift + self.shift_count - 1) * scale - rig.principal_shift_px
        disparities: Floats = shifts * np.float32(scale / FIXED_POINT) - np.float32(rig.principal_shift_px)
        disparities[(shifts == self.invalid) | (disparities < least_px)] = least_px - 1
        if scale > 1:
            disparities = disparities.repeat(scale, axis=0).repeat(scale, axis=1)
        missing = [
            (0, whole - part) for whole, part in zip(self.pair.left.shape, disparities.shape, strict=True)
        ]
        disparities = np.pad(disparities, missing, constant_values=least_px - 1)
        return DisparityMap(self.pair.stamp_ns, rig, disparities, least_px, greatest_px, self.pair.left)


@dataclass(frozen=True, eq=False)
class _PendingMap:
    search: _Search
    left: Image
    right: Image
    padded_shifts: Pending[Integers]

    def result(self) -> DisparityMap:
        search, dense = self.search, self.search.parameters.dense
        shifts = np.ascontiguousarray(self.padded_shifts.result()[:, search.padding :])
        valid = search.is_inside(shifts)
        if dense.refine:
            shifts, valid = refined_shifts(self.left, self.right, shifts, valid)
        shifts[~valid] = search.invalid
        if dense.speckle_size:
            area = ceil(dense.speckle_size / dense.downscale**2)
            cv2.filterSpeckles(shifts, search.invalid, area, dense.speckle_range * FIXED_POINT)
        return search.full_size_map(shifts)


def raised(image: Image, rows_px: float) -> Image:
    if rows_px == 0:
        return image
    lift = np.array([[1.0, 0.0, 0.0], [0.0, 1.0, -rows_px]])
    return cv2.warpAffine(image, lift, image.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
