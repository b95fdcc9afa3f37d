from dataclasses import replace

import numpy as np
import pytest

from stereo_ranging.core.geometry import BODY_FROM_OPTICAL, Transform
from stereo_ranging.detection.detector import Detector
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.simulator import Scenario, Simulation, actor, constant

PARAMETERS = Parameters().with_values({"detection.boxes": "recorded"})


def road_in(pair, parameters=PARAMETERS):
    return Detector(parameters, choose_kernels("cpu")).detect(pair, None).road


def pair_of(**changes):
    return Simulation(Scenario(roadside="bare", **changes).small(768, 560)).pair(0)


@pytest.fixture(scope="module")
def level():
    return pair_of()


@pytest.mark.parametrize(("height_m", "pitch_rad", "roll_rad"), [(1.2, 0.04, 0.03), (2.4, -0.015, -0.05)])
def test_height_pitch_and_roll_are_measured(height_m, pitch_rad, roll_rad):
    road = road_in(
        pair_of(camera_height_m=height_m, pitch_rad=constant(pitch_rad), roll_rad=constant(roll_rad))
    )
    assert road.camera_height_m == pytest.approx(height_m, rel=0.02)
    assert road.pitch_rad == pytest.approx(pitch_rad, abs=0.002)
    assert road.roll_rad == pytest.approx(roll_rad, abs=0.008)


@pytest.mark.parametrize(("radius_m", "depth_m"), [(2000, 80), (1e9, 80), (-3000, 55)])
def test_the_profile_follows_a_dip_a_level_road_and_a_crest(radius_m, depth_m):
    def height_m(along_m):
        return np.clip(along_m, 0, 200) ** 2 / (2 * radius_m)

    pair = pair_of(road_height_m=height_m)
    (column, row), _ = pair.rig.project(np.array([depth_m, 0, height_m(depth_m)]))
    road = road_in(pair)
    assert road.disparity_at(column, row) == pytest.approx(pair.rig.focal_baseline_px_m / depth_m, abs=0.5)
    assert (np.diff(road.rows_px) > 0).all() and (np.diff(road.disparities_px) > 0).all()


def test_traffic_close_ahead_does_not_lift_the_road():
    road = road_in(pair_of(actors=(actor("truck", 19), actor("car", 16, 1), actor("van", 22, -1))))
    assert road.camera_height_m == pytest.approx(1.5, rel=0.04)
    assert road.disparities_px == pytest.approx((road.rows_px - 279.5) * 0.3 / 1.5, abs=1)


def test_a_knocked_rig_shows_its_raw_disparities():
    road = road_in(pair_of(row_error_px=constant(-1.7), disparity_error_px=constant(1.5)))
    assert road.camera_height_m == pytest.approx(1.5, rel=0.03)
    assert road.disparity_at(383.5, 279.5 + 100) == pytest.approx(20 + 1.5, abs=0.3)


@pytest.mark.parametrize("rotation", [BODY_FROM_OPTICAL, np.eye(3)])
def test_a_wrong_mount_changes_nothing(level, rotation):
    rig = replace(level.rig, vehicle_from_camera=Transform(rotation, np.zeros(3)))
    assert road_in(replace(level, rig=rig)).rows_px == pytest.approx(road_in(level).rows_px)


def test_differing_principal_points_change_nothing(level):
    rig = replace(level.rig, cx_right_px=level.rig.cx_px + 40)
    road = road_in(replace(level, rig=rig, right=np.roll(level.right, 40, axis=1)))
    assert road.disparity_at(383.5, 279.5 + 100) == pytest.approx(20, abs=0.2)


def test_there_is_no_road_where_none_can_be_seen(level):
    first, second = np.random.default_rng(0).integers(0, 256, (2, *level.left.shape), np.uint8)
    views = {
        "dark": (0 * first, 0 * first),
        "noise": (first, second),
        "wall": (first, np.roll(first, -30, axis=1)),
        "swapped": (level.right, level.left),
    }
    assert [
        name for name, (left, right) in views.items() if road_in(replace(level, left=left, right=right))
    ] == []


def test_it_can_be_turned_off(level):
    assert road_in(level, PARAMETERS.with_values({"road.enabled": False})) is None


def test_the_real_cameras_height_is_found_in_every_frame(data):
    frames = open_recording(str(data / "kitti_stereo2015"), PARAMETERS).frames()
    assert [road_in(frame.pair).camera_height_m for frame in frames] == pytest.approx([1.65] * 9, abs=0.08)
