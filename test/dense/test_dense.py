from dataclasses import replace

import numpy as np
import pytest
from calibration_scenes import RIG, panels_pair, texture, wall_pair

from benchmarks.dense_accuracy import rates
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection, Detections, MatchStatus
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.errors import InputError
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.dense import DenseMatcher, dense_algorithm
from stereo_ranging.matching.dense_objects import object_disparities
from stereo_ranging.parameters import Parameters

SMALL_RIG = replace(RIG, width_px=203, height_px=101)
BOX = Box(300, 90, 359, 139)
COLUMNS = np.tile(np.arange(RIG.width_px, dtype=float), (RIG.height_px, 1))


@pytest.fixture(params=["bm", "sgm"])
def parameters(request):
    return Parameters().with_values({"stereo.method": request.param, "stereo.disparity_range": 32})


def map_of(pair, parameters, rows_px=0.0, fault=""):
    return DenseMatcher(parameters, choose_kernels("cpu")).submit(pair, rows_px, fault).result()


def valid(disparity_map):
    return disparity_map.disparities_px[disparity_map.disparities_px >= disparity_map.min_disparity_px]


def objects_in(pair, parameters, *boxes, fault=""):
    detections = Detections(pair.stamp_ns, tuple(Detection(box, "car", 1.0) for box in boxes))
    return object_disparities(map_of(pair, parameters, 0.0, fault), detections, parameters, fault).objects


@pytest.mark.parametrize("disparity_px", [-1.7, 3.0, 3.15, 3.3, 3.5, 3.75, 20.2])
def test_no_fraction_is_pulled_toward_a_whole_pixel(parameters, disparity_px):
    found = map_of(wall_pair(disparity_px, rig=SMALL_RIG, gain=0.8), parameters).disparities_px[8:-8, 32:-12]
    assert np.mean(found >= -4) > 0.9
    assert found[found >= -4].mean() == pytest.approx(disparity_px, abs=0.02)
    assert np.array_equal(found * 16, np.rint(found * 16))


@pytest.mark.parametrize("principal_shift_px", [-40.5, 17.25])
def test_disparity_is_net_of_the_principal_points(parameters, principal_shift_px):
    rig = replace(SMALL_RIG, cx_right_px=RIG.cx_px - principal_shift_px)
    found = valid(map_of(wall_pair(6 + principal_shift_px, rig=rig), parameters))
    assert np.median(found) == pytest.approx(6, abs=0.07)


@pytest.mark.parametrize("downscale", [2, 3])
def test_a_downscaled_map_has_full_size_and_full_values(parameters, downscale):
    found = map_of(wall_pair(13.0, rig=SMALL_RIG), parameters.with_values({"dense.downscale": downscale}))
    disparities = found.disparities_px
    assert (disparities.shape, disparities.dtype) == ((101, 203), np.float32)
    assert np.array_equal(disparities[:96:downscale], disparities[1:96:downscale])
    assert np.percentile(valid(found), [2, 98]) == pytest.approx(13, abs=0.5)
    assert set(disparities[disparities < found.min_disparity_px]) == {found.min_disparity_px - 1}


def test_a_fractional_vertical_offset_is_undone(parameters):
    pair = wall_pair(5.0, 1.5, rig=SMALL_RIG)
    spreads = [valid(map_of(pair, parameters, rows_px)).std() for rows_px in (1.5, 1.0)]
    assert spreads[0] < min(0.06, spreads[1] / 2)


def test_the_left_margin_is_matched_as_far_as_the_right_camera_sees(parameters):
    disparities = map_of(wall_pair(6.0, rig=SMALL_RIG), parameters).disparities_px[10:-10]
    assert np.median(disparities[:, 12:28]) == 6
    assert np.mean(disparities[:, :5] < -4) > 0.9


@pytest.mark.parametrize("downscale", [1, 8])
def test_the_least_image_gives_a_map(parameters, downscale):
    pair = wall_pair(2.0, rig=replace(RIG, width_px=32, height_px=32))
    assert map_of(pair, parameters.with_values({"dense.downscale": downscale})).disparities_px.shape == (
        32,
        32,
    )


def test_sgm_refuses_what_would_not_fit_in_memory():
    image = np.zeros((4096, 8192), np.uint8)
    pair = StereoPair(0, replace(RIG, width_px=8192, height_px=4096), image, image)
    with pytest.raises(InputError, match=r"dense\.downscale"):
        map_of(pair, Parameters().with_values({"stereo.method": "sgm"}))


