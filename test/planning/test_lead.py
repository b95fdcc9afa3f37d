from dataclasses import replace
from math import inf, isnan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tracking_scenes import EXACT, RIG, Drive

from benchmarks.obstacles import BY_STEREO, near_vehicle_errors, play, unlabelled_ids
from benchmarks.planning import false_alarms
from stereo_ranging.core.objects import ObjectDisparities
from stereo_ranging.core.planning import LeadStatus, OwnPath, ViewEnd
from stereo_ranging.core.sensors import NS_PER_S
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording

CRATE, HEDGE = (1.0, 1.0, 1.0), (1.0, 2.0, 2.3)


@given(st.floats(-0.1, 0.1), st.floats(-0.3, 0.3), st.floats(-3, 3))
def test_the_points_of_a_path_lie_where_it_locates_them(curvature_per_m, course_rad, left_m):
    path = OwnPath(curvature_per_m, course_rad)
    along_m, aside_m = np.transpose([path.locate(complex(*one[:2])) for one in path.points_m(10, left_m, 5)])
    assert along_m == pytest.approx(10 * np.linspace(0, 1, 5) ** 2, abs=1e-5)
    assert aside_m == pytest.approx(np.full(5, left_m), abs=1e-5)


def test_the_path_follows_our_steering_and_keeps_it_at_a_standstill():
    drive = Drive()
    assert not drive.step().path.is_measured
    for speed_m_s, yaw_rate_rad_s in ((10.0, 0.2), (0.0, 0.003)):
        path = [drive.step(speed_m_s=speed_m_s, yaw_rate_rad_s=yaw_rate_rad_s) for _ in range(20)][-1].path
        assert path.is_measured and path.curvature_per_m == pytest.approx(0.02, rel=0.01)


def test_small_corrections_bend_the_path_less_than_their_arc_and_make_it_doubtful():
    drive = Drive()
    paths = [drive.step(speed_m_s=8.0, yaw_rate_rad_s=0.025 * np.sin(2.5 * t)).path for t in drive.times_s(8)]
    arc_per_m = 0.025 / 8 * 2 / np.pi
    assert np.mean([abs(path.curvature_per_m) for path in paths[20:]]) < 0.65 * arc_per_m
    assert 0.1 < paths[-1].doubt_m(16) < 0.5


@pytest.mark.parametrize(
    ("left_m", "free_m", "is_lead"), [(0.5, 114, True), (1.4, 30, True), (1.4, 114, True), (1.95, 114, False)]
)
def test_a_near_parked_car_is_the_lead_only_if_it_reaches_into_our_path(left_m, free_m, is_lead):
    drive = Drive()
    for t in drive.times_s(4):
        scene = drive.step(drive.follow(50 - 10 * t, left_m), speed_m_s=10.0, free_m=free_m)
        assert t < 0.5 or (scene.lead.track_id == 0) == is_lead or scene.lead.time_to_collision_s > 2.4


def test_a_standing_car_that_half_blocks_us_stays_the_lead_while_we_weave():
    drive, left_m, heading_rad = Drive(), 0.0, 0.0
    for t in drive.times_s(3.3):
        yaw_rate_rad_s = 0.02 * np.cos(2.5 * t)
        seen = complex(60 - 15 * t, 1.0 - left_m) * np.exp(-1j * heading_rad)
        view = {"free_m": seen.real, "end": ViewEnd.OBSTACLE}
        scene = drive.step(
            drive.follow(seen.real, seen.imag), speed_m_s=15.0, yaw_rate_rad_s=yaw_rate_rad_s, **view
        )
        assert t < 0.2 or scene.lead.track_id == 0
        left_m, heading_rad = left_m + 1.5 * heading_rad, heading_rad + yaw_rate_rad_s / 10


def test_a_track_that_coasts_into_our_path_does_not_become_the_lead():
    drive = Drive()
    for t in drive.times_s(2.4):
        scene = drive.step(*[drive.see(40, 9 - 4 * t)] * int(t < 1), speed_m_s=0.0)
        assert t < 1 or scene.lead.track_id is None
    assert abs(scene.tracks[0].centre_m[1]) < 1


