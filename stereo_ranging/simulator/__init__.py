"""A stereo highway simulator with exact truth."""

from stereo_ranging.simulator.crowds import crowd
from stereo_ranging.simulator.curves import constant, drift, knock, ramp, wave
from stereo_ranging.simulator.motion import Manoeuvre, Motion, lane_change
from stereo_ranging.simulator.radar import RadarModel
from stereo_ranging.simulator.scenario import Actor, Scenario, actor, cargo
from stereo_ranging.simulator.scenarios import SCENARIOS
from stereo_ranging.simulator.simulation import Simulation

__all__ = [
    "SCENARIOS",
    "Actor",
    "Manoeuvre",
    "Motion",
    "RadarModel",
    "Scenario",
    "Simulation",
    "actor",
    "cargo",
    "constant",
    "crowd",
    "drift",
    "knock",
    "lane_change",
    "ramp",
    "wave",
]
