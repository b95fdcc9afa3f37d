"""The numbers of all tracks, as one array of records. Each step of a frame is then one compiled call."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stereo_ranging.core.rig import Pinhole
from stereo_ranging.kernels.jit import compiled, inlined
from stereo_ranging.ranging.frame_ranger import NO_SOURCE, STEREO
from stereo_ranging.ranging.sizes import Sizes, copied
from stereo_ranging.tracking import tuning
from stereo_ranging.tracking.imm import Mixture
from stereo_ranging.tracking.motion_model import HAS_ACCELERATION, STATE_COUNT

State: TypeAlias = Any
"""A record of TRACK_STATE."""
States: TypeAlias = NDArray[Any]

SAMPLE_FIELDS = 6
_MODES = len(HAS_ACCELERATION)
TRACK_STATE = np.dtype(
    [
        # Motion. `estimate` and `covariance` sum up all modes.
        ("mode_means", float, (_MODES, STATE_COUNT)),
        ("mode_covariances", float, (_MODES, STATE_COUNT, STATE_COUNT)),
        ("mode_probabilities", float, _MODES),
        ("estimate", float, STATE_COUNT),
        ("covariance", float, (STATE_COUNT, STATE_COUNT)),
        ("source", np.int64),
        ("bias_sigma_m", float),
        ("whole_sigma_m", float),  # That sigma when the object was last seen whole.
        ("range_count", np.int64),  # Since the speed was last unknown.
        (
            "misses",
            np.int64,
        ),  # Ranges well beyond their prediction since one fitted; negative for short of it.
        ("was_offered_worse", np.int64),
        # The last observation: where the track stood, and its box as in `Outlines`.
        ("last_point_m", float, 3),
        ("last_slopes", float, 4),
        ("last_edge_sigmas", float, 2),
        ("is_alongside", np.int64),
        # Stereo's last depth, and the recent mean of its speed less the speed from scale.
        ("stereo_depth_m", float),
        ("stereo_noise_m", float),
        ("disagreement_m_s", float),
        ("disagreement_weight", float),
        # Heading. The bins stay fixed to the ground as we turn.
        ("heading_evidence", float, tuning.HEADING_BINS),
        ("first_bin_rad", float),
        ("heading_weight", float),
        ("since_heading_s", float),
        ("heading_rad", float),  # As last published.
        # Size, as a row of `Sizes`, and the latest samples of width and height.
        ("size_m", float, 3),
        ("size_spreads", float, 3),
        ("has_class", np.int64),
        ("is_size_learnt", np.int64, 2),
        ("samples", float, (SAMPLE_FIELDS, 2, tuning.SIZE_SAMPLES)),
        ("sample_counts", np.int64, 2),
        ("since_sample_s", float),
        ("calibration_share", float),  # The part of the latest depth's relative error that is calibration's.
    ]
)
NEW = -1
"""In place of a row, for a track that has none yet."""

_BYTES = np.dtype((np.void, TRACK_STATE.itemsize))
_NEW_STATE = np.zeros(1, TRACK_STATE)
_NEW_STATE["source"], _NEW_STATE["stereo_depth_m"], _NEW_STATE["since_sample_s"] = NO_SOURCE, np.nan, np.inf
NO_STATES = _NEW_STATE[:0]


def rearranged(states: States, rows: list[int]) -> States:
    """As plain bytes, which NumPy copies far more quickly than fields."""
    if rows == list(range(len(states))):
        return states
    return np.concatenate([states.view(_BYTES), _NEW_STATE.view(_BYTES)]).take(rows).view(TRACK_STATE)


@inlined
def modes_of(one: State) -> Mixture:
    return Mixture(one.mode_means[:], one.mode_covariances[:], one.mode_probabilities[:])


@inlined
def has_range(one: State) -> bool:
    return one.source != NO_SOURCE


@inlined
def is_on_stereo(one: State) -> bool:
    return one.source <= STEREO


@inlined
def depth_of(one: State, camera: Pinhole) -> float:
    """Of the middle of its face."""
    axis, origin_m = camera.rotation[:, 2], camera.translation_m
    return (
        (one.estimate[0] - origin_m[0]) * axis[0]
        + (one.estimate[1] - origin_m[1]) * axis[1]
        + (one.last_point_m[2] - origin_m[2]) * axis[2]
    )


@inlined
def keep_size(one: State, sizes: Sizes, row: int) -> None:
    one.has_class = sizes.has_class[row]
    for side in range(3):
        one.size_m[side], one.size_spreads[side] = sizes.size_m[row, side], sizes.spreads[row, side]
    one.is_size_learnt[0], one.is_size_learnt[1] = sizes.learnt[row, 0], sizes.learnt[row, 1]


@compiled
def learnt_sizes(states: States, rows: NDArray[np.int64], otherwise: Sizes) -> Sizes:
    """Those of the tracks in `rows`. Where a row is NEW, the size is that row of `otherwise`."""
    sizes = copied(otherwise)
    for index, row in enumerate(rows):
        if row != NEW:
            one = states[row]
            sizes.has_class[index] = one.has_class
            for side in range(3):
                sizes.size_m[index, side] = one.size_m[side]
                sizes.spreads[index, side] = one.size_spreads[side]
            sizes.learnt[index, 0], sizes.learnt[index, 1] = one.is_size_learnt[0], one.is_size_learnt[1]
    return sizes