def test_a_faulty_pair_gives_no_disparity(parameters):
    pair = wall_pair(5.0)
    empty = map_of(pair, parameters, fault="swapped")
    assert (empty.disparities_px.shape, len(valid(empty))) == (pair.left.shape, 0)
    assert objects_in(pair, parameters, BOX, fault="swapped")[0].status is MatchStatus.FAULTY_PAIR


def test_the_method_chooses_the_algorithm_unless_it_is_template():
    sgm_beside = Parameters().with_values({"dense.algorithm": "sgm"})
    assert dense_algorithm(sgm_beside) == "sgm"
    assert dense_algorithm(sgm_beside.with_values({"stereo.method": "bm"})) == "bm"


@pytest.mark.parametrize("values", [{"dense.correlation_window_size": 8}, {"dense.P2": 100}])
def test_settings_that_cannot_work_are_refused(values):
    with pytest.raises(InputError, match=next(iter(values))):
        Parameters().with_values(values)


def test_a_loose_box_gives_its_near_surface_and_a_wider_variance(parameters):
    pair = panels_pair(2.0, (BOX, 9.3, texture(1)))
    tight, loose = (objects_in(pair, parameters, box)[0] for box in (BOX, Box(270, 70, 390, 150)))
    assert (tight.disparity_px, loose.disparity_px) == pytest.approx((9.3, 9.3), abs=0.03)
    assert tight.variance_px2 < 0.1**2 < loose.variance_px2


def test_a_nearer_box_is_left_out(parameters):
    nearer, behind_it = Box(325, 80, 420, 170), Box(350, 100, 390, 130)
    pair = panels_pair(2.0, (BOX, 6.0, texture(1)), (nearer, 11.0, texture(2)))
    half_hidden, near, hidden = objects_in(pair, parameters, BOX, nearer, behind_it)
    assert (half_hidden.disparity_px, near.disparity_px) == pytest.approx((6, 11), abs=0.05)
    assert hidden.status is MatchStatus.TOO_FEW_POINTS


@pytest.mark.parametrize("level", [0, 120, 255], ids=["black", "textureless", "saturated"])
def test_a_blank_box_has_no_disparity(parameters, level):
    found = objects_in(panels_pair(2.0, (BOX, 9.0, COLUMNS * 0 + level)), parameters, BOX)[0]
    assert found.status is MatchStatus.TOO_FEW_POINTS
    assert np.isnan(found.disparity_px)


@pytest.mark.parametrize("period_px", [4, 6.4, 10, 16])
def test_a_repeating_pattern_has_no_disparity(parameters, period_px):
    bars = 128 + 90 * np.tanh(2 * np.sin(2 * np.pi * COLUMNS / period_px))
    found = objects_in(panels_pair(2.0, (BOX, 19.0, bars)), parameters, BOX)[0]
    assert found.status in (MatchStatus.AMBIGUOUS, MatchStatus.TOO_FEW_POINTS)


def test_an_object_nearer_than_the_search_has_no_disparity(parameters):
    box = Box(250, 60, 420, 200)
    assert np.isnan(objects_in(panels_pair(2.0, (box, 45.0, texture(1))), parameters, box)[0].disparity_px)


def test_boxes_of_one_pixel_or_the_whole_image_do_no_harm(parameters):
    speck, corner, whole = objects_in(
        wall_pair(5.0), parameters, Box(50.2, 50.2, 50.4, 50.4), Box(636, 236, 639, 239), Box(0, 0, 639, 239)
    )
    assert speck.status is corner.status is MatchStatus.TOO_FEW_POINTS
    assert whole.disparity_px == pytest.approx(5, abs=0.02)
    assert objects_in(wall_pair(5.0), parameters) == ()


@pytest.mark.parametrize("name", ["kitti_stereo2015", "drivingstereo"])
@pytest.mark.parametrize(("method", "least_answered"), [("bm", 0.35), ("sgm", 0.65)])
def test_few_pixels_of_real_maps_are_bad(data, name, method, least_answered):
    found = rates(data / name, Parameters().with_values({"stereo.method": method}), every=4)
    assert found.answered > least_answered
    assert found.bad < 0.06
