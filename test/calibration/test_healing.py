"""From pixels to offsets: the matchers and the estimators together."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.calibration_convergence import TOLERANCES_PX, errors_px, knocked
from stereo_ranging.recordings.simulator import SCENARIOS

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
