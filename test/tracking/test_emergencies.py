"""Rendered emergencies through the whole pipeline."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.obstacles import play
from benchmarks.planning import GIVEN_BOXES, heading_errors, lead_score
from stereo_ranging.core.objects import SpeedStatus
from stereo_ranging.evaluation.emergency_scores import track_errors
from stereo_ranging.simulator import Simulation
from stereo_ranging.simulator.emergencies import EMERGENCIES
from stereo_ranging.simulator.scenario import LANE_WIDTH_M
from stereo_ranging.simulator.scenarios import bend


@pytest.mark.parametrize("name", EMERGENCIES)
def test_one_track_follows_the_emergency_within_its_sigmas_and_is_the_lead(name):
    scenario = EMERGENCIES[name]().small(960, 400)
    simulation = Simulation(scenario)
    steps = list(play(simulation, GIVEN_BOXES))
    errors = track_errors(simulation, [result for _, result, _ in steps])
    errors = {each.since_onset_s: each for each in errors if each.since_onset_s >= 0.3}
    assert len(errors) >= 12
    assert len({each.track_id for each in errors.values()}) == 1
    assert max(max(each.range_sigmas, each.speed_sigmas) for each in errors.values()) < 4
    if name in ("braking_near", "braking", "braking_unseen"):
        assert abs(errors[0.6].speed_m_s) < 1
    if name == "braking_far":
        assert errors[0.8].speed_status is not SpeedStatus.RELIABLE
    if name == "closing":
        assert abs(errors[2.5].range_m) < 0.1
    score = lead_score(scenario, steps)
    assert not score.wrongly_clear
    assert np.mean(score.is_right) >= 0.98
    if name == "cut_in":
        assert LANE_WIDTH_M / 2 < score.taken_aside_m < LANE_WIDTH_M


@pytest.mark.parametrize(("radius_m", "odometry_rate_hz"), [(100, 50), (-100, 0)])
def test_on_a_bend_the_lead_is_the_car_in_our_lane_and_all_point_along_the_road(radius_m, odometry_rate_hz):
    scenario = replace(bend(radius_m).small(960, 300), focal_px=1000.0, odometry_rate_hz=odometry_rate_hz)
    steps = list(play(Simulation(scenario), GIVEN_BOXES))
    assert np.mean(lead_score(scenario, steps).is_right) >= 0.98
    scene = steps[-1][1].scene
    assert scene.path.curvature_per_m == pytest.approx(1 / radius_m, rel=0.05)
    assert scene.lead.gap_m == pytest.approx(42 - 5.9, abs=1)
    assert scene.lead.relative_speed_m_s == pytest.approx(-1, abs=0.7)
    accelerations_m_s2 = [result.scene.lead.relative_acceleration_m_s2 for _, result, _ in steps[20:]]
    assert np.median(accelerations_m_s2) == pytest.approx(0, abs=0.3)
    assert np.median(heading_errors(steps).errors) < 4
