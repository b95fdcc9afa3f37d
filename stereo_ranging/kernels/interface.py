"""What every back end computes. Stages see only this, so none knows where its kernels run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

from stereo_ranging.core.arrays import Floats, Image, Integers

CENSUS_RADIUS = 2
"""A code is a sentinel 1, then 25 bits in reading order: 1 where that pixel is brighter than the centre."""
FIXED_POINT = 16
"""Dense maps count in sixteenths of a pixel."""
NO_COST = -1

Result = TypeVar("Result", covariant=True)


class Pending(Protocol[Result]):
    """Work that has been submitted. Its inputs must stay unchanged until it is collected."""

    def result(self) -> Result:
        """Waits for the work. The caller owns what it returns."""


@dataclass(frozen=True)
class Finished(Generic[Result]):
    value: Result

    def result(self) -> Result:
        return self.value


class BlockBatch(NamedTuple):
    """Query blocks that share a resolution and a search. All numbers are in pixels of that resolution."""

    scale: int
    """The images are reduced by this factor before the census."""
    points: Integers
    """int32 (P, 2): x and y in the left image. Each has a defined code."""
    starts: Integers
    """int32 (B + 1): block b owns `points[starts[b]:starts[b + 1]]`, which may be none."""
    min_shift: int
    max_shift: int
    """A shift is `x_left - x_right`. Both ends are searched."""
    row_shifts: Integers
    """int32: each `y_right - y_left` to try, the most likely first."""
    v_fit: bool
    """Fit a V through the three costs in place of a parabola."""


class BlockMatches(NamedTuple):
    """One entry for each block; int32, but for the float32 `subpixel_shift`.

    A candidate counts only if every point lands on a defined code. The least summed Hamming distance wins;
    ties go to the earlier row shift, then to the smaller shift. A block with no points or no candidate has
    NO_COST for its four costs, and zero elsewhere.
    """

    shift: Integers
    row_shift: Integers
    cost: Integers
    cost_below: Integers
    cost_above: Integers
    """At `shift - 1` and `shift + 1` in the winning row; NO_COST where that is no candidate."""
    rival_cost: Integers
    """The least cost in the winning row at least two shifts from the winner; NO_COST where there is none."""
    return_error: Integers
    """The backward pass: the matched right codes are sought in the left image, in the points' own rows, over
    the same shifts and by the same rules. This is its winning shift minus `shift`."""
    subpixel_shift: Floats
    """`shift` plus the fit's fraction; plain `shift` where a neighbour is missing or the costs are flat."""


@dataclass(frozen=True)
class BlockMatchSettings:
    """As OpenCV's StereoBM means them, with its x-Sobel prefilter."""

    min_shift: int
    shift_count: int
    """A multiple of 16."""
    block_size: int
    prefilter_cap: int = 31
    texture_threshold: int = 10
    uniqueness_ratio: int = 15


@dataclass(frozen=True)
class SemiGlobalSettings:
    """As OpenCV's StereoSGBM means them. A back end with another matching cost rescales the penalties."""

    min_shift: int
    shift_count: int
    """A multiple of 16."""
    block_size: int = 5
    p1: int = 200
    p2: int = 800
    uniqueness_ratio: int = 10
    left_right_tolerance: int = 1


class Kernels(Protocol):
    """Images are grey and of equal size. One instance serves one thread.

    A dense map is int16 `x_left - x_right` in FIXED_POINT; `(min_shift - 1) * FIXED_POINT` is invalid.
    """

    @property
    def name(self) -> str:
        """`cpu` or `cuda`: where the next call will run."""

    @property
    def fault(self) -> str:
        """Why the GPU was given up while running; empty otherwise."""

    def grey(self, image: Image, scale: int = 1) -> Pending[Image]:
        """A BGR or grey image as grey, reduced by `scale`.

        Grey is `(3735 B + 19235 G + 9798 R + 16384) >> 15`. A reduced pixel is the mean of a `scale` by
        `scale` square of those, rounded half up; leftover rows and columns are dropped.
        """

    def census(self, image: Image, scale: int = 1) -> Pending[Integers]:
        """uint32 codes of the reduced image; zero, so undefined, within CENSUS_RADIUS of its edge."""

    def match_blocks(
        self, left: Image, right: Image, batches: Sequence[BlockBatch]
    ) -> Pending[list[BlockMatches]]: ...

    def block_match(self, left: Image, right: Image, settings: BlockMatchSettings) -> Pending[Integers]: ...

    def semi_global_match(
        self, left: Image, right: Image, settings: SemiGlobalSettings
    ) -> Pending[Integers]: ...

    def count_valid_matches(
        self, left: Image, right: Image, row_shifts: Sequence[int], settings: BlockMatchSettings
    ) -> Pending[Integers]:
        """For each row shift, the number of pixels that `block_match` puts above `min_shift`.

        With `m` the largest absolute row shift, `left[m:H - m]` meets `right[m + shift:H - m + shift]`.
        """
