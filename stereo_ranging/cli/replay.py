"""Opening the recording that the command line names."""

from argparse import Namespace
from collections.abc import Iterator
from itertools import chain, islice

from tqdm import tqdm

from stereo_ranging.calibration.store import CalibrationFile
from stereo_ranging.cli.arguments import TOPIC_ROLES, parameters_from
from stereo_ranging.core.sensors import Frame
from stereo_ranging.detection.box_source import with_box_source
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.recordings.recording import Recording
from stereo_ranging.recordings.simulated_radar import WithSimulatedRadar


class Replay:
    """A recording with its parameters settled. Its first frame is read at once, so a bad one fails early."""

    def __init__(self, recording: Recording, parameters: Parameters, max_frames: int | None = None) -> None:
        self.recording = recording
        self.parameters = with_box_source(parameters, recording.has_boxes)
        self._count = min((n for n in (recording.frame_count, max_frames) if n is not None), default=None)
        self._later = islice(recording.frames(), max_frames)
        first = next(self._later, None)
        if first is None:
            raise InputError(f"there is no stereo pair to range in {recording.description}")
        self.first = first

    def frames(self) -> Iterator[Frame]:
        """Once through, with a progress bar where there is a terminal."""
        with tqdm(
            chain([self.first], self._later), total=self._count, unit="frame", disable=None, leave=False
        ) as bar:
            yield from bar


def open_replay(arguments: Namespace) -> Replay:
    parameters = parameters_from(arguments)
    topics = {role: getattr(arguments, f"{role}_topic") for role in TOPIC_ROLES}
    recording = open_recording(arguments.input, parameters, topics)
    if arguments.simulate_radar:
        recording = WithSimulatedRadar(recording)
    replay = Replay(recording, parameters, arguments.frames)
    if arguments.simulate_radar and recording.truth(replay.first.index) is None:
        raise InputError(f"--simulate-radar needs labels, and {arguments.input} has none")
    # A node may start before its first save, but a replay that is given a calibration must have it.
    CalibrationFile.of(parameters).load(replay.first.pair.rig, must_exist=True)
    return replay
