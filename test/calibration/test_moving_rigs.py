"""Rigs that flex, late cameras and wet lenses, through the whole pipeline. No run here has radar."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from benchmarks.moving_rigs import exposed_late, flex_figures, lane_change, run, wet_run
from benchmarks.self_calibration import DRIVES, GIVEN_BOXES, by_images, offset_errors_px
from stereo_ranging.calibration.estimates import OUT_OF_STEP
from stereo_ranging.calibration.store import Calibration, CalibrationFile
from stereo_ranging.core.offsets import CalibrationStatus, RigDynamics
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.simulator import SCENARIOS, Motion, Simulation, actor, cargo, constant, knock, wave


def headings(caplog):
    return [message.partition(":")[0] for message in caplog.messages]


def small(name, **changes):
    return Simulation(replace(SCENARIOS[name]().small(960, 480), colour=False, **changes))


@pytest.fixture(scope="module")
def drive(data):
    return open_recording(str(data / DRIVES["drive 13"]), GIVEN_BOXES)


def test_the_real_flexing_rig_is_followed_and_named_once(data, caplog):
    figures = flex_figures()
    assert figures.median_error_px <= 0.25 and figures.within_2_sigma_share >= 0.85
    assert figures.near_ranges.median_error <= 0.03 and figures.near_ranges.sightings >= 100
    assert headings(caplog).count("rig flexes") == 1 and "rig knocked" not in headings(caplog)
    assert float(re.search(r"swings by ([\d.]+) px", caplog.text)[1]) > 2


def test_a_sound_rig_in_a_street_raises_no_finding_and_its_scale_does_not_flip(data, caplog):
    frames = open_recording(str(data / "kitti_street"), GIVEN_BOXES).frames()
    results = [result for _, result in by_images(frames)][20:]
    assert not caplog.messages and np.mean([result.dynamics.is_moving for result in results]) < 0.05
    assert abs(np.diff([result.disparity_offset.offset_px for result in results])).max() < 0.06
    assert abs(np.diff([result.misalignment.scale for result in results])).max() < 0.0004


def test_a_simulated_swing_costs_little(caplog):
    figures, _, results = run(small("flexing", frame_count=40))
    assert figures.median_error < 0.01 and figures.beyond_4_sigma_share == 0
    assert results[-1].dynamics.flex_px == pytest.approx(3.2, abs=0.4)
    assert headings(caplog) == ["rig flexes"]


def test_a_rig_that_shakes_from_the_start_is_followed_from_the_start():
    yaws_rad = np.random.default_rng(1).uniform(-0.00075, 0.00075, 12)
    shaking = small("traffic", frame_count=12, right_yaw_rad=lambda time_s: yaws_rad[round(time_s * 10)])
    assert run(shaking, first=1).figures.beyond_4_sigma_share == 0


def test_a_swing_is_taken_out_while_we_stand_uncalibrated():
    simulation = small("flexing", frame_count=30, ego=Motion(speed_m_s=0.0), actors=(actor("car", 40),))
    points = [
        result.scene.objects[0].closest_point
        for result in run(simulation).results[15:]
        if result.scene.objects
    ]
    assert np.ptp([point.depth_m for point in points]) < 2


def test_a_swing_of_the_rows_is_flex_too(caplog):
    run(small("traffic", frame_count=30, row_error_px=wave(1.5, 0.9)))
    assert "rig flexes" in headings(caplog) and "rig knocked" not in headings(caplog)


def test_a_knock_is_called_a_knock_once(caplog):
    results = run(small("traffic", frame_count=45, disparity_error_px=knock(1.0, at_s=2))).results
    assert headings(caplog) == ["rig knocked"] and not results[-1].dynamics.flex_px


def test_a_knock_at_night_stays_within_four_sigma():
    night = replace(SCENARIOS["night"](), colour=False, rate_hz=10 / 3, frame_count=24)
    errors_px, sigmas_px = offset_errors_px(replace(night, disparity_error_px=knock(0.6, at_s=3)))
    assert abs(errors_px / sigmas_px)[14:].max() < 4


@pytest.mark.parametrize(("late_s", "is_stamped"), [(0.015, False), (-0.015, False), (0.03, True)])
def test_a_late_or_early_camera_is_corrected_in_a_lane_change(late_s, is_stamped, caplog):
    figures, gap_s, _ = run(Simulation(lane_change(late_s, is_stamped=is_stamped)))
    assert gap_s == pytest.approx(late_s, abs=0.002)
    assert figures.median_error < 0.01 and figures.beyond_4_sigma_share == 0 and figures.stereo_share > 0.95
    assert not caplog.messages


@pytest.mark.parametrize("late_s", [0.015, -0.015])
def test_a_late_camera_does_not_hide_a_crate_in_a_bend(late_s):
    crate = {"ego": Motion(speed_m_s=17.0), "actors": (cargo(0.7, 60),), "curvature_per_m": 0.01}
    simulation = small("traffic", frame_count=20, right_late_s=constant(late_s), **crate)
    for frame, result in islice(by_images(simulation.frames()), 4, None):
        gap_m = 60 - 17.0 * simulation.time_s(frame.index)
        assert min(gap_m - 6, 30) < result.scene.free.distance_m < gap_m + 2


def test_a_saved_gap_gives_way_to_the_one_that_the_images_show(tmp_path):
    simulation, path = Simulation(replace(lane_change(-0.015), frame_count=5)), tmp_path / "calibration.json"
    CalibrationFile(path, "template").save(simulation.rig, Calibration(dynamics=RigDynamics(0.015)))
    pipeline = Pipeline(GIVEN_BOXES.with_values({"calibration.file": str(path)}))
    first, *_, last = (pipeline.step(frame).dynamics.gap_s for frame in simulation.frames())
    assert first == 0.015 and last == pytest.approx(-0.015, abs=0.002)


def test_stamps_that_differ_without_a_late_exposure_are_found_out():
    simulation = Simulation(lane_change(0.0))
    frames = (replace(one, pair=replace(one.pair, stamp_gap_ns=15_000_000)) for one in simulation.frames())
    figures, gap_s, _ = run(simulation, frames)
    assert gap_s == 0 and figures.median_error < 0.005 and figures.beyond_4_sigma_share == 0


def test_a_gap_too_large_to_learn_is_named_and_gives_no_confident_range():
    figures, _, results = run(Simulation(lane_change(0.04, speed_m_s=25.0)))
    offset = results[-1].disparity_offset
    assert offset.status is CalibrationStatus.INVALID and OUT_OF_STEP in offset.detail
    assert not figures.beyond_4_sigma_share > 0


def test_a_camera_15_ms_late_costs_under_a_point_on_a_real_drive(drive, caplog):
    untouched, late = run(drive), run(drive, exposed_late(drive.frames(), 0.015))
    assert untouched.gap_s == 0 and late.gap_s == pytest.approx(0.015, abs=0.003)
    assert late.figures.median_error <= untouched.figures.median_error + 0.005
    assert late.figures.beyond_4_sigma_share <= 0.03 and not caplog.messages


def test_settling_on_a_late_camera_is_no_knock(drive, caplog):
    run(drive, exposed_late(islice(drive.frames(), 40, 70), 0.015, is_stamped=True))
    assert not caplog.messages


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_range_through_water_lies_within_its_sigma_and_the_lens_is_named(drive, side, caplog):
    assert wet_run(drive, side).figures.beyond_4_sigma_share == 0
    assert headings(caplog).count("lens wet or dirty") == 1 and "rig knocked" not in headings(caplog)
