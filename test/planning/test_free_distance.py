"""The free distance in simulation, and the status on real drives."""

from dataclasses import replace

import pytest

from benchmarks.free_road import HIGHWAY, MAX_OVERSHOOT, WEATHERS, drive_results, unboxed_cubes
from benchmarks.obstacles import BY_STEREO, play
from benchmarks.planning import DRIVES, GIVEN_BOXES
from stereo_ranging.core.planning import LeadStatus, ViewEnd
from stereo_ranging.parameters import Parameters
from stereo_ranging.simulator import Motion, Simulation, cargo

CROPPED = HIGHWAY.small(768, 800)


def scenes(scenario, **values):
    return [result.scene for _, result, _ in play(Simulation(scenario), GIVEN_BOXES.with_values(values))]


@pytest.mark.parametrize("curvature_per_m", [0, 1 / 800])
def test_an_empty_highway_is_clear_and_free_for_80_m(curvature_per_m):
    found = scenes(replace(CROPPED, frame_count=12, curvature_per_m=curvature_per_m))[2:]
    assert {scene.lead.status for scene in found} == {LeadStatus.CLEAR}
    assert min(scene.free.distance_m for scene in found) >= 80


@pytest.mark.parametrize(("weather", "reach_m"), [("day", 110), ("dusk", 80), ("night", 80), ("fog", 80)])
def test_it_ends_at_an_unboxed_cube(weather, reach_m):
    cubes = list(unboxed_cubes(replace(CROPPED, **WEATHERS[weather]), (9, reach_m), 24))
    assert [one for one in cubes if one.is_passed] == []
    assert sum(one.free_m > (1 - MAX_OVERSHOOT) * one.gap_m for one in cubes) >= 21


def test_it_starts_at_our_bumper_and_passes_what_lies_beside_our_path():
    scenario = replace(CROPPED, frame_count=1, actors=(cargo(0.8, 20, 0.6), cargo(0.8, 40)))
    (scene,) = scenes(scenario, **{"vehicle.front_m": 3.0})
    assert (scene.free.distance_m, scene.free.end) == (pytest.approx(37, abs=1), ViewEnd.OBSTACLE)


@pytest.mark.parametrize(("clear_time_s", "cause"), [(2.0, ""), (4.0, "obstacle with no track")])
def test_clear_needs_the_distance_that_we_drive_in_its_time(clear_time_s, cause):
    scenario = replace(CROPPED, frame_count=4, ego=Motion(speed_m_s=15.0), actors=(cargo(0.8, 50),))
    scene = scenes(scenario, **{"vehicle.clear_time_s": clear_time_s})[-1]
    assert scene.lead.cause == cause and scene.free.needed_m == pytest.approx(15 * clear_time_s, rel=0.03)


@pytest.mark.parametrize("source", ["model", "stereo"])
@pytest.mark.parametrize("name", DRIVES)
def test_a_real_drive_is_seldom_untrusted_and_a_sound_rig_raises_nothing(model, caplog, name, source):
    by_model = Parameters().with_values({"detection.model": str(model)})
    results = drive_results(name, by_model if source == "model" else BY_STEREO)
    assert sum(one.scene.lead.status is LeadStatus.UNTRUSTED for one in results) <= 0.1 * len(results)
    named = {one.getMessage().partition(":")[0] for one in caplog.records if "findings" in one.name}
    # This camera looks 4.6 degrees down, which its files do not say.
    assert named == ({"mount turned", "rig flexes"} if name == "karlsruhe_flexing" else set())