def test_the_lead_is_the_nearest_in_our_path_with_its_gap_from_our_front():
    drive = Drive(Parameters().with_values({"vehicle.front_m": 2.0}))
    for time_s in drive.times_s(3):
        ahead_m = 50 - 4 * time_s
        scene = drive.step(drive.see(20, 3.6), drive.see(ahead_m, 0.4), drive.see(120, -1.5), speed_m_s=20.0)
    lead, gap_m = scene.lead, ahead_m - 2
    assert (lead.status, lead.track_id) == (LeadStatus.FOLLOWING, scene.objects[1].track_id)
    assert lead.gap_m == pytest.approx(gap_m, abs=0.3) and 0 < lead.gap_sigma_m < 1
    assert (lead.relative_speed_m_s, lead.relative_acceleration_m_s2) == pytest.approx((-4, 0), abs=0.3)
    assert (lead.time_gap_s, lead.time_to_collision_s) == pytest.approx((gap_m / 20, gap_m / 4), rel=0.07)


@pytest.mark.parametrize(("width_m", "is_lead"), [(1.9, False), (2.55, True)])
def test_a_wider_vehicle_has_a_wider_path(width_m, is_lead):
    drive = Drive(Parameters().with_values({"vehicle.width_m": width_m}))
    lead = [drive.step(drive.see(30, 2.25), speed_m_s=20.0) for _ in range(15)][-1].lead
    assert lead.status is (LeadStatus.FOLLOWING if is_lead else LeadStatus.CLEAR)
    assert isnan(lead.gap_m) != is_lead and lead.time_to_collision_s == inf


@pytest.mark.parametrize(("theirs_m_s2", "ours_m_s2"), [(-5, 0), (0, -4), (-4, -4)])
def test_acceleration_is_relative_to_ours(theirs_m_s2, ours_m_s2):
    drive, relative_m_s2 = Drive(), theirs_m_s2 - ours_m_s2
    for braking_s in np.maximum(drive.times_s(3.6) - 2, 0):
        seen = drive.see(30 + relative_m_s2 * braking_s**2 / 2, 0)
        scene = drive.step(seen, speed_m_s=25 + ours_m_s2 * braking_s)
    assert scene.lead.relative_acceleration_m_s2 == scene.tracks[0].acceleration_m_s2
    assert scene.lead.relative_acceleration_m_s2 == pytest.approx(relative_m_s2, abs=0.7)


def test_an_empty_road_is_clear_only_once_tracks_had_time_and_while_stereo_is_trusted():
    drive = Drive()
    statuses = [drive.step().lead.status for _ in range(6)]
    assert (statuses[0], statuses[-1]) == (LeadStatus.UNTRUSTED, LeadStatus.CLEAR)
    faulty = ObjectDisparities(NS_PER_S * 16 // 10, RIG, (), pair_fault="frozen")
    assert drive.tracker.update(faulty, EXACT).lead.status is LeadStatus.UNTRUSTED


def test_without_stereo_a_monocular_lead_is_given_as_untrusted():
    drive = Drive()
    for step in range(4):
        faulty = ObjectDisparities(NS_PER_S + step * NS_PER_S // 10, RIG, (drive.see(30, 0, stereo=False),))
        lead = drive.tracker.update(replace(faulty, pair_fault="frozen"), EXACT).lead
    assert (lead.status, lead.track_id) == (LeadStatus.UNTRUSTED, 0)


@pytest.mark.parametrize(
    ("size_m", "left_m", "speed_m_s", "has_track"),
    [(HEDGE, 4, 0, False), (HEDGE, 0, 0, True), (HEDGE, 4, 10, True), (CRATE, 4, 0, True)],
    ids=["hedge", "standing truck", "moving truck", "crate"],
)
def test_only_tall_things_that_stand_beside_our_path_get_no_track(size_m, left_m, speed_m_s, has_track):
    drive = Drive()
    for time_s in drive.times_s(1.5):
        seen = drive.see(50 + (speed_m_s - 10) * time_s, left_m, size_m, label="obstacle")
        scene = drive.step(seen, speed_m_s=10.0)
    assert scene.objects[0].closest_point and bool(scene.tracks) == has_track
    assert (scene.lead.track_id is not None) == (left_m == 0)


def test_stereo_alone_raises_no_alarm_in_a_real_turn(data):
    assert not false_alarms(play(open_recording(str(data / "kitti_odometry/sequences/01"), BY_STEREO)))


def test_stereo_alone_on_drive_13_finds_the_vehicles_and_little_else(drive_13):
    steps = list(play(open_recording(str(drive_13), BY_STEREO)))
    assert not false_alarms(steps) and len(unlabelled_ids(steps)) <= 14
    assert not np.isnan(list(near_vehicle_errors(steps))).any()
