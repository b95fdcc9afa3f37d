"""What stands keeps its place, and what starts to move is seen to."""

from dataclasses import replace

import numpy as np
import pytest
from tracking_scenes import RIG, Drive

from benchmarks.street import seen_moving_s, street_figures
from stereo_ranging.core.objects import SpeedStatus
from stereo_ranging.parameters import Parameters
from stereo_ranging.simulator.emergencies import EMERGENCIES


def test_the_parked_cars_of_a_real_street_stand_and_raise_no_alarm(model):
    figures = street_figures(Parameters().with_values({"detection.model": str(model)}))
    assert figures.urgent_frames <= 3 and figures.moving_share <= 0.15 and figures.least_x_m > -1
    ranges = figures.ranges
    assert ranges.sightings >= 500 and ranges.median_error <= 0.02 and ranges.beyond_4_sigma_share <= 0.03


@pytest.mark.parametrize("name", ["walker", "pull_out"])
def test_a_start_shows_within_0_7_s(name):
    assert seen_moving_s(EMERGENCIES[name]().small(960, 400)) <= 0.7


def test_a_parked_car_has_no_speed_although_its_ranges_are_noisy():
    drive = Drive(disparity_noise_px=0.1, box_noise_px=1.5)
    for t in drive.times_s(4):
        scene = drive.step(drive.follow(70 - 10 * t, -3.5, sigma_px=0.14), speed_m_s=10)
        assert t < 1 or np.hypot(*scene.tracks[0].absolute_velocity_m_s) < 0.1


@pytest.mark.parametrize(("gap_m", "speed_m_s"), [(25, 1.5), (60, 3), (250, 25)])
def test_a_slow_or_far_car_is_not_taken_to_stand(gap_m, speed_m_s):
    drive = Drive()
    for t in drive.times_s(2):
        for track in drive.step(drive.follow(gap_m + (speed_m_s - 8) * t, 0), speed_m_s=8).tracks:
            error_m_s = abs(track.absolute_velocity_m_s[0] - speed_m_s)
            assert error_m_s < 3 * np.sqrt(track.covariance[2, 2])
            assert t < 1 or error_m_s < speed_m_s / 3


@pytest.mark.parametrize("left_m", [-4.5, 4.5])
def test_a_car_that_leaves_by_the_images_side_keeps_its_place_and_size(left_m):
    drive, edge_slope = Drive(), RIG.cx_px / RIG.fx_px
    for t in drive.times_s(3.05):
        face_m = 28 - 8 * t
        nearest_in_view_m = max(face_m, (abs(left_m) - 0.9) / edge_slope)
        seen = drive.follow(face_m, left_m, error_px=600 / nearest_in_view_m - 600 / face_m)
        for track in drive.step(seen, speed_m_s=8).tracks * int(t > 1):
            assert track.position_m[:2] == pytest.approx((face_m, np.sign(left_m) * 3.6), abs=0.25)
            assert track.size_m[1:] == pytest.approx((1.8, 1.5), abs=0.15)
    assert nearest_in_view_m > face_m + 2.5


def test_a_track_whose_pixels_have_gone_ends_unless_something_hides_its_place():
    drive = Drive()
    for _ in range(10):
        drive.step(drive.follow(60, 4), drive.follow(60, -4, tracklet=1), speed_m_s=0)
    scenes = [drive.step(drive.follow(30, -2, (5, 2, 2.4), 2, label="van"), speed_m_s=0) for _ in range(10)]
    assert [[track.id for track in scenes[frame].tracks] for frame in (3, 5, 9)] == [
        [0, 1, 2],
        [1, 2],
        [1, 2],
    ]
    assert drive.step(drive.follow(60, 4, tracklet=3), speed_m_s=0).objects[0].track_id == 0


def test_a_box_that_slides_to_the_next_car_of_a_row_starts_another_track():
    drive = Drive()
    for frame in range(16):
        slid = drive.follow(50, -3.5, error_px=(600 / 57 - 12) * (frame >= 10))
        scene = drive.step(slid, drive.follow(42, -4, tracklet=1), speed_m_s=0)
        assert scene.objects[0].track_id == (None if frame in (0, 10) else 0 if frame < 10 else 2)


def test_pixels_that_stereo_refutes_do_not_hide_a_closing_speed():
    """As where the box holds mostly what lies far behind it."""
    drive = Drive()
    for t in drive.times_s(2):
        seen = drive.follow(50 - 10 * t, 0)
        flow = seen.detection.flow and seen.detection.flow._replace(scale=1.0)
        for track in drive.step(seen._replace(detection=replace(seen.detection, flow=flow))).tracks:
            assert t < 0.7 or track.velocity_m_s[0] == pytest.approx(-10, abs=1.5)
            assert track.speed_status is not SpeedStatus.RELIABLE


@pytest.mark.parametrize(
    ("left_m", "score", "speed_m_s", "has_track"),
    [(15, 0.4, 0, False), (15, 0.8, 0, True), (15, 0.4, 6, True), (4, 0.4, 0, True)],
)
def test_only_a_weak_box_that_stands_far_aside_gets_no_track(left_m, score, speed_m_s, has_track):
    drive = Drive()
    for t in drive.times_s(1.5):
        weak = drive.follow(60 + (speed_m_s - 10) * t, left_m, tracklet=1, score=score)
        scene = drive.step(drive.follow(30, -3.5), weak, speed_m_s=10)
    assert (scene.objects[1].track_id is not None) == has_track


def test_one_sure_mismatch_at_birth_does_not_hold_a_hidden_car_in_the_wrong_place():
    drive = Drive()
    drive.step(drive.follow(40, -4.5, error_px=600 / 34 - 15), speed_m_s=0)
    for _ in range(12):
        scene = drive.step(
            drive.follow(40, -4.5, stereo=False), drive.follow(34, -4.5, tracklet=1), speed_m_s=0
        )
    assert scene.tracks[0].covariance[0, 0] > 2**2
