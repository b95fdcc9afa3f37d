"""How the published track of an emergency's first actor follows the truth."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.objects import SpeedStatus
from stereo_ranging.core.results import FrameResult
from stereo_ranging.evaluation.range_scores import paired
from stereo_ranging.simulator import Simulation
from stereo_ranging.simulator.emergencies import ONSET_S

_MIN_OVERLAP = 0.3


class TrackError(NamedTuple):
    since_onset_s: float
    track_id: int
    range_m: float
    speed_m_s: float
    range_sigmas: float
    speed_sigmas: float
    speed_status: SpeedStatus


def track_errors(simulation: Simulation, results: Iterable[FrameResult]) -> list[TrackError]:
    """Along our forward axis, for each frame from the onset on in which the actor has a track."""
    errors = []
    for index, result in enumerate(results):
        tracks = result.scene.tracks
        since_onset_s = round(simulation.time_s(index) - ONSET_S, 3)
        truth = simulation.truth(index)
        for row, column in paired(truth, [track.box for track in tracks], _MIN_OVERLAP).items():
            true, track = truth[row], tracks[column]
            if true.id != 0 or since_onset_s < 0:
                continue
            off = np.array(
                [track.position_m[0] - true.position_m[0], track.velocity_m_s[0] - true.velocity_m_s[0]]
            )
            range_m, speed_m_s = off.tolist()
            range_sigmas, speed_sigmas = (abs(off) / np.sqrt(track.covariance.diagonal()[::2])).tolist()
            errors.append(
                TrackError(
                    since_onset_s,
                    track.id,
                    range_m,
                    speed_m_s,
                    range_sigmas,
                    speed_sigmas,
                    track.speed_status,
                )
            )
    return errors
