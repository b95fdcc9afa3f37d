"""Rendered emergencies through the whole pipeline."""

import pytest

from stereo_ranging.core.objects import SpeedStatus
from stereo_ranging.evaluation.emergency_scores import track_errors
from stereo_ranging.simulator.emergencies import EMERGENCIES


@pytest.mark.parametrize("name", EMERGENCIES)
def test_one_track_follows_the_emergency_within_its_sigmas(name):
    scenario = EMERGENCIES[name]().small(960, 400)
    errors = {each.since_onset_s: each for each in track_errors(scenario) if each.since_onset_s >= 0.3}
    assert len(errors) >= 12
    assert len({each.track_id for each in errors.values()}) == 1
    assert max(max(each.range_sigmas, each.speed_sigmas) for each in errors.values()) < 4
    if name in ("braking_near", "braking"):
        assert abs(errors[0.6].speed_m_s) < 1
    if name in ("braking_far", "braking_unseen"):
        assert errors[0.8].speed_status is not SpeedStatus.RELIABLE
    if name == "closing":
        assert abs(errors[2.5].range_m) < 0.1
