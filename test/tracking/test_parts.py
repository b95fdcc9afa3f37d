"""The tracker's arithmetic, against plainer ways to the same numbers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.tracking.appearance import AppearanceSpace
from stereo_ranging.tracking.ego_motion import EgoMotion
from stereo_ranging.tracking.standing import GroundMotion, standing_velocity_m_s


@given(st.floats(0, 40), st.floats(0.01, 0.6))
def test_prediction_on_a_circle_matches_its_closed_form(speed_m_s, yaw_rate_rad_s):
    odometry = TimeBuffer()
    odometry.add(Odometry(0, speed_m_s, 0.0, yaw_rate_rad_s))
    matrix, shift = EgoMotion.between(0, NS_PER_S // 5, odometry, 0.5).transition()

    def state_at(time_s):
        turned = np.exp(1j * yaw_rate_rad_s * time_s)
        our_place = speed_m_s / yaw_rate_rad_s * (turned - 1) / 1j
        position = (60 + 8j + (12 - 3j) * time_s - our_place) / turned
        velocity = (12 - 3j) / turned - speed_m_s - 1j * yaw_rate_rad_s * position
        return np.array([position.real, position.imag, velocity.real, velocity.imag])

    assert matrix @ state_at(0) + shift == pytest.approx(state_at(0.2), abs=1e-3)


@given(st.floats(0, 40), st.floats(0.01, 0.6))
def test_what_stands_is_predicted_as_what_moves_at_no_speed(speed_m_s, yaw_rate_rad_s):
    odometry = TimeBuffer()
    odometry.add(Odometry(0, speed_m_s, 0.3, yaw_rate_rad_s))
    ego = EgoMotion.between(0, NS_PER_S // 5, odometry, 0.5)
    state = np.array([60, 8, *standing_velocity_m_s(GroundMotion.of(ego, 0.0), 60, 8)])
    (moving, moved), (standing, stood) = ego.transition(), ego.standing_transition()
    assert standing @ (state * (1, 1, 3, 3)) + stood == pytest.approx(moving @ state + moved, abs=1e-6)


def test_centring_spreads_bunched_vectors_and_bad_ones_count_as_absent():
    looks = [*(10 + np.random.default_rng(0).normal(size=(6, 64))), None, np.full(64, np.inf), np.ones(3)]
    space = AppearanceSpace()
    vectors = space.vectors_of([Detection(Box(0, 0, 1, 1), "car", 1.0, appearance=look) for look in looks])
    cosines = space.cosines(vectors, vectors)
    assert np.diag(cosines) == pytest.approx([1] * 6 + [0] * 3, abs=1e-5)
    assert (cosines - np.eye(9)).max() < 0.2
