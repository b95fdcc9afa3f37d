"""A track learns its size, and is ranged by it when stereo fails."""

from dataclasses import replace

import pytest
from tracking_scenes import TRUCK, Drive, box_of, sighting

from stereo_ranging.core.objects import DepthSource
from stereo_ranging.core.offsets import OffsetEstimate


def drive_behind_a_truck(left_m=0.0):
    drive = Drive()
    for _ in range(20):
        drive.step(drive.follow(80, left_m, TRUCK, label="truck"))
    return drive


def test_width_and_height_are_learnt_despite_a_third_of_bad_boxes():
    drive = Drive()
    for frame in range(24):
        size_m = (12, 1.7, 2.9) if frame % 3 == 1 else TRUCK
        scene = drive.step(drive.see(60, 0, size_m, label="truck"))
    assert scene.tracks[0].size_m[1:] == pytest.approx(TRUCK[1:], rel=0.02)


def test_a_flank_in_view_tells_length_and_does_not_widen_the_truck():
    drive = Drive()
    for t in drive.times_s(3):
        scene = drive.step(drive.see(70 - 15 * t, 8, (16, 2.55, 3.9), label="truck"))
    assert scene.tracks[0].size_m == pytest.approx((16, 2.55, 3.9), rel=0.1)


@pytest.mark.parametrize("label", ["truck", "tractor"])
def test_the_learnt_size_ranges_it_when_stereo_drops_out(label):
    drive = Drive()
    for t in drive.times_s(4):
        [result] = drive.step(drive.see(80 - 5 * t, 0, TRUCK, label=label, stereo=t < 2)).objects
    assert result.source is DepthSource.SIZE
    assert result.closest_point.depth_m == pytest.approx(60.5, rel=0.02)
    assert result.closest_point.depth_sigma_m < 0.06 * 60.5


def test_the_learnt_width_ranges_it_when_a_car_hides_its_lower_half():
    drive = drive_behind_a_truck()
    truck, car = box_of(80, 0, TRUCK), box_of(30, 0, (4.4, 1.8, 1.7))
    result, _ = drive.step(sighting(truck._replace(bottom=car.top + 1)), sighting(car, 30)).objects
    assert (result.track_id, result.source) == (0, DepthSource.SIZE)
    assert result.closest_point.depth_m == pytest.approx(80, rel=0.02)


def test_the_learnt_height_overrules_a_match_on_the_van_that_hides_its_side():
    drive = drive_behind_a_truck()
    truck, van = box_of(80, 0, TRUCK), box_of(42, -1.2, (5, 2, 2.6))
    hidden = sighting(truck._replace(right=van.left + 1), 42, "truck")
    hidden = hidden._replace(detection=replace(hidden.detection, tracklet=0))
    result, _ = drive.step(hidden, sighting(van, 42, "van")).objects
    assert (result.track_id, result.source) == (0, DepthSource.SIZE)
    assert result.closest_point.position_m[:2] == pytest.approx((80, 0), abs=1.5)


def test_sizes_learnt_before_a_knock_are_not_spoilt_by_the_calibration_that_mends_it():
    drive = Drive()
    for t in drive.times_s(5):
        offset = OffsetEstimate(-min(max(5 * (t - 2.5), 0), 2.0), 0.05)
        [result] = drive.step(drive.see(200, 0, error_px=2.0 * (t >= 2)), offset=offset).objects
        if t >= 2.9:
            assert (result.track_id, result.source) == (0, DepthSource.REFINED_STEREO)
            assert result.clp_by_size.depth_m == pytest.approx(200, rel=0.15)
