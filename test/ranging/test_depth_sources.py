"""Each source of depth, its sigma, and the order in which they are taken."""

from math import inf, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tracking_scenes import CAR, RIG, box_of, long_range_rig, ranged, sighting

from stereo_ranging.core.objects import DepthSource
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.road import Road


def road_rising(grade, offset_px=0.0, farthest_m=90.0):
    """As stereo sees a road that is level for 20 m and then climbs, on a rig that needs `offset_px`."""
    depths_m = np.geomspace(farthest_m, 6, 200)
    rows_px = RIG.cy_px + RIG.fy_px * (1.5 - grade * np.maximum(depths_m - 20, 0)) / depths_m
    return Road(rows_px, RIG.focal_baseline_px_m / depths_m - offset_px, RIG.cx_px, 0.0, 1.5, 0.0, 0.0)


def test_the_offset_is_added_once_and_its_sigma_counts():
    car = sighting(box_of(100, 0), 100, sigma_px=0.03, error_px=-0.5)
    [result] = ranged(car, offset=OffsetEstimate(0.5, 0.04))
    assert result.disparity_px == pytest.approx(5.5)
    assert result.closest_point.depth_m == pytest.approx(100)
    assert result.closest_point.depth_sigma_m == pytest.approx(100**2 / 600 * 0.05)


def test_sources_are_taken_in_order_of_priority():
    box = box_of(20, 0)
    with_face = sighting(box, 20)._replace(disparity_px=28.0)
    off_the_ground = box_of(20, 0, foot_m=1.5)
    cases = with_face, sighting(box, 20, face=False), sighting(box), sighting(off_the_ground)
    results = [ranged(case)[0] for case in cases]
    assert [each.source for each in results] == list(DepthSource)
    assert results[0].disparity_px == 30.0
    assert [each.closest_point.depth_m for each in results] == pytest.approx([20] * 4, rel=0.04)
    assert ranged(sighting(off_the_ground, label="kite"))[0].source is None


@pytest.mark.parametrize("disparity_px", [-3.0, 0.0, 0.3, nan, inf])
def test_a_disparity_that_is_not_clear_of_zero_gives_no_stereo_range(disparity_px):
    car = sighting(box_of(200, 0), 200, face=False)._replace(disparity_px=disparity_px)
    [result] = ranged(car)
    assert result.clp_by_stereo is None
    assert result.source is DepthSource.SIZE


def test_a_disparity_within_the_offsets_doubt_of_zero_gives_no_stereo_range():
    car = sighting(box_of(300, 0), 300)
    assert ranged(car, offset=OffsetEstimate(0.0, 0.5))[0].source is DepthSource.REFINED_STEREO
    assert ranged(car, offset=OffsetEstimate(0.0, 1.2))[0].clp_by_stereo is None


@given(st.floats(15, 250), st.floats(-0.3, 0.3))
def test_the_closest_point_is_on_the_near_face_with_its_error_along_the_ray(depth_m, bearing):
    middle_m = depth_m * bearing
    [result] = ranged(sighting(box_of(depth_m, middle_m), depth_m, sigma_px=2.0 * 15 / depth_m))
    point = result.closest_point
    nearest_m = np.clip(0, middle_m - CAR[1] / 2, middle_m + CAR[1] / 2)
    assert point.position_m == pytest.approx((depth_m, nearest_m, CAR[2] / 2), abs=0.05)

    variances_m2, axes = np.linalg.eigh(point.covariance_m2)
    ray = point.position_m - RIG.vehicle_from_camera.translation_m
    assert abs(axes[:, -1] @ ray) / np.linalg.norm(ray) > 0.999
    assert variances_m2.min() > 0
    assert point.covariance_m2[0, 0] == pytest.approx(point.depth_sigma_m**2)


def test_the_ground_point_uses_the_mounts_pitch():
    rig = long_range_rig(2.5, pitch_rad=0.06)
    [result] = ranged(sighting(box_of(25, 0, rig=rig)), rig=rig)
    assert result.clp_by_gpt.position_m[0] == pytest.approx(25, abs=0.1)


def test_the_measured_road_ranges_a_car_on_a_hill_whatever_the_mount_says():
    car = sighting(box_of(40, 0, foot_m=0.02 * 20))
    road, offset = road_rising(0.02, offset_px=0.8), OffsetEstimate(0.8, 0.0)
    assert ranged(car)[0].clp_by_gpt.depth_m > 50
    measured = ranged(car, road=road, offset=offset, rig=long_range_rig(2.2))[0].clp_by_gpt
    assert measured.depth_m == pytest.approx(40, rel=0.005)


def test_the_road_goes_on_past_its_last_measured_row_with_more_doubt():
    car = sighting(box_of(50, 0))
    seen, unseen = (ranged(car, road=road_rising(0, 0, end_m))[0].clp_by_gpt for end_m in (90, 25))
    assert unseen.depth_m == pytest.approx(50, rel=0.001)
    assert unseen.depth_sigma_m > 2 * seen.depth_sigma_m


def test_there_is_no_ground_point_without_a_foot_in_view_or_a_camera_height():
    assert ranged(sighting(box_of(4, 0)))[0].clp_by_gpt is None
    assert ranged(sighting(box_of(250, 0)))[0].clp_by_gpt is None
    assert ranged(sighting(box_of(20, 0)), rig=long_range_rig(0.0))[0].clp_by_gpt is None
    far, _ = ranged(sighting(box_of(30, 0, (12, 2.5, 3.8)), label="truck"), sighting(box_of(15, 0)))
    assert far.clp_by_gpt is None


def test_a_class_height_ranges_a_crossing_car():
    [result] = ranged(sighting(box_of(120, 0, (1.8, 4.4, 1.5))))
    assert result.source is DepthSource.SIZE
    assert result.closest_point.depth_m == pytest.approx(120, rel=0.05)


def test_monocular_sigmas_cover_varied_cars_on_varied_roads():
    random, scores = np.random.default_rng(0), {"clp_by_gpt": [], "clp_by_size": []}
    for _ in range(120):
        depth_m, size_m = random.uniform(10, 50), CAR * random.lognormal(0, 0.09, 3)
        true_rig = long_range_rig(random.normal(1.5, 0.15), random.normal(0, 0.012))
        box = np.add(box_of(depth_m, random.uniform(-3, 3), size_m, rig=true_rig), random.normal(0, 1, 4))
        [result] = ranged(sighting(box))
        for name, found in scores.items():
            if point := getattr(result, name):
                found.append(abs(point.depth_m - depth_m) / point.depth_sigma_m)
    for found in scores.values():
        assert np.mean(np.array(found) < 2) >= 0.9
        assert np.median(found) > 0.35


def test_sigma_admits_that_the_rear_of_a_car_alongside_is_out_of_view():
    box = box_of(1.5, -3.2)
    nearest_in_view_m = (3.2 - CAR[1] / 2) * RIG.fx_px / RIG.cx_px
    point = ranged(sighting(box, nearest_in_view_m))[0].closest_point
    assert nearest_in_view_m - 1.5 < 2 * point.depth_sigma_m


def test_the_size_of_a_sliver_at_the_images_side_allows_for_the_rest_of_the_car():
    whole = box_of(20, 11.6)
    [result] = ranged(sighting(whole._replace(top=whole.top + 0.4 * whole.height)))
    point = result.clp_by_size
    assert whole.left == 0 and point.depth_m > 28 and point.depth_m - 20 < 3 * point.depth_sigma_m
