"""The votes, and which odometry messages are believed."""

import pytest

from stereo_ranging.core.findings import Findings
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.health.odometry import OdometryReadings
from stereo_ranging.health.votes import Votes


def test_an_object_votes_once_however_long_it_is_seen_and_wherever_it_moves():
    votes = Votes()
    for frame in range(200):
        votes.add([(Box(frame, 10, frame + 40, 50), 2.0), *[(Box(500, 10, 540, 50), 1.0)] * (frame == 7)])
    assert sorted(votes.values()) == [1.0, 2.0] and votes.values(min_sightings=2) == [2.0]


def believed(twists):
    """Of messages at 50 Hz, each a speed and a yaw rate; and whether any is named."""
    findings = Findings()
    readings = OdometryReadings(findings)
    for step, (speed_m_s, rate_rad_s) in enumerate(twists):
        readings.add(Odometry(NS_PER_S + step * NS_PER_S // 50, speed_m_s, 0.0, rate_rad_s))
    kept = readings.believed.between(0, 10 * NS_PER_S)
    return [(one.forward_m_s, one.yaw_rate_rad_s) for one in kept], bool(findings.standing)


@pytest.mark.parametrize("outlier", [(20.0, 63.0), (20.0, -0.3), (0.0, 0.0), (72.0, 0.0), (1e9, 0.0)])
def test_one_wild_message_is_left_out_and_named(outlier):
    steady = [(20.0, 0.0)] * 3
    assert believed([*steady, outlier, *steady]) == (steady * 2, True)


def test_an_emergency_stop_with_a_swerve_is_believed_whole():
    twists = [(20 - 0.2 * step, 0.012 * step) for step in range(40)]
    assert believed(twists) == (twists, False)


def test_a_step_that_the_next_message_bears_out_is_believed():
    twists = [(0.0, 0.0)] * 3 + [(10.0, 0.0)] * 3
    assert believed(twists) == (twists, False)
