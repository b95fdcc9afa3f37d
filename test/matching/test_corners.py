"""The corner matcher's kernels, and the warp of the right image, against OpenCV's plain versions."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from calibration_scenes import RIG, exposed, texture, wall_pair
from hypothesis import given
from hypothesis import strategies as st

from stereo_ranging.calibration.correction import corrected
from stereo_ranging.core.offsets import ALIGNED, Misalignment
from stereo_ranging.matching.corners.alignment import align
from stereo_ranging.matching.corners.image import CornerImage
from stereo_ranging.matching.corners.sampling import unwarped
from stereo_ranging.matching.corners.search import search

SCENE = texture(0)
FIRST, OTHER = CornerImage(exposed(SCENE)), CornerImage(exposed(texture(1)))


@given(st.integers(1, 70), st.integers(1, 70))
def test_the_blur_is_opencvs(width, height):
    image = np.random.default_rng(0).integers(0, 256, (height, width), np.uint8)
    expected = cv2.GaussianBlur(image, (3, 3), 0, borderType=cv2.BORDER_REPLICATE)
    np.testing.assert_array_equal(CornerImage(image).smooth, expected)


@given(st.integers(6, 632), st.integers(6, 232), st.integers(0, 40), st.integers(0, 10))
def test_the_search_finds_the_peak_of_opencvs_correlation(x, y, reach_x, reach_y):
    points_px = np.array([[x, y]], float)
    found = search(FIRST, OTHER, points_px, points_px, (reach_x, reach_y))
    left, top = max(x - reach_x - 7, 0), max(y - reach_y - 7, 0)
    region = OTHER.reduced[top : y + reach_y + 8, left : x + reach_x + 8]
    scores = cv2.matchTemplate(region, FIRST.reduced[y - 5 : y + 6, x - 5 : x + 6], cv2.TM_CCOEFF_NORMED)
    _, best, _, (column, row) = cv2.minMaxLoc(scores)
    assert found.correlations[0] == pytest.approx(best, abs=2e-3)
    if found.is_distinct[0]:
        assert found.points_px[0] == pytest.approx((left + column + 5, top + row + 5), abs=0.5)


@given(st.floats(-1, 1), st.floats(-1, 1), st.floats(0.93, 1.07), st.floats(-0.3, 0.3))
def test_alignment_finds_a_shifted_scaled_and_sheared_patch_under_another_gain(
    right_px, down_px, scale, shear
):
    middle_px, warp = np.array([320.0, 120.0]), np.array([[scale, shear], [0, scale]])
    affine = np.column_stack([warp, middle_px - warp @ middle_px + (right_px, down_px)])
    target = CornerImage(
        exposed(0.7 * cv2.warpAffine(SCENE, affine, SCENE.shape[::-1], flags=cv2.INTER_LANCZOS4), 1)
    )
    found = align(FIRST, target, middle_px[None], middle_px[None], unwarped(1), (0.3,) * 4)
    assert found.is_aligned[0]
    assert found.points_px[0] == pytest.approx(middle_px + np.array([right_px, down_px]), abs=0.08)
    assert found.warps[0, :2] == pytest.approx(warp, abs=0.03)


@pytest.mark.parametrize("guess_px", [(-500, 10), (np.nan, np.nan), (1e12, -1e12), (639, 239)], ids=str)
def test_a_guess_outside_the_image_finds_nothing(guess_px):
    points_px, guesses_px = np.array([[100.0, 100.0]]), np.array([guess_px], float)
    assert not align(FIRST, OTHER, points_px, guesses_px, unwarped(1), (0.1,) * 4).is_aligned[0]
    assert not search(FIRST, OTHER, points_px, guesses_px, (0, 0)).is_distinct[0]


@given(st.tuples(*[st.floats(-0.009, 0.009)] * 6), st.sampled_from([640, 333, 32]))
def test_the_warp_is_a_bilinear_remap(terms, width_px):
    rig, misalignment = replace(RIG, width_px=width_px), Misalignment(*terms)
    pair = replace(wall_pair(0), rig=rig, right=np.ascontiguousarray(FIRST.smooth[:, :width_px]))
    rows, columns = np.mgrid[: rig.height_px, :width_px]
    u, v = (columns - rig.cx_right_px) / rig.fx_px, (rows - rig.cy_px) / rig.fy_px
    roll, scale, twist, tilt, lean, bow = terms
    maps = (
        columns + rig.fx_px * (tilt * u + lean * v + bow * u * u),
        rows + rig.fy_px * (roll * u + scale * v + twist * u * v),
    )
    expected = cv2.remap(pair.right, *np.float32(maps), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    differences = abs(corrected(pair, misalignment).right.astype(int) - expected)
    assert differences.max() <= 6 and differences.mean() < 0.7


def test_an_aligned_pair_is_not_even_copied():
    pair = wall_pair(3)
    assert corrected(pair, ALIGNED) is pair
