from dataclasses import replace
from math import cos, pi, radians, remainder, sin

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tracking_scenes import CAR, RIG, Drive, sighting

from benchmarks.obstacles import play
from benchmarks.planning import GIVEN_BOXES, heading_errors, turned_cars
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Keypoint
from stereo_ranging.core.truth import Group
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.simulator import Simulation
from stereo_ranging.tracking.footprint import centre_by_edge, fitted_sides, hit_depth_m


def corners_m(centre_m, heading_rad):
    """Rear right, rear left, front left and front right, as complex numbers."""
    own_m = np.array([-1, -1, 1, 1]) * CAR[0] / 2 + 1j * np.array([-1, 1, 1, -1]) * CAR[1] / 2
    return centre_m + own_m * np.exp(1j * heading_rad)


def turned(centre_m, heading_rad, outlined=()):
    """A car with no profile. `outlined` are the corners that have keypoints."""
    ground_m = corners_m(centre_m, heading_rad)
    pixels, _ = RIG.project(
        np.array([(one.real, one.imag, up_m) for up_m in (0, CAR[2]) for one in ground_m])
    )
    seen = sighting(Box(*pixels.min(axis=0), *pixels.max(axis=0)), ground_m.real.min())
    keypoints = tuple(Keypoint(f"face_{corner}", *pixels[corner], 1.0) for corner in outlined)
    return seen._replace(detection=replace(seen.detection, keypoints=keypoints))


@given(st.floats(10, 80), st.floats(-8, 8), st.floats(0, pi))
def test_a_true_footprint_fills_its_box_and_is_found_where_it_stands(ahead_m, left_m, heading_rad):
    ground_m = corners_m(complex(ahead_m, left_m), heading_rad)
    slopes, depth_m = -ground_m.imag / ground_m.real, ground_m.real.min()
    axis, edges = (-sin(heading_rad), cos(heading_rad)), (slopes.min(), slopes.max())
    assert fitted_sides(axis, edges, depth_m, CAR[:2], (0.5, 0.2), 0.01)[0] == pytest.approx(CAR[:2])
    for slope, inwards in zip(edges, (1, -1), strict=True):
        assert centre_by_edge(axis, slope, inwards, depth_m, CAR[:2]) == pytest.approx(
            (-left_m, ahead_m), abs=1e-6
        )
    slope = float(np.mean(edges))
    hit_m = hit_depth_m(axis, (-left_m, ahead_m), CAR[:2], slope)
    outline = np.column_stack([-ground_m.imag, ground_m.real]).astype(np.float32)
    assert cv2.pointPolygonTest(outline, (slope * hit_m, hit_m), True) == pytest.approx(0, abs=0.01)


def test_a_crossing_car_points_where_it_goes_and_keeps_its_length():
    drive = Drive()
    for time_s in drive.times_s(2):
        centre_m = complex(40, 6 - 5 * time_s)
        scene = drive.step(turned(centre_m, -pi / 2), speed_m_s=0.0)
    (track,) = scene.tracks
    assert track.heading_is_directed and track.heading_rad == pytest.approx(-pi / 2, abs=radians(4))
    assert track.size_m[:2] == pytest.approx(CAR[:2], abs=0.3)
    assert abs(complex(*track.centre_m[:2]) - centre_m) < 0.4


def test_an_oncoming_car_points_at_us_and_a_parked_one_either_way():
    drive = Drive()
    for time_s in drive.times_s(2):
        scene = drive.step(drive.see(80 - 25 * time_s, 3.5), drive.see(60 - 10 * time_s, -4), speed_m_s=10.0)
    oncoming, parked = scene.tracks
    assert oncoming.heading_is_directed and abs(oncoming.heading_rad) == pytest.approx(pi, abs=0.05)
    assert not parked.heading_is_directed and parked.heading_rad == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("heading_rad", [-0.6, 0.6])
def test_keypoints_tell_two_headings_apart_that_fill_one_box(heading_rad):
    tracks = []
    for outlined in ((), (0, 1)):
        drive = Drive()
        tracks += [drive.step(turned(30 + 0j, heading_rad, outlined)) for _ in range(6)][-1].tracks
    without, outlined = tracks
    assert without.heading_sigma_rad > 0.4 > outlined.heading_sigma_rad
    assert remainder(outlined.heading_rad - heading_rad, pi) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("method", ["template", "bm"])
def test_parked_cars_show_their_heading_in_their_profile_and_less_surely_from_afar(method):
    scenario = replace(turned_cars(1).small(800, 200), focal_px=800.0, baseline_m=0.5, frame_count=16)
    parameters = GIVEN_BOXES.with_values({"stereo.method": method})
    near = heading_errors(play(Simulation(scenario), parameters), band_m=(0, 25))
    # The same cars at the same angles, as how sure a heading is depends on its angle too.
    from_afar = replace(scenario, ego=replace(scenario.ego, along_m=-25.0))
    far = heading_errors(play(Simulation(from_afar), parameters), band_m=(25, 50))
    assert np.median(near.oblique().errors) < 5 < np.median(near.oblique().if_straight)
    assert np.median(near.sigmas) < np.median(far.sigmas)
    assert np.mean(near.errors < 3 * near.sigmas) > 0.9


def test_real_vehicles_in_single_frames(data):
    parameters = GIVEN_BOXES.with_values({"tracking.confirmation_frames": 1})
    folders = data / "kitti_object/training", data / "kitti_stereo2015"
    steps = [step for folder in folders for step in play(open_recording(str(folder), parameters), parameters)]
    for group in (Group.CLEAR, Group.OCCLUDED):
        errors = heading_errors(steps, group)
        assert np.median(errors.errors) <= 6 and np.median(errors.oblique().errors) <= 12
