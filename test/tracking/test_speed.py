"""Speed is right, and nothing but motion appears as speed."""

import numpy as np
import pytest
from tracking_scenes import CAR, TRUCK, Drive

from stereo_ranging.core.objects import SpeedStatus
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.parameters import Parameters


def test_a_track_carries_velocity_age_and_time_to_collision():
    drive = Drive()
    scenes = [drive.step(drive.see(80 - 5 * t, 3.5), speed_m_s=25) for t in drive.times_s(4)]
    assert np.median([abs(scene.tracks[0].velocity_m_s[0] + 5) for scene in scenes[20:]]) < 0.15
    [track] = scenes[-1].tracks
    assert track.position_m == pytest.approx((60.5, 2.6, 0.75), abs=0.2)
    assert track.centre_m == pytest.approx((62.7, 3.5, 0.75), abs=0.3)
    assert track.absolute_velocity_m_s == pytest.approx((20, 0), abs=0.3)
    assert track.time_to_collision_s == pytest.approx(60.5 / 5, rel=0.06)
    assert track.age_s == pytest.approx(3.9)
    assert track.speed_status is SpeedStatus.UNCHECKED  # No pixels were followed.


def test_a_young_or_receding_track_has_no_time_to_collision():
    drive = Drive()
    scenes = [drive.step(drive.see(250, 0), drive.see(30 + t, 4)) for t in drive.times_s(1)]
    assert {track.time_to_collision_s for scene in scenes for track in scene.tracks} == {np.inf}
    assert scenes[1].tracks[0].speed_status is SpeedStatus.UNKNOWN


def test_a_parked_car_stays_still_while_we_brake_and_weave():
    drive, place, heading_rad, speeds_m_s = Drive(), 0j, 0.0, []
    for t in drive.times_s(4):
        seen = (110 + 5j - place) * np.exp(-1j * heading_rad)
        scene = drive.step(
            drive.see(seen.real, seen.imag), speed_m_s=25 - 5 * t, yaw_rate_rad_s=0.15 * np.cos(2 * t)
        )
        speeds_m_s += [np.linalg.norm(track.absolute_velocity_m_s) for track in scene.tracks]
        for moment_s in t + np.arange(0.005, 0.1, 0.01):
            place += 0.01 * (25 - 5 * moment_s) * np.exp(0.075j * np.sin(2 * moment_s))
        heading_rad = 0.075 * np.sin(2 * (t + 0.1))
    assert max(speeds_m_s[15:]) < 0.6
    assert scene.tracks[0].id == 0


def test_odometry_may_stop_and_start_without_a_jolt():
    drive = Drive()
    for t in drive.times_s(5):
        silent = 2 <= t < 4
        scene = drive.step(drive.see(50 - 3 * t, 0), speed_m_s=None if silent else 25)
        if t > 1:
            assert scene.tracks[0].velocity_m_s == pytest.approx((-3, 0), abs=0.5)
            assert np.isfinite(scene.tracks[0].absolute_velocity_m_s).all() == (not 2.45 < t < 4)


@pytest.mark.parametrize(("gap_m", "lag_s"), [(25, 0.2), (80, 0.4)])
def test_hard_braking_ahead_is_followed(gap_m, lag_s):
    drive = Drive()
    for t in drive.times_s(4):
        braking_s = max(t - 2, 0)
        scene = drive.step(drive.see(gap_m - 4 * braking_s**2, 0), speed_m_s=25)
        if braking_s > 1.1:
            assert scene.tracks[0].velocity_m_s[0] == pytest.approx(-8 * braking_s, abs=8 * lag_s)
    assert scene.tracks[0].id == 0


def test_a_car_that_crosses_our_path_keeps_its_sideways_speed():
    drive = Drive()
    for t in drive.times_s(4):
        scene = drive.step(drive.see(30, 5 - 2 * t), speed_m_s=20)
        if t > 1:
            assert scene.tracks[0].velocity_m_s[1] == pytest.approx(-2, abs=0.35)
            assert scene.tracks[0].position_m[1] == pytest.approx(
                np.clip(0, 4.1 - 2 * t, 5.9 - 2 * t), abs=0.15
            )


