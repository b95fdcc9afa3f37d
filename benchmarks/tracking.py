"""The tracker by itself: its cost, how its speed answers steps and braking, and its monocular sigmas.

python -m benchmarks.tracking [cost] [steps] [drive]
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.calibration_loop import DRIVE, real_data
from stereo_ranging.core.geometry import box_array, intersection_over_union
from stereo_ranging.core.objects import MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.evaluation.range_scores import paired
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.recordings.simulated_radar import WithSimulatedRadar
from stereo_ranging.simulator import Manoeuvre, Scenario, Simulation, actor, crowd
from stereo_ranging.wiring.scene import ScenePipeline

NOISE_PX = 0.03
EVENT_S = 3.0
SEEDS = 10
CALIBRATED = OffsetEstimate(0.0, 0.02)

Fault = Callable[[ObjectDisparity], ObjectDisparity]


def matched(simulation: Simulation, index: int, random: np.random.Generator) -> ObjectDisparities:
    """The simulator's jittered boxes, each with its true disparity plus noise. Nothing is rendered."""
    boxes, truth = simulation.boxes(index), simulation.truth(index)
    overlaps = intersection_over_union(
        box_array([each.box for each in boxes]), box_array([each.box for each in truth])
    )
    objects = []
    for detection, row in zip(boxes, overlaps, strict=True):
        disparity_px = simulation.rig.focal_baseline_px_m / truth[row.argmax()].depth_m + random.normal(
            0, NOISE_PX
        )
        objects.append(ObjectDisparity(detection, MatchStatus.MATCHED, *(disparity_px, 2 * NOISE_PX**2) * 2))
    return ObjectDisparities(simulation.stamp_ns(index), simulation.rig, tuple(objects))


def cost() -> None:
    for count in (10, 50, 500):
        scenario = crowd(count)
        frame = matched(Simulation(scenario), 0, np.random.default_rng(0))
        tracker, times_ms = ScenePipeline(Parameters()), []
        for index in range(40):
            start_s = time.thread_time()
            tracker.update(replace(frame, stamp_ns=frame.stamp_ns + index * 10**8), CALIBRATED)
            times_ms.append(1e3 * (time.thread_time() - start_s))
        print(f"{len(frame.objects)} objects: {np.median(times_ms):.1f} ms of CPU time a frame")


def speed_errors_m_s(gap_m: float, fault: Fault, braking_m_s2: float, seed: int) -> list[float]:
    """Of a car ahead, in each frame of the two seconds after the event."""
    car = actor("car", gap_m, 0, 25.0, manoeuvres=(Manoeuvre(EVENT_S, 2.0, -braking_m_s2),))
    simulation = Simulation(Scenario(actors=(car,), seed=seed))
    tracker, random, errors = ScenePipeline(Parameters()), np.random.default_rng(seed), []
    for index in range(50):
        for odometry in simulation.odometry(index):
            tracker.add_odometry(odometry)
        frame, after = matched(simulation, index, random), simulation.time_s(index) >= EVENT_S
        if after:
            frame = replace(frame, objects=tuple(map(fault, frame.objects)))
        tracks = tracker.update(frame, CALIBRATED).tracks
        if after:
            errors.append(abs(tracks[0].velocity_m_s[0] - simulation.truth(index)[0].velocity_m_s[0]))
    return errors


def steps() -> None:
    events: dict[str, tuple[Fault, float]] = {
        "nothing": (lambda each: each, 0),
        "face lost, box 0.3 px off": (
            lambda each: each._replace(face_disparity_px=np.nan, disparity_px=each.disparity_px - 0.3),
            0,
        ),
        "rig knocked by 0.6 px": (lambda each: each._replace(face_disparity_px=each.disparity_px + 0.6), 0),
        "stereo lost": (lambda each: ObjectDisparity(each.detection, MatchStatus.AMBIGUOUS), 0),
        "it brakes at 8 m/s^2": (lambda each: each, 8),
    }
    print(f"Worst speed error in the 2 s after an event, in m/s; median of {SEEDS} runs, at 30, 60 and 100 m")
    for name, event in events.items():
        worst = [
            np.median([max(speed_errors_m_s(gap_m, *event, seed)) for seed in range(SEEDS)])
            for gap_m in (30, 60, 100)
        ]
        print(f"{name:28}" + "".join(f"{each:6.2f}" for each in worst))


def drive() -> None:
    parameters = Parameters().with_values({"detection.boxes": "recorded"})
    recording = WithSimulatedRadar(open_recording(str(real_data(DRIVE)), parameters))
    pipeline = Pipeline(parameters)
    found: dict[str, list[tuple[float, float]]] = {"clp_by_stereo": [], "clp_by_gpt": [], "clp_by_size": []}
    for frame in recording.frames():
        objects = pipeline.step(frame).scene.objects
        clear = [each for each in recording.truth(frame.index) or () if each.is_clear_vehicle]
        for true, ranged in paired(clear, [each.detection.box for each in objects], 0.5).items():
            for name, errors in found.items():
                if point := getattr(objects[ranged], name):
                    error_m = abs(point.depth_m - clear[true].depth_m)
                    errors.append((error_m / clear[true].depth_m, error_m / point.depth_sigma_m))
    for name, errors in found.items():
        shares, sigmas = np.transpose(errors)
        print(
            f"{name}: {len(errors)} answers, median error {np.median(shares):.1%}, "
            f"{np.mean(sigmas < 2):.0%} within 2 sigma"
        )


if __name__ == "__main__":
    studies = {"cost": cost, "steps": steps, "drive": drive}
    for study in sys.argv[1:] or studies:
        studies[study]()
