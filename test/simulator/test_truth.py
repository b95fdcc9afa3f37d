from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stereo_ranging.recordings.simulated_radar import WithSimulatedRadar
from stereo_ranging.simulator import (
    SCENARIOS,
    Manoeuvre,
    Motion,
    Scenario,
    Simulation,
    actor,
    cargo,
    crowd,
    lane_change,
)
from stereo_ranging.simulator.radar import RadarModel

PERFECT_RADAR = RadarModel(0, 0, 0, miss_share=0, clutter_count=0)


@given(st.floats(0, 40), st.floats(-8, 3), st.floats(-0.5, 0.5), st.floats(0, 5))
def test_a_path_is_the_sum_of_its_velocities(speed_m_s, acceleration_m_s2, yaw_rate_rad_s, end_s):
    motion = Motion(3, 1, speed_m_s, 0.2, (Manoeuvre(1, 2, acceleration_m_s2, yaw_rate_rad_s),))
    states = [motion.at(time_s) for time_s in (np.arange(200) + 0.5) * end_s / 200]
    travel_m = sum(state.speed_m_s * state.direction for state in states) * end_s / 200
    assert motion.at(end_s).place_m == pytest.approx(3 + 1j + travel_m, abs=0.01)
    assert min(state.speed_m_s for state in states) >= 0


def test_a_lane_change_ends_straight_in_the_next_lane():
    end = Motion(speed_m_s=25, manoeuvres=lane_change(1, 4, 3.6, 25)).at(6)
    assert (end.place_m.imag, end.heading_rad) == pytest.approx((3.6, 0), abs=0.01)


def test_truth_of_a_crate_and_of_an_oblique_car():
    actors = (cargo(1.0, 100.0, lane=1), actor("car", 40, -1, 10.0, heading_rad=0.5))
    crate, car = Simulation(Scenario(actors=actors)).truth(0)
    assert crate.box == pytest.approx((959.5 - 82, 599.5 + 1000 / 101, 959.5 - 6200 / 101, 599.5 + 30))
    assert (crate.depth_m, *crate.position_m) == pytest.approx((100, 100, 3.1, 0.5))
    assert car.depth_m == pytest.approx(40)
    assert car.velocity_m_s == pytest.approx((10 * np.cos(0.5) - 25, 10 * np.sin(0.5)))


def test_a_truck_alongside_keeps_to_its_own_side_and_one_behind_is_not_seen():
    (truck,) = Simulation(Scenario(actors=(actor("bus", -5, -1), actor("car", -30)))).truth(0)
    assert truck.box.left == pytest.approx(959.5 + 2000 * (3.6 - 1.275) / 7, abs=1)
    assert truck.truncation > 0.9


def test_boxes_are_jittered_and_missed_but_cargo_gets_none():
    actors = (actor("car", 200, 1, 25.0), cargo(1.0, 900.0))
    simulation = Simulation(Scenario(actors=actors, box_miss_share=0.2))
    boxes = [box for index in range(200) for box in simulation.boxes(index)]
    errors_px = np.array([box.box for box in boxes]) - simulation.truth(0)[0].box
    assert {box.label for box in boxes} == {"car"}
    assert len(boxes) == pytest.approx(160, abs=15)
    assert (errors_px.mean(), errors_px.std()) == pytest.approx((0, 0.56), abs=0.06)


def test_radar_and_odometry_run_at_their_own_rates_and_never_ahead_of_the_frame():
    simulation = Simulation(Scenario())
    for sensor, rate_hz in ((simulation.radar, 13), (simulation.odometry, 50)):
        stamps = [
            (sample.stamp_ns, simulation.stamp_ns(index)) for index in range(21) for sample in sensor(index)
        ]
        assert np.diff([own for own, _ in stamps]) == pytest.approx([1e9 / rate_hz] * 2 * rate_hz)
        assert all(0 <= frame - own < 1e8 for own, frame in stamps)
    assert Simulation(Scenario(radar_rate_hz=0)).radar(3) == ()


