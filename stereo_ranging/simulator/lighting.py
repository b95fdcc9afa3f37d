"""Sun, sky, fog and our own headlamps."""

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.simulator.models import Finish
from stereo_ranging.simulator.scenario import Scenario
from stereo_ranging.simulator.textures import planes

TOWARD_SUN = np.array([-0.5, -0.4, 0.77])
AMBIENT, SUNLIGHT = 0.76, 0.44
NIGHT_AMBIENT, LAMP_BRIGHTNESS = 0.06, 3.5
BEAM_REACH_M, BEAM_SPREAD_RAD = 40.0, 0.22
CLEAR_HORIZON, ZENITH, FOG, NIGHT_SKY = (206, 221, 234), (84, 140, 208), (188, 192, 196), (10, 13, 24)
OVERCAST_BELOW_M = 2000.0
EXTINCTION_AT_VISIBILITY = 3.0


def face_light(scenario: Scenario, middles_m: Floats, normals: Floats, finishes: Floats) -> Floats:
    sunlight = np.where(
        finishes == Finish.SHADED, AMBIENT + SUNLIGHT * np.maximum(normals @ TOWARD_SUN, 0), 1
    )
    light = sunlight * illumination(scenario, middles_m[:, 0], middles_m[:, 1])
    return np.where(finishes == Finish.GLOWING, LAMP_BRIGHTNESS, light)


def illumination(scenario: Scenario, ahead_m: Floats, left_m: Floats) -> Floats:
    if not scenario.night:
        return np.ones_like(ahead_m)
    off_axis = left_m / (BEAM_SPREAD_RAD * np.abs(ahead_m) + 1)
    return NIGHT_AMBIENT + 0.8 * np.exp(-(off_axis**2)) / (1 + (ahead_m / BEAM_REACH_M) ** 2)


def transmission(scenario: Scenario, distances_m: Floats) -> Floats:
    return np.exp(distances_m * (-EXTINCTION_AT_VISIBILITY / scenario.visibility_m))


def sky_colours(scenario: Scenario) -> tuple[Floats, Floats]:
    """At the horizon, which is also the colour of haze, and high above it."""
    if scenario.night:
        return planes(NIGHT_SKY), planes(NIGHT_SKY) / 2
    if scenario.visibility_m < OVERCAST_BELOW_M:
        return planes(FOG), planes(FOG) * 0.9
    return planes(CLEAR_HORIZON), planes(ZENITH)
