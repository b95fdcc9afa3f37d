"""The named scenes."""

from collections.abc import Callable
from dataclasses import replace
from math import pi

import numpy as np

from stereo_ranging.simulator.curves import constant, knock, wave
from stereo_ranging.simulator.emergencies import EMERGENCIES
from stereo_ranging.simulator.motion import Manoeuvre, Motion, lane_change
from stereo_ranging.simulator.scenario import (
    LANE_WIDTH_M,
    Scenario,
    actor,
    cargo,
)

TRAFFIC_MIX = ("car", "car", "van", "car", "truck", "car", "car", "car", "van", "car", "bus", "car")


def highway() -> Scenario:
    """Traffic from 10 to 300 m. We brake for a crate in our lane, and end 45 m short of it."""
    return Scenario(
        "highway",
        ego=Motion(speed_m_s=25.0, manoeuvres=(Manoeuvre(3.9, 3.0, acceleration_m_s2=-2.0),)),
        pitch_rad=wave(0.001, 1.7),
        actors=(
            actor("car", 10, 1.05, 24.85, look=1),
            actor("truck", 44, -2.05, 21.9, look=1),
            actor("car", 24, -0.95, 26.5, look=2),
            actor("van", 62, 2, 26.0, look=3),
            actor("car", 74, 1.1, 27.6, look=5),
            actor("bus", 160, -1.9, 23.5, look=2),
            actor("car", 156, 1.15, 27.0, look=7),
            actor("car", 215, -0.95, 24.0, look=3),
            actor("truck", 262, 0.7, 23.0, look=0),
            actor("car", 299, -0.25, 24.3, look=1),
            cargo(0.7, 188.5),
        ),
    )


def steady_traffic() -> Scenario:
    """Vehicles from 32 to 240 m that all but keep their distance, all in view of a small image."""
    return Scenario(
        "traffic",
        frame_count=100,
        actors=(
            actor("car", 32, 1, 25.1, look=1),
            actor("van", 48, -1.8, 25.2, look=3),
            actor("car", 62, -1.1, 24.9, look=2),
            actor("truck", 115, 2, 25.1, look=1),
            actor("car", 95, 0.9, 25.2, look=5),
            actor("car", 130, -1, 25.3, look=0),
            actor("van", 180, 0.7, 24.8, look=6),
            actor("car", 240, -0.2, 25.2, look=3),
        ),
    )


def far() -> Scenario:
    """Vehicles from 130 to 300 m, side by side in the image, with disparities of every fraction."""
    gaps_m = (132, 165, 148, 215, 182, 262, 236, 298, 280, 198, 248, 172, 140, 156)
    closing_m_s = (-1.5, 1.4, -1.0, 2.2, -2.0, -2.4, 2.5, 1.8, 2.8, -1.7, -2.1, 1.6, -1.2, 1.3)
    bearings_rad = np.linspace(-0.143, 0.143, len(gaps_m))
    actors = []
    for look, (gap_m, closing, bearing_rad) in enumerate(zip(gaps_m, closing_m_s, bearings_rad, strict=True)):
        label = TRAFFIC_MIX[look % 10]
        lane = gap_m * bearing_rad / LANE_WIDTH_M
        # Each closes along its own ray, so that none drifts behind another.
        velocity_m_s = complex(25.0 - closing, -closing * bearing_rad)
        actors.append(actor(label, gap_m, lane, abs(velocity_m_s), float(np.angle(velocity_m_s)), look))
    return Scenario("far", frame_count=40, actors=tuple(actors), lane_count=13)


def town() -> Scenario:
    """Oblique, oncoming, crossing and truncated vehicles, and pedestrians, while we change lane."""
    return Scenario(
        "town",
        frame_count=40,
        roadside="houses",
        ego=Motion(speed_m_s=6.0, manoeuvres=lane_change(1.0, 3.0, 1.0, 6.0)),
        actors=(
            actor("car", 7, -1, 6.2, look=2),
            actor("car", 36, -1.9, 0.0, 0.6, look=1),
            actor("car", 48, 1.2, 8.0, pi, look=3),
            actor("bus", 95, 2, 9.0, pi, look=5),
            actor("van", 58, -1.2, 2.5, pi / 2, look=0),
            actor("car", 24, 0.1, 6.5, -0.12, look=6),
            actor("truck", 85, -0.9, 7.0, look=2),
            actor("person", 33, 2.5, 1.2, -pi / 2, look=0),
            actor("person", 27, 2.2, 1.3, look=4),
        ),
    )


def bend(radius_m: float = 100.0) -> Scenario:
    """We follow a car round a bend. Straight ahead of us is a nearer one, in the outer lane."""
    outer = -1 if radius_m > 0 else 1
    return Scenario(
        "bend",
        curvature_per_m=1 / radius_m,
        lane_count=3,
        ego=Motion(speed_m_s=17.0),
        actors=(
            actor("car", 42, 0, 16.0, look=1),
            actor("car", 24, outer, 17.0, look=2),
            actor("van", 14, -outer * 1.05, 16.5, look=3),
            actor("truck", 62, outer, 15.0, look=1),
        ),
    )


def empty() -> Scenario:
    """Markings, shadows and a crest every 500 m, under a body that nods and sways."""
    return Scenario(
        "empty",
        frame_count=1000,
        road_height_m=wave(2.0, 500.0, peak_at=150.0),
        pitch_rad=wave(0.003, 1.7),
        roll_rad=wave(0.01, 4.3),
    )


def fallen_cargo() -> Scenario:
    """Half a metre of crate in our lane, from 130 m down to 18 m."""
    return Scenario("cargo", frame_count=57, ego=Motion(speed_m_s=20.0), actors=(cargo(0.5, 130.0),))


SCENARIOS: dict[str, Callable[[], Scenario]] = {
    "highway": highway,
    "traffic": steady_traffic,
    "far": far,
    "far_dark": lambda: replace(far(), name="far_dark", light=0.25),
    "fog": lambda: replace(steady_traffic(), name="fog", visibility_m=250.0),
    "rain": lambda: replace(steady_traffic(), name="rain", rain=1.0, visibility_m=900.0, light=0.7),
    "night": lambda: replace(steady_traffic(), name="night", night=True, noise=1.5),
    "town": town,
    "bend": bend,
    "knocked": lambda: replace(
        steady_traffic(), name="knocked", disparity_error_px=knock(0.6), row_error_px=knock(1.5)
    ),
    "flexing": lambda: replace(steady_traffic(), name="flexing", right_yaw_rad=wave(0.0008, 0.9)),
    "late": lambda: replace(bend(), name="late", right_late_s=constant(0.015)),
    "empty": empty,
    "cargo": fallen_cargo,
    **EMERGENCIES,
}
