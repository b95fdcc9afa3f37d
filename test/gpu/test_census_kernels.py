"""Grey, census and template matching equal both the naive reference and the CPU back end, bit for bit."""

import numpy as np
import pytest
from gpu_harness.scenes import block_batch, stereo_pair
from reference import census as reference

from stereo_ranging.kernels.cpu import CpuKernels
from stereo_ranging.kernels.interface import NO_COST

pytestmark = pytest.mark.usefixtures("every_thread_order")

SHAPE = (45, 101)


def assert_identical(found, expected):
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    np.testing.assert_array_equal(found, expected)


def match_and_compare(kernels, left, right, batches, naive=True):
    found = kernels.match_blocks(left, right, batches).result()
    expectations = [CpuKernels().match_blocks(left, right, batches).result()]
    if naive:
        expectations.append([reference.match_blocks(left, right, batch) for batch in batches])
    for expected in expectations:
        for matches, expected_matches in zip(found, expected, strict=True):
            for field, expected_field in zip(matches, expected_matches, strict=True):
                assert_identical(field, expected_field)
    return found


@pytest.mark.parametrize("shape", [(8, 32), (9, 33), (5, 5), (4, 70), (37, 95), (37, 95, 3)])
def test_grey_and_census_at_any_size_and_scale(kernels, shape):
    image = np.random.default_rng(0).choice(np.array([0, 1, 2, 77, 128, 254, 255], np.uint8), shape)
    for scale in (1, 2, 3, 4):
        assert_identical(kernels.grey(image, scale).result(), reference.grey(image, scale))
        assert_identical(kernels.census(image, scale).result(), reference.census(image, scale))
    grey = reference.grey(image)
    assert_identical(kernels.grey(image, 2).result(), CpuKernels().grey(image, 2).result())
    assert_identical(kernels.census(grey, 2).result(), CpuKernels().census(grey, 2).result())


def test_an_image_that_reduces_to_nothing(kernels):
    assert kernels.census(np.zeros((3, 40), np.uint8), 4).result().shape == (0, 10)


def test_a_view_with_strides_is_read_as_its_pixels(kernels):
    view = stereo_pair(*SHAPE)[0][3:30, 7:60:2]
    assert_identical(kernels.census(view).result(), reference.census(view))


def test_far_and_close_batches(kernels):
    far = block_batch(SHAPE, [20, 0, 1, 127, 128, 129, 400, *[12] * 20])
    close = block_batch(SHAPE, [30] * 12, scale=2, shifts=(0, 9), row_shifts=(1, 0), v_fit=False)
    matches, _ = match_and_compare(kernels, *stereo_pair(*SHAPE), [far, close])
    assert {5, 11} <= set(matches.shift), "the wall and the panel"
    assert matches.return_error.any() and matches.row_shift.any() and (matches.subpixel_shift % 1).any()


def test_more_candidates_than_threads(kernels):
    shape = (24, 600)
    batch = block_batch(shape, [25] * 16, shifts=(-60, 451), row_shifts=(0, 1, -1, 2, -2, 3, -3))
    (matches,) = match_and_compare(kernels, *stereo_pair(*shape, shift=300), [batch], naive=False)
    assert 300 in matches.shift


def test_ties_go_to_the_earlier_row_shift_and_then_the_smaller_shift(kernels):
    blank = np.full((20, 400), 7, np.uint8)
    batch = block_batch(blank.shape, [1], shifts=(-9, 290), row_shifts=(2, 0, -1))
    (matches,) = match_and_compare(kernels, blank, blank, [batch._replace(points=np.int32([[350, 9]]))])
    assert (matches.row_shift[0], matches.shift[0], matches.cost_below[0]) == (2, -9, NO_COST)


@pytest.mark.parametrize(
    ("shifts", "row_shifts"), [((4, 4), (0,)), ((4, 5), (0,)), ((-500, 500), (0,)), ((0, 8), (30, -30))]
)
def test_searches_that_are_tiny_or_leave_the_image(kernels, shifts, row_shifts):
    batch = block_batch(SHAPE, [6] * 8, shifts=shifts, row_shifts=row_shifts)
    match_and_compare(kernels, *stereo_pair(*SHAPE), [batch])


def test_batches_with_nothing_to_match(kernels):
    empty = [
        block_batch(SHAPE, []),
        block_batch(SHAPE, [0, 0]),
        block_batch(SHAPE, [9], row_shifts=()),
        block_batch(SHAPE, [9], shifts=(200, 210)),
    ]
    left, right = stereo_pair(*SHAPE)
    for batches in ([], empty[:1], empty, [*empty, block_batch(SHAPE, [9])]):
        found = match_and_compare(kernels, left, right, batches)
        assert all((matches.cost == NO_COST).all() for matches in found[: len(empty)])


def test_points_outside_the_image_give_no_match_and_no_stray_read(kernels):
    batch = block_batch(SHAPE, [1, 1])._replace(points=np.int32([[-9, 9], [50, 4000]]))
    (matches,) = kernels.match_blocks(*stereo_pair(*SHAPE), [batch]).result()
    assert matches.cost.tolist() == [NO_COST, NO_COST]