def test_odometry_reports_braking_and_turning():
    ego = Motion(speed_m_s=25, manoeuvres=(Manoeuvre(0, 3, -4, 0.1),))
    reading = Simulation(Scenario(ego=ego)).odometry(20)[-1]
    assert reading.forward_m_s == pytest.approx(17, abs=0.1)
    assert reading.yaw_rate_rad_s == pytest.approx(0.1, abs=0.002)


def test_radar_hears_the_near_face_at_its_own_time_with_doppler_along_the_ray():
    (scan,) = Simulation(Scenario(actors=(actor("car", 30, 2, 15.0),), radar=PERFECT_RADAR)).radar(1)
    ((ahead_m, left_m, _),) = scan.positions_m
    ray = np.array([ahead_m, left_m, 0]) / np.hypot(ahead_m, left_m)
    assert ahead_m == pytest.approx(30 - 10 / 13)
    assert left_m == pytest.approx(7.2, abs=0.9)
    assert scan.velocities_m_s[0] == pytest.approx(-10 * ray[0] * ray)


class Unlabelled(Simulation):
    def truth(self, frame_index):
        return super().truth(frame_index) if frame_index else None

    def boxes(self, index):
        return None


def test_radar_from_labels_replaces_a_recordings_own():
    scenario = Scenario(actors=(actor("car", 100, 0, 25.0),), frame_count=2, roadside="bare").small(64, 64)
    recording = WithSimulatedRadar(Unlabelled(scenario), PERFECT_RADAR)
    unlabelled, labelled = recording.frames()
    (scan,) = labelled.radar
    assert unlabelled.radar == ()
    assert scan.stamp_ns == labelled.pair.stamp_ns
    assert scan.positions_m == pytest.approx(np.array([[100, 0, 0.5]]))
    assert "simulated from its labels" in recording.description


def test_radar_has_the_noise_misses_and_clutter_that_it_declares():
    simulation, random = Simulation(Scenario(actors=(actor("car", 100),))), np.random.default_rng(0)
    arguments = (0, simulation.truth(0), simulation.rig, 25.0, random)
    heard_m = np.vstack([RadarModel(clutter_count=0).scan(*arguments).positions_m for _ in range(500)])
    assert len(heard_m) == pytest.approx(450, abs=20)
    assert heard_m[:, :2].std(axis=0) == pytest.approx((0.15, 0.3), rel=0.1)
    clutter = [len(RadarModel(miss_share=1).scan(*arguments).positions_m) for _ in range(200)]
    assert np.mean(clutter) == pytest.approx(8, abs=0.6)


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_named_scene_renders_to_its_end(name):
    simulation = Simulation(SCENARIOS[name]().small())
    assert name in simulation.description
    assert simulation.frame(simulation.frame_count - 1).pair.left.std() > 3


def test_far_vehicles_stay_clear_and_in_their_band():
    simulation = Simulation(SCENARIOS["far"]().small())
    objects = [item for index in range(simulation.frame_count) for item in simulation.truth(index)]
    assert len(objects) == 14 * simulation.frame_count
    assert all(item.is_clear_vehicle and 130 <= item.depth_m <= 300 for item in objects)
    fractions, _ = np.histogram([600 / item.depth_m % 1 for item in objects], 5, (0, 1))
    assert fractions.min() > len(objects) / 12


def test_the_highway_ends_45_m_from_the_cargo():
    simulation = Simulation(SCENARIOS["highway"]())
    crate = simulation.truth(simulation.frame_count - 1)[-1]
    assert (crate.label, crate.depth_m, crate.occlusion) == ("obstacle", pytest.approx(45, abs=1), 0)


@pytest.mark.parametrize("count", [5, 50, 500])
def test_every_vehicle_of_a_crowd_has_a_box(count):
    assert len(Simulation(replace(crowd(count), seed=1)).boxes(0)) == count
