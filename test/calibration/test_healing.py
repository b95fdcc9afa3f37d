"""From pixels to offsets: the matchers and radar together."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.calibration_convergence import TOLERANCES_PX, errors_px, knocked
from benchmarks.calibration_loop import answers, calibrate
from benchmarks.radar_vote import median_votes_px
from stereo_ranging.evaluation.range_scores import RangeScores
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.recordings.simulated_radar import WithSimulatedRadar
from stereo_ranging.simulator import SCENARIOS

TRAFFIC = SCENARIOS["traffic"]().small()


@pytest.mark.parametrize(("disparity_px", "rows_px", "frame_count"), [(0.6, 1.5, 30), (-2.5, -2.3, 45)])
def test_a_knocked_rig_heals(disparity_px, rows_px, frame_count):
    scenario = replace(TRAFFIC, frame_count=frame_count, **knocked(disparity_px, rows_px))
    for name, (errors, sigmas) in errors_px(scenario).items():
        assert np.abs(errors[-5:]).max() < TOLERANCES_PX[name], name
        assert abs(errors[-1]) < 2 * sigmas[-1] < 0.15, name


def test_a_true_rig_stays_at_zero():
    for name, (errors, sigmas) in errors_px(replace(TRAFFIC, frame_count=20)).items():
        assert np.abs(errors).max() <= 0.03, name
        assert sigmas[-1] < 0.1, name


def test_a_target_votes_for_the_offset_where_the_closest_pixel_votes_for_zero():
    closest_px, surface_px = median_votes_px(error_px=0.6)
    assert surface_px == pytest.approx(-0.6, abs=0.06)
    assert abs(closest_px) < 0.3


def test_radar_and_motion_together_mend_the_real_rig_of_drive_13(drive_13):
    recording, scores = WithSimulatedRadar(open_recording(str(drive_13), Parameters())), RangeScores()
    for frame, offsets, disparities in calibrate(recording.frames(), Parameters(), ["template"]):
        assert "disagree" not in offsets["template"].detail
        if frame.index >= 60:
            found = answers(disparities["template"], offsets["template"])
            scores.add(recording.truth(frame.index), found, frame.pair.rig.focal_baseline_px_m)
    assert scores.figures().median_error <= 0.015
    assert scores.figures().within_2_sigma_share >= 0.9