CHANGES = {
    "to the whole box": lambda t: {"face": t < 2, "error_px": -0.3 * (t >= 2)},
    "to and fro": lambda t: {"face": round(t * 10) % 2 == 0, "error_px": -0.3 * (round(t * 10) % 2)},
    "stereo drops out and returns": lambda t: {"stereo": not 2 <= t < 3},
    "one mismatch": lambda t: {"error_px": 2.0 * (round(t * 10) == 25)},
    "a knock to the rig": lambda t: {"error_px": 0.6 * (t >= 2)},
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_step_in_range_is_not_speed(change):
    drive = Drive()
    for t in drive.times_s(4):
        scene = drive.step(drive.see(60, 0, (5, 2, 1.9), **CHANGES[change](t)), speed_m_s=25)
        if t > 1.5:
            [track] = scene.tracks
            assert track.id == 0
            assert abs(track.velocity_m_s[0]) < 0.6


def test_the_first_stereo_range_moves_the_track_and_is_not_speed():
    drive = Drive(box_noise_px=0, disparity_noise_px=0)
    for t in drive.times_s(4):
        scene = drive.step(drive.follow(90, 0, (5, 2, 1.9), stereo=t >= 2), speed_m_s=25)
        if t > 1.8:
            assert abs(scene.tracks[0].velocity_m_s[0]) < 0.2
            assert scene.tracks[0].position_m[0] == pytest.approx(
                90 if t > 2.15 else 80, abs=1.5 if t > 2.15 else 12
            )


def test_a_step_in_calibration_moves_the_track_and_is_not_speed():
    drive = Drive(disparity_noise_px=0.005)
    for t in drive.times_s(4):
        offset = OffsetEstimate(0.6, 0.02) if t >= 3 else OffsetEstimate(0.0, 0.5)
        scene = drive.step(drive.see(150, 3, error_px=-0.6), offset=offset, speed_m_s=25)
        if t > 2:
            [track] = scene.tracks
            assert track.position_m[0] == pytest.approx(150 if t >= 3 else 176.5, abs=0.5)
            assert abs(track.velocity_m_s[0]) < 0.3
    assert track.size_m[1:] == pytest.approx(CAR[1:], rel=0.04)


def test_a_step_in_calibration_mends_the_speed_at_once():
    drive = Drive(disparity_noise_px=0.005)
    for t in drive.times_s(3.1):
        offset = OffsetEstimate(0.6 * (t >= 3), 0.3)
        scene = drive.step(drive.see(130 - 10 * t, 0, error_px=-0.6), offset=offset, speed_m_s=25)
    assert scene.tracks[0].velocity_m_s[0] == pytest.approx(-10, abs=0.3)


def test_the_offsets_doubt_is_published_but_does_not_slow_the_filter():
    tracks = []
    for sigma_px in (0.0, 0.3):
        drive, offset = Drive(), OffsetEstimate(0.0, sigma_px)
        tracks += [drive.step(drive.see(120 - 10 * t, 0), offset=offset) for t in drive.times_s(2.1)][
            -1
        ].tracks
    sure, unsure = tracks
    assert unsure.velocity_m_s == pytest.approx(sure.velocity_m_s, abs=0.01)
    added = np.sqrt(np.diag(unsure.covariance - sure.covariance)[[0, 2]])
    assert added == pytest.approx((100 * 0.3 / 6, 2 * 10 * 0.3 / 6), rel=0.05)


def test_the_covariance_covers_errors_that_repeat():
    drive, scores = Drive(disparity_noise_px=0.028), []
    bearings, biases_px = np.linspace(-0.35, 0.35, 30), drive.random.normal(0, 0.028, 30)
    for t in drive.times_s(3):
        depth_m = 150 - 5 * t
        cars = [
            drive.see(depth_m, depth_m * each, error_px=bias)
            for each, bias in zip(bearings, biases_px, strict=True)
        ]
        scene = drive.step(*cars, speed_m_s=25)
    scores = [(track.position_m[0] - depth_m) / np.sqrt(track.covariance[0, 0]) for track in scene.tracks]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.3


def test_a_range_that_creeps_while_the_box_holds_its_size_is_conflicting():
    drive = Drive()
    for t in drive.times_s(3):
        scene = drive.step(drive.follow(40, 0, error_px=1.2 * t), speed_m_s=25)
    assert scene.tracks[0].speed_status is SpeedStatus.CONFLICTING


def test_speed_without_stereo_is_unchecked():
    drive = Drive()
    for t in drive.times_s(3):
        scene = drive.step(drive.see(60 - 4 * t, 0, stereo=False), speed_m_s=25)
    assert scene.tracks[0].speed_status is SpeedStatus.UNCHECKED
    assert scene.tracks[0].velocity_m_s[0] == pytest.approx(-4, abs=1)


def speed_variance(use_scale_speed, **details):
    drive = Drive(Parameters().with_values({"tracking.use_scale_speed": use_scale_speed}))
    for t in drive.times_s(2.5):
        scene = drive.step(drive.follow(200 - 5 * t, 0, TRUCK, label="truck", **details), speed_m_s=25)
    return scene.tracks[0].covariance[2, 2]


@pytest.mark.parametrize("details", [{"sigma_px": 0.3}, {"stereo": False}])
def test_the_scale_of_its_pixels_adds_to_a_weak_range(details):
    assert speed_variance(True, **details) < 0.5 * speed_variance(False, **details)


def test_learning_that_a_van_stands_side_on_is_not_sideways_speed():
    drive = Drive()
    for t in drive.times_s(3):
        scene = drive.step(drive.see(40, -8, (2.0, 5.4, 2.2), label="van", stereo=t > 1.5), speed_m_s=10)
        if t > 1:
            assert abs(scene.tracks[0].velocity_m_s[1]) < 0.4
    assert scene.tracks[0].centre_m[1] == pytest.approx(-8, abs=0.4)


@pytest.mark.parametrize("bad_frame", [0, 1])
def test_a_mismatch_at_birth_raises_no_alarm_and_is_soon_forgotten(bad_frame):
    drive = Drive()
    for frame in range(12):
        error_px = (1.0 if bad_frame else -0.8) * (frame == bad_frame)
        for track in drive.step(drive.see(60, 0, error_px=error_px), speed_m_s=25).tracks:
            assert track.time_to_collision_s > 20
            assert abs(track.velocity_m_s[0]) < 4 * np.sqrt(track.covariance[2, 2])
            assert frame < 7 or abs(track.velocity_m_s[0]) < 1.5
    assert track.id == 0


def test_a_lasting_step_in_range_moves_the_track_at_once():
    drive = Drive()
    for t in drive.times_s(3):
        depth_m = 32 if t >= 2 else 40
        scene = drive.step(drive.follow(40, 0, (5, 2, 1.9), error_px=600 / depth_m - 15), speed_m_s=25)
        if t >= 2:
            [track] = scene.tracks
            error_m = abs(track.position_m[0] - depth_m)
            assert error_m < 2 * np.sqrt(track.covariance[0, 0])
            assert t == 2 or error_m < 0.3
            assert abs(track.velocity_m_s[0]) < 0.6


def test_a_coasting_track_has_no_reliable_speed():
    drive = Drive()
    for _ in range(25):
        scene = drive.step(drive.follow(40, 0), speed_m_s=25)
    assert scene.tracks[0].speed_status is SpeedStatus.RELIABLE
    assert drive.step(speed_m_s=25).tracks[0].speed_status is SpeedStatus.UNCHECKED


def test_a_track_that_was_predicted_to_pass_the_camera_starts_again_where_it_is_seen():
    drive = Drive()
    for t in drive.times_s(2):
        drive.step(drive.see(20.3 - 7 * t, 0))
    drive.frame += 12
    for _ in range(4):
        for track in drive.step(drive.see(3, 0)).tracks:
            assert track.position_m[0] == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize(("gap_m", "speed_m_s"), [(30, 15), (60, 20)])
def test_a_speed_that_no_manoeuvre_explains_is_learnt_anew(gap_m, speed_m_s):
    drive = Drive()
    for t in drive.times_s(2.8):
        scene = drive.step(drive.see(gap_m - speed_m_s * max(t - 2, 0), 0))
    assert scene.tracks[0].velocity_m_s[0] == pytest.approx(-speed_m_s, abs=2)
