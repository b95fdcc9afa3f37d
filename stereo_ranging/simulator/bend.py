"""A road of constant curvature. Scenes are laid out along a straight road, and then bent with it."""

from cmath import exp

from stereo_ranging.simulator.motion import State


def bent_place(place_m: complex, curvature_per_m: float) -> complex:
    if not curvature_per_m:
        return place_m
    centre_m = 1j / curvature_per_m
    return centre_m + (1j * place_m.imag - centre_m) * exp(1j * curvature_per_m * place_m.real)


def bent(state: State, curvature_per_m: float) -> State:
    """What keeps pace with us in another lane still does, so it drives more slowly on the inside."""
    if not curvature_per_m:
        return state
    stretch = 1 - curvature_per_m * state.place_m.imag
    velocity_m_s = state.speed_m_s * state.direction
    return State(
        bent_place(state.place_m, curvature_per_m),
        state.heading_rad + curvature_per_m * state.place_m.real,
        abs(complex(stretch * velocity_m_s.real, velocity_m_s.imag)),
        state.yaw_rate_rad_s + curvature_per_m * velocity_m_s.real,
    )
