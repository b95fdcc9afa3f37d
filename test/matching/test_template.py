from dataclasses import replace

import numpy as np
import pytest
from flat_scenes import Panel, flat_pair
from hypothesis import given
from hypothesis import strategies as st

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection, Detections, Keypoint, MatchStatus
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.evaluation.peers import plain_census
from stereo_ranging.kernels.cpu import CpuKernels
from stereo_ranging.matching.aggregation import RunGap, longest_run
from stereo_ranging.matching.template import TemplateMatcher
from stereo_ranging.parameters import Parameters

FAR, CLOSE = Box(200.3, 60.2, 218.3, 75.2), Box(200, 40, 340, 160)
PLAIN = plain_census(Parameters())


def match(pair, boxes, parameters=None, vertical_px=0.0, label="car", fault=""):
    detections = tuple(box if isinstance(box, Detection) else Detection(box, label, 1.0) for box in boxes)
    matcher = TemplateMatcher(parameters or Parameters(), CpuKernels())
    return matcher.match(pair, Detections(0, detections), OffsetEstimate(vertical_px, 0.05), fault).objects


@pytest.mark.parametrize(("box", "disparity_px"), [(FAR, 3.3), (FAR, -1.6), (CLOSE, 41.7), (CLOSE, 118.2)])
def test_far_and_close_boxes_are_matched_despite_gain_and_gamma(box, disparity_px):
    pair = flat_pair([Panel(box, disparity_px)], gain=0.7, gamma=1.3)
    (refined,), (plain,) = match(pair, [box]), match(pair, [box], PLAIN)
    assert refined.face_disparity_px == pytest.approx(disparity_px, abs=0.06)
    assert plain.disparity_px == pytest.approx(disparity_px, abs=0.35)
    assert np.isnan(plain.face_disparity_px)


@pytest.mark.parametrize(("light", "limit_px"), [(1.0, 0.01), (0.25, 0.025)])
def test_no_fraction_of_a_pixel_is_favoured(light, limit_px):
    boxes = [Box(30.0 + 40 * index, 20.0, 54.0 + 40 * index, 40.0) for index in range(12)]
    for disparity_px in (3.0, 3.2, 3.5, 3.8):
        panels = [Panel(box, disparity_px) for box in boxes]
        pairs = [flat_pair(panels, (540, 60), disparity_px, light, seed=seed) for seed in range(3)]
        found = [one.face_disparity_px for pair in pairs for one in match(pair, boxes)]
        assert np.mean(found) == pytest.approx(disparity_px, abs=limit_px)


@pytest.mark.parametrize("light", [1.0, 0.25])
def test_the_variance_tells_the_truth(light):
    random, sigmas = np.random.default_rng(0), []
    for seed in range(12):
        boxes = [Box(40.0 + 50 * index, 20.0, 58.0 + 50 * index, 35.0) for index in range(10)]
        panels = [Panel(box, random.uniform(2, 4.6), contrast=20) for box in boxes]
        jittered = [Box(*(box + random.normal(0, 0.8, 4))) for box in np.array(boxes)]
        for panel, one in zip(
            panels, match(flat_pair(panels, (560, 60), light=light, seed=seed), jittered), strict=True
        ):
            disparity_px, variance_px2 = one.best()
            sigmas.append(abs(disparity_px - panel.disparity_px) / np.sqrt(variance_px2))
    assert np.mean(np.array(sigmas) <= 2) >= 0.9
    assert 0.35 < np.nanmedian(sigmas) < 0.9
    assert np.nanmax(sigmas) < 4


def test_the_closest_point_is_the_bumper_and_not_the_window_or_the_flank():
    flank = Panel(Box(160, 50, 240, 160), 24.0, slope=0.075)
    window, bumper = Panel(Box(240, 40, 340, 100), 28.0), Panel(Box(240, 100, 340, 160), 30.0)
    pair, box = flat_pair([flank, window, bumper]), Box(160, 40, 340, 160)
    (found,) = match(pair, [box])
    assert found.face_disparity_px == pytest.approx(30.0, abs=0.05)
    assert found.face_left_px > 225
    assert match(pair, [box], PLAIN)[0].disparity_px < 29.5


def test_an_oblique_vehicle_is_ranged_at_its_corner():
    pair = flat_pair(
        [Panel(Box(160, 60, 280, 140), 26.0, 1 / 30), Panel(Box(280, 60, 340, 140), 30.0, -0.04)]
    )
    assert match(pair, [Box(160, 60, 340, 140)])[0].face_disparity_px == pytest.approx(30.0, abs=0.3)


def test_keypoints_choose_the_face():
    pair = flat_pair([Panel(Box(200, 40, 270, 160), 30.0), Panel(Box(270, 40, 340, 160), 30.8)])
    outline = Keypoint("face_left", 204, 150, 1.0), Keypoint("face_right", 262, 150, 1.0)
    unsure = tuple(point._replace(score=0.1) for point in outline)
    for keypoints, expected_px in (
        (outline, 30.0),
        (unsure, 30.8),
        ((Keypoint("face_x", np.nan, 0, 1),), 30.8),
    ):
        (found,) = match(pair, [Detection(CLOSE, "car", 1.0, keypoints)])
        assert found.face_disparity_px == pytest.approx(expected_px, abs=0.05)


def test_a_person_is_ranged_although_the_box_is_mostly_background():
    body = [Panel(Box(215, 45, 245, 110), 20.0), Panel(Box(200, 110, 208, 160), 20.0)]
    (found,) = match(flat_pair(body, wall_px=8.0), [Box(200, 40, 260, 160)], label="person")
    assert found.best()[0] == pytest.approx(20.0, abs=0.1)


