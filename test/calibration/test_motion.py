"""Calibration from our own motion, in simulation. No run here has radar."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from benchmarks.self_calibration import GIVEN_BOXES, TRUE_RIGS, by_images, offset_errors_px
from stereo_ranging.calibration.motion.estimator import STANDING
from stereo_ranging.calibration.motion.fit import fit_motion
from stereo_ranging.calibration.motion.flow import Flow, Points
from stereo_ranging.calibration.store import Calibration, CalibrationFile
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.simulator import SCENARIOS, Manoeuvre, Motion, Scenario, Simulation, knock

RIG = Scenario().rig()
# At this rate calibration takes every frame, which saves rendering the others.
RATE_HZ = 10 / 3
TRAFFIC = replace(SCENARIOS["traffic"]().small(960, 480), rate_hz=RATE_HZ)


@given(st.floats(-2, 2), st.floats(-2, 2), st.floats(1, 8), st.floats(-0.1, 0.1))
def test_the_fit_finds_motion_and_error_though_a_third_of_the_points_keep_pace_with_us(
    offset_px, bow_px, travel_m, yaw_rad
):
    random = np.random.default_rng(0)
    pixels, depths_m = (
        random.uniform((0, 0), (1920, 1200), (120, 2)),
        1 / random.uniform(1 / 200, 1 / 12, 120),
    )
    moved = Transform(
        Rotation.from_rotvec((0.002, yaw_rad, 0.001)).as_matrix(), np.array([0.05, 0, travel_m])
    )
    earlier_m = moved.apply(RIG.camera_points(pixels, depths_m))
    earlier_px = earlier_m[:, :2] / earlier_m[:, 2:] * RIG.fx_px + (RIG.cx_px, RIG.cy_px)
    earlier_px[::3] = pixels[::3]
    u, v, _ = RIG.rays(pixels).T
    terms = np.column_stack([np.ones(120), u, v, u**2, u * RIG.focal_baseline_px_m / depths_m])
    seen_px = RIG.focal_baseline_px_m / depths_m - terms @ (offset_px, 0, 0, bow_px, 0)
    points = Points(pixels, pixels, seen_px, np.zeros(120), np.zeros((120, 2)), terms)
    start = Transform(Rotation.from_rotvec((0, yaw_rad, 0)).as_matrix(), np.array([0, 0, travel_m * 1.03]))
    fit = fit_motion(Flow(points, earlier_px, np.zeros((120, 2, 2))), start, np.full(5, 10.0), RIG, 10)
    assert fit.error_px == pytest.approx((offset_px, 0, 0, bow_px, 0), abs=0.05)
    assert fit.motion.translation_m == pytest.approx(moved.translation_m, abs=0.01)


@pytest.mark.parametrize("error_px", [0.6, -2.0])
def test_a_knock_is_undone_and_sigma_covers_it_from_a_second_later(error_px):
    errors_px, sigmas_px = offset_errors_px(
        replace(TRAFFIC, frame_count=18, disparity_error_px=knock(error_px, at_s=2))
    )
    assert not errors_px[:7].any() and sigmas_px[6] < 0.06
    assert (abs(errors_px) < 3 * sigmas_px)[10:].all()
    assert abs(errors_px[-3:]).max() < 0.05 and sigmas_px[-1] < 0.06


@pytest.mark.parametrize("name", TRUE_RIGS)
def test_a_true_rig_stays_true(name):
    scenario = replace(TRUE_RIGS[name], rate_hz=RATE_HZ, frame_count=12)
    simulation = Simulation(scenario)
    for frame, result in by_images(simulation.frames()):
        assert abs(result.disparity_offset.offset_px) <= 0.03 and not any(result.misalignment)
        if own := result.own_motion:
            true = scenario.ego.at(simulation.time_s(frame.index))
            assert own.forward_m_s == pytest.approx(true.speed_m_s, abs=0.9)
            assert own.yaw_rate_rad_s == pytest.approx(true.yaw_rate_rad_s, abs=0.005)


def test_the_images_stand_in_for_odometry():
    *_, (_, last) = by_images(Simulation(replace(TRAFFIC, frame_count=9)).frames())
    nearest = min(last.scene.tracks, key=lambda track: track.position_m[0])
    assert nearest.absolute_velocity_m_s == pytest.approx((25.1, 0), abs=0.5)


@pytest.mark.parametrize("odometry_share", [1.0, 0.0])
def test_odometry_helps_and_a_wrong_one_does_no_harm(odometry_share):
    pipeline = Pipeline(GIVEN_BOXES)
    for frame in Simulation(replace(TRAFFIC, frame_count=8, disparity_error_px=knock(0.6))).frames():
        odometry = tuple(replace(one, forward_m_s=one.forward_m_s * odometry_share) for one in frame.odometry)
        result = pipeline.step(replace(frame, radar=(), odometry=odometry))
    assert result.disparity_offset.offset_px == pytest.approx(-0.6, abs=0.05)


@pytest.mark.parametrize("yaw_rate_rad_s", [0.0, 0.1])
def test_standing_or_turning_on_the_spot_holds_the_offset_and_still_follows_a_knock(tmp_path, yaw_rate_rad_s):
    ego = Motion(manoeuvres=(Manoeuvre(0, 99, yaw_rate_rad_s=yaw_rate_rad_s),))
    simulation = Simulation(
        replace(TRAFFIC, frame_count=16, ego=ego, actors=(), disparity_error_px=knock(0.6, at_s=3.5))
    )
    path = tmp_path / "calibration.json"
    CalibrationFile(path, "template").save(
        simulation.rig, Calibration(disparity=OffsetEstimate(0.0, 0.03, CalibrationStatus.CALIBRATED))
    )
    pipeline = Pipeline(GIVEN_BOXES.with_values({"calibration.file": str(path)}))
    estimates = [
        pipeline.step(replace(frame, radar=(), odometry=())).disparity_offset for frame in simulation.frames()
    ]
    assert {one.offset_px for one in estimates[:13]} == {0}
    before, after = estimates[12], estimates[-1]
    assert STANDING in before.detail and before.sigma_px < 0.05
    assert after.offset_px == pytest.approx(-0.6, abs=0.06) and after.sigma_px < 0.4
