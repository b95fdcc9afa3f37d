"""Emergencies after Euro NCAP's test scenes. Each concerns the first actor, and begins at ONSET_S."""

from collections.abc import Callable
from dataclasses import replace
from math import pi

from stereo_ranging.simulator.motion import Manoeuvre, Motion, lane_change
from stereo_ranging.simulator.scenario import LANE_WIDTH_M, Actor, Scenario, actor

ONSET_S = 2.0
BRAKING_M_S2 = 6.0


def _emergency(name: str, ego: Motion, *actors: Actor, duration_s: float = 2.0) -> Scenario:
    return Scenario(name, round(10 * (ONSET_S + duration_s)), ego=ego, actors=actors, lane_count=3)


def braking(name: str, gap_m: float, blind_s: float = 0.0) -> Scenario:
    """The car ahead brakes hard. For the first `blind_s` of that, the detector misses it."""
    car = actor("car", gap_m, 0, 25.0, look=1, manoeuvres=(Manoeuvre(ONSET_S, 5.0, -BRAKING_M_S2),))
    return _emergency(name, Motion(speed_m_s=25.0), replace(car, missed_s=(ONSET_S, ONSET_S + blind_s)))


def standing() -> Scenario:
    """A standing car is first detected at 70 m, while we drive at 25 m/s."""
    car = replace(actor("car", 120, look=2), missed_s=(0.0, ONSET_S))
    return _emergency("standing", Motion(speed_m_s=25.0), car, duration_s=2.4)


def cut_in() -> Scenario:
    """A slower car enters our lane 22 m ahead."""
    swerve = lane_change(ONSET_S, 2.0, -LANE_WIDTH_M, 20.0)
    return _emergency(
        "cut_in", Motion(speed_m_s=25.0), actor("car", 32, 1, 20.0, look=5, manoeuvres=swerve), duration_s=2.5
    )


def cut_out() -> Scenario:
    """The van ahead leaves our lane, and reveals a standing car."""
    van = actor("van", 22, 0, 20.0, look=3, manoeuvres=lane_change(ONSET_S - 0.7, 2.0, LANE_WIDTH_M, 20.0))
    return _emergency("cut_out", Motion(speed_m_s=20.0), actor("car", 95, look=1), van, duration_s=2.3)


def pedestrian() -> Scenario:
    """Somebody runs from the kerb into our lane, 24 m ahead."""
    run = (Manoeuvre(ONSET_S, 0.7, 3.0),)
    person = actor("person", 46, -1.1, 0.0, pi / 2, manoeuvres=run)
    return _emergency("pedestrian", Motion(speed_m_s=11.0), person, duration_s=1.7)


def walker() -> Scenario:
    """Somebody who stood beside our lane walks into it at 1 m/s, 27 m ahead."""
    person = actor("person", 43, -0.75, 0.0, pi / 2, manoeuvres=(Manoeuvre(ONSET_S, 0.25, 4.0),))
    return _emergency("walker", Motion(speed_m_s=8.0), person)


def pull_out() -> Scenario:
    """A parked car pulls out, 30 m ahead."""
    car = actor("car", 46, -0.8, 0.0, 0.2, look=2, manoeuvres=(Manoeuvre(ONSET_S, 2.5, 2.0, 0.1),))
    return _emergency("pull_out", Motion(speed_m_s=8.0), car, duration_s=2.5)


def cyclist() -> Scenario:
    """A cyclist crosses from behind a parked van. Another rides ahead of us."""
    return _emergency(
        "cyclist",
        Motion(speed_m_s=8.0),
        actor("bicycle", 40, -3.9, 4.2, pi / 2, look=2),
        actor("van", 32, -1.3, look=3),
        actor("bicycle", 16, 0.5, 6.5, look=4),
        duration_s=2.2,
    )


def closing() -> Scenario:
    """We brake from 8 m/s, and stop 1.5 m behind a standing van."""
    ego = Motion(speed_m_s=8.0, manoeuvres=(Manoeuvre(ONSET_S, 3.0, -4.0),))
    return _emergency("closing", ego, actor("van", 25.5, look=3), duration_s=2.6)


EMERGENCIES: dict[str, Callable[[], Scenario]] = {
    "standing": standing,
    "braking_near": lambda: braking("braking_near", 25),
    "braking": lambda: braking("braking", 60),
    "braking_far": lambda: braking("braking_far", 180),
    "braking_unseen": lambda: braking("braking_unseen", 50, blind_s=1.0),
    "cut_in": cut_in,
    "cut_out": cut_out,
    "pedestrian": pedestrian,
    "walker": walker,
    "pull_out": pull_out,
    "cyclist": cyclist,
    "closing": closing,
}