def test_an_occluder_does_not_pass_on_its_disparity():
    behind, ahead = Box(200, 60, 240, 90), Box(212, 50, 330, 150)
    pair = flat_pair([Panel(behind, 6.0), Panel(ahead, 8.0)])
    assert match(pair, [behind])[0].disparity_px == pytest.approx(8.0, abs=0.3)
    assert match(pair, [behind, ahead])[0].best()[0] == pytest.approx(6.0, abs=0.1)
    assert match(pair, [Box(220, 60, 240, 90), ahead])[0].status is MatchStatus.TOO_FEW_POINTS


def test_a_box_cut_by_the_edge_admits_that_it_may_be_nearer():
    inside, cut = Box(300, 40, 400, 160), Box(379, 40, 479, 160)
    whole, part = (match(flat_pair([Panel(box, 30.0)]), [box])[0] for box in (inside, cut))
    assert part.face_disparity_px == pytest.approx(30.0, abs=0.05)
    assert part.face_variance_px2 > 25 * whole.face_variance_px2


@pytest.mark.parametrize("box", [FAR, CLOSE])
@pytest.mark.parametrize(
    "look",
    [{"contrast": 0, "level": level} for level in (-50, 120, 400)]
    + [{"period_px": period_px} for period_px in (4.0, 6.5, 9.0, 13.3)],
)
def test_blank_and_repeating_boxes_get_no_disparity(box, look):
    pair = flat_pair([Panel(Box(20, 0, 470, 200), 17.4, **look)])
    for parameters in (Parameters(), PLAIN):
        (found,) = match(pair, [box], parameters)
        assert found.status is not MatchStatus.MATCHED
        assert np.isnan(found.best()[0])


@pytest.mark.parametrize("box", [FAR, CLOSE])
def test_what_lies_beyond_the_search_gets_no_disparity(box):
    for seed in range(10):
        (found,) = match(flat_pair([], wall_px=150.0, seed=seed), [box])
        assert np.isnan(found.best()[0])


def test_the_backward_search_rejects_a_patch_that_matches_another_better():
    pair = flat_pair([], wall_px=10.0, noise=0.0)
    left = pair.left.copy()
    noise = np.random.default_rng(0).integers(-6, 7, (30, 30))
    left[50:80, 194:224] = (pair.left[50:80, 154:184] + noise).clip(0, 255)
    assert match(replace(pair, left=left), [FAR])[0].status is MatchStatus.INCONSISTENT


@pytest.mark.parametrize("cx_px", [-37.5, 22.25])
def test_differing_principal_points_change_nothing(cx_px):
    pair = flat_pair([Panel(FAR, 3.3)], cx_px=cx_px)
    assert match(pair, [FAR])[0].face_disparity_px == pytest.approx(3.3, abs=0.06)


@pytest.mark.parametrize(("row_px", "known_px"), [(2.5, 2.5), (-1.4, -1.4), (0.6, 0.0)])
def test_a_vertical_offset_is_used_and_a_small_unknown_one_is_found(row_px, known_px):
    pair = flat_pair([Panel(FAR, 3.3)], row_px=row_px)
    assert match(pair, [FAR], vertical_px=known_px)[0].face_disparity_px == pytest.approx(3.3, abs=0.06)


def test_the_budget_keeps_frontal_boxes_and_then_the_nearest():
    boxes = [Box(x, y, x + 20, y + 16) for x, y in ((20, 150), (230, 20), (440, 100), (260, 60))]
    found = match(flat_pair([], wall_px=4.0), boxes, Parameters().with_values({"template.max_objects": 3}))
    assert [one.status is MatchStatus.OVER_BUDGET for one in found] == [False, False, True, False]


def test_a_faulty_pair_matches_nothing():
    (found,) = match(flat_pair([Panel(FAR, 3.0)]), [FAR], fault="swapped")
    assert found.status is MatchStatus.FAULTY_PAIR


def test_the_longest_run_ignores_outliers_and_the_nearer_wins_a_tie():
    shifts_px = np.array([2.0, 10.0, 10.6, 11.2, 20.0, 20.5, 21.0, 40.0])
    assert longest_run(np.arange(8), shifts_px, RunGap(1.0)) == (4, 3)
    assert longest_run(np.arange(6), shifts_px, RunGap(1.0)) == (1, 3)
    assert longest_run(np.arange(0), shifts_px, RunGap(1.0)) == (0, 0)


def test_a_near_flank_is_one_run_however_many_pixels_its_blocks_differ_by():
    shifts_px, half_a_metre = 600 / np.array([20, 7.2, 6.9, 6.6, 6.3, 6.0]), RunGap(1.0, 0.5 / 600)
    assert longest_run(np.arange(6), shifts_px, half_a_metre) == (1, 5)


WALL = flat_pair([], (131, 67), wall_px=5.0)
sides = st.tuples(st.floats(0, 1), st.floats(0, 1)).map(sorted)


@given(st.lists(st.tuples(sides, sides), max_size=6), st.integers(1, 4), st.sampled_from(["car", "person"]))
def test_any_box_gets_the_right_disparity_or_none(corners, scale, label):
    boxes = [Box(130 * x[0], 66 * y[0], 130 * x[1], 66 * y[1]) for x, y in corners]
    for found in match(WALL, boxes, Parameters().with_values({"template.close_scale": scale}), label=label):
        disparity_px, variance_px2 = found.best()
        assert np.isnan(disparity_px) == (found.status is not MatchStatus.MATCHED)
        assert not abs(disparity_px - 5.0) > 4 * np.sqrt(variance_px2)
