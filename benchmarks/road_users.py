"""Every labelled object of the real data by group, and the simulated emergencies.

python -m benchmarks.road_users [labels] [cnn] [emergencies]
"""

import sys
from dataclasses import replace

from benchmarks.calibration_loop import DRIVE, real_data
from stereo_ranging.cli.evaluate import print_groups
from stereo_ranging.evaluation.emergency_scores import track_errors
from stereo_ranging.evaluation.group_scores import GroupScores
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.simulator import Simulation
from stereo_ranging.simulator.emergencies import EMERGENCIES

RECORDINGS = (DRIVE, "kitti_drive_0001", "kitti_object", "kitti_stereo2015")
SEEDS = 3


def groups(settings: dict[str, str]) -> None:
    parameters = Parameters().with_values(settings)
    of_frames, of_tracks = GroupScores(of_tracks=False), GroupScores(of_tracks=True)
    for name in RECORDINGS:
        recording, pipeline = open_recording(str(real_data(name)), parameters), Pipeline(parameters)
        for frame in recording.frames():
            result, truth = pipeline.step(frame), recording.truth(frame.index) or ()
            of_frames.add(truth, result, frame.pair.rig)
            if not frame.unrelated:
                of_tracks.add(truth, result, frame.pair.rig)
    print_groups("each frame's range", of_frames)
    print_groups("published tracks", of_tracks)


def emergencies() -> None:
    print(f"Simulated. The worst of {SEEDS} runs, from 0.3 s after the onset")
    for name, scenario in EMERGENCIES.items():
        simulations = [Simulation(replace(scenario(), seed=seed, colour=False)) for seed in range(SEEDS)]
        runs = [
            track_errors(
                one,
                map(Pipeline(Parameters().with_values({"detection.boxes": "recorded"})).step, one.frames()),
            )
            for one in simulations
        ]
        errors = [each for run in runs for each in run if each.since_onset_s >= 0.3]
        early_m_s = max((abs(each.speed_m_s) for each in errors if each.since_onset_s == 0.6), default=0)
        print(
            f"{name:15} range {max(each.range_sigmas for each in errors):.1f} sigma, "
            f"speed {max(each.speed_sigmas for each in errors):.1f} sigma; {early_m_s:.2f} m/s off at 0.6 s",
            flush=True,
        )


if __name__ == "__main__":
    studies = {
        "labels": lambda: groups({"detection.boxes": "recorded"}),
        "cnn": lambda: groups(
            {"detection.boxes": "model", "detection.model": str(real_data("models/yolox_nano.onnx"))}
        ),
        "emergencies": emergencies,
    }
    for study in sys.argv[1:] or studies:
        studies[study]()
