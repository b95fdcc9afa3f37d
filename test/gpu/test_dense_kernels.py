"""BM, SGM and the count of valid matches equal their naive references, bit for bit."""

from dataclasses import replace

import numpy as np
import pytest
from gpu_harness.scenes import stereo_pair
from reference import dense as reference

from stereo_ranging.kernels.cpu import CpuKernels
from stereo_ranging.kernels.cuda import dense
from stereo_ranging.kernels.interface import FIXED_POINT, BlockMatchSettings, SemiGlobalSettings

every_thread_order = pytest.mark.usefixtures("every_thread_order")


def assert_matches_some_and_rejects_some(shifts, settings):
    assert shifts.dtype == np.int16
    assert shifts.min() == (settings.min_shift - 1) * FIXED_POINT < shifts.max()


@every_thread_order
@pytest.mark.parametrize(
    ("shape", "shift", "settings"),
    [
        ((16, 128), 5, BlockMatchSettings(0, 16, 5)),
        ((27, 141), 5, BlockMatchSettings(-4, 32, 9, prefilter_cap=63, texture_threshold=1500)),
        ((17, 57), 5, BlockMatchSettings(5, 16, 7, prefilter_cap=3, texture_threshold=0, uniqueness_ratio=0)),
        ((33, 75), -15, BlockMatchSettings(-20, 16, 21, uniqueness_ratio=60)),
    ],
)
def test_block_matching(kernels, shape, shift, settings):
    left, right = stereo_pair(*shape, shift=shift)
    shifts = kernels.block_match(left, right, settings).result()
    np.testing.assert_array_equal(shifts, reference.block_match(left, right, settings))
    assert_matches_some_and_rejects_some(shifts, settings)


def test_block_matching_equals_opencv_wherever_it_answers(kernels):
    left, right = stereo_pair(40, 150)
    settings = BlockMatchSettings(-4, 32, 9)
    shifts, expected = (each.block_match(left, right, settings).result() for each in (kernels, CpuKernels()))
    np.testing.assert_array_equal(shifts[:, :-8], expected[:, :-8])
    assert (shifts[:, -8:] == -5 * FIXED_POINT).all(), (
        "OpenCV goes on where its window leaves the right image"
    )


def test_the_largest_block_at_full_contrast_does_not_overflow(kernels):
    left = np.tile(np.uint8([0, 0, 0, 255, 255, 255]), (256, 46))
    right = np.roll(left, -1, axis=1)
    settings = BlockMatchSettings(0, 16, dense.MAX_BLOCK_SIZE, prefilter_cap=63, uniqueness_ratio=0)
    shifts = kernels.block_match(left, right, settings).result()
    np.testing.assert_array_equal(shifts, reference.block_match(left, right, settings))
    assert_matches_some_and_rejects_some(shifts, settings)


@every_thread_order
@pytest.mark.parametrize(
    ("shape", "shift", "settings"),
    [
        ((16, 48), 5, SemiGlobalSettings(0, 16)),
        ((19, 81), 5, SemiGlobalSettings(-4, 48, block_size=3, p1=10, p2=40, left_right_tolerance=2)),
        ((17, 41), 5, SemiGlobalSettings(5, 16, block_size=1, p1=1, p2=4000, uniqueness_ratio=0)),
        ((13, 47), -15, SemiGlobalSettings(-20, 16, block_size=11, uniqueness_ratio=80)),
    ],
)
def test_semi_global_matching(kernels, shape, shift, settings):
    left, right = stereo_pair(*shape, shift=shift)
    shifts = kernels.semi_global_match(left, right, settings).result()
    expected = reference.semi_global_match(left, right, settings, *dense.census_penalties(settings))
    np.testing.assert_array_equal(shifts, expected)
    assert_matches_some_and_rejects_some(shifts, settings)


def test_the_left_right_check_drops_what_only_the_left_camera_sees(kernels):
    left, right = stereo_pair(30, 64)
    hidden = np.s_[9:18, 26:32]
    loose, strict = (
        kernels.semi_global_match(left, right, SemiGlobalSettings(0, 16, 5, 200, 800, 0, tolerance)).result()
        for tolerance in (16, 1)
    )
    assert (loose[hidden] >= 0).all()
    assert (strict[hidden] < 0).mean() > 0.5


def test_semi_global_matching_over_its_widest_search(kernels):
    left, right = stereo_pair(12, dense.MAX_SHIFT_COUNT + 12, shift=1000)
    shifts = kernels.semi_global_match(left, right, SemiGlobalSettings(0, dense.MAX_SHIFT_COUNT)).result()
    assert np.rint(shifts[6, -6] / FIXED_POINT) == 1000


def test_a_blank_pair_has_no_disparity(kernels):
    blank = np.full((12, 40), 200, np.uint8)
    assert (kernels.block_match(blank, blank, BlockMatchSettings(0, 16, 5)).result() == -FIXED_POINT).all()
    assert (kernels.semi_global_match(blank, blank, SemiGlobalSettings(0, 16)).result() == -FIXED_POINT).all()


@every_thread_order
@pytest.mark.parametrize("row_shifts", [(0,), (2, -3, 0, 1), (1, 2)])
def test_counting_valid_matches(kernels, row_shifts):
    left, right = stereo_pair(25, 77)
    right, settings = np.roll(right, 1, axis=0), BlockMatchSettings(-2, 16, 5)
    counts = kernels.count_valid_matches(left, right, row_shifts, settings).result()
    assert counts.tolist() == reference.count_valid_matches(left, right, row_shifts, settings)
    assert 1 not in row_shifts or row_shifts[counts.argmax()] == 1


@pytest.mark.parametrize("shape", [(5, 60), (30, 21), (1, 1), (0, 40)])
def test_images_with_no_room_for_the_search_give_what_the_cpu_gives(kernels, shape):
    left = right = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    block, semi_global = BlockMatchSettings(-2, 16, 5), SemiGlobalSettings(-2, 16)
    for call in (
        lambda each: each.block_match(left, right, block),
        lambda each: each.semi_global_match(left, right, semi_global),
        lambda each: each.count_valid_matches(left, right, (-1, 0, 40), block),
        lambda each: each.count_valid_matches(left, right, (), block),
    ):
        np.testing.assert_array_equal(call(kernels).result(), call(CpuKernels()).result())


def test_searches_too_large_for_shared_memory_are_refused(kernels):
    image = np.zeros((300, 1100), np.uint8)
    with pytest.raises(ValueError, match="the limit is 255"):
        kernels.block_match(image, image, BlockMatchSettings(0, 16, 257))
    with pytest.raises(ValueError, match="the limit is 1024"):
        kernels.semi_global_match(image, image, SemiGlobalSettings(0, 1040))


def test_penalties_keep_their_meaning_at_any_window_size():
    settings = SemiGlobalSettings(0, 16, block_size=5, p1=8 * 25, p2=32 * 25)
    larger = replace(settings, block_size=9, p1=8 * 81, p2=32 * 81)
    assert dense.census_penalties(settings) == dense.census_penalties(larger) == (88, 352)
