"""The CNN's recall on real and on far simulated vehicles, and what each part of detection costs.

python -m benchmarks.detector [kitti] [far] [costs]

It takes the model in STEREO_RANGING_MODEL, or else the YOLOX-Nano among the real data.
"""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from time import process_time

import cv2
import numpy as np

from benchmarks.calibration_loop import DRIVE, real_data
from benchmarks.obstacles import SINGLE_FRAMES
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.core.truth import TrueObject
from stereo_ranging.detection.box_source import MODEL_VARIABLE
from stereo_ranging.detection.detector import Detector
from stereo_ranging.detection.scheduling import Answer
from stereo_ranging.evaluation.range_scores import paired
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.recordings.opening import open_recording
from stereo_ranging.simulator import SCENARIOS, Scenario, Simulation, actor

MIN_OVERLAP = 0.5
FAR_GAPS_M = ((20, 45, 90, 150), (30, 60, 120, 200), (38, 75, 250, 300))
FAR_LANES = (1.3, -1.3, 0.9, -0.4)

Scene = tuple[StereoPair, Sequence[TrueObject]]


def found_depths_m(detector: Detector, scenes: Iterable[Scene]) -> tuple[list[float], list[float]]:
    """The depths of the clear vehicles that are found, and of those that are missed."""
    found: list[float] = []
    missed: list[float] = []
    for pair, truth in scenes:
        clear = [item for item in truth if item.is_clear_vehicle]
        hits = paired(clear, [each.box for each in detector.detect(pair, None).objects], MIN_OVERLAP)
        for index, item in enumerate(clear):
            (found if index in hits else missed).append(item.depth_m)
    return found, missed


def far_scene(gaps_m: Sequence[float], look: int = 0) -> Scenario:
    """Four cars on the paper's rig, none hiding another."""
    places = enumerate(zip(gaps_m, FAR_LANES, strict=True))
    return Scenario(actors=tuple(actor("car", gap_m, lane, look=look + at) for at, (gap_m, lane) in places))


def _detector(values: dict[str, object]) -> Detector:
    path = os.environ.get(MODEL_VARIABLE) or str(real_data("models/yolox_nano.onnx"))
    model = {"detection.boxes": "model", "detection.model": path}
    return Detector(Parameters().with_values(model | values), choose_kernels("cpu"))


def kitti() -> None:
    detector = _detector({})
    for name, folders in (("single frames", SINGLE_FRAMES), ("drive 13", [DRIVE])):
        recordings = [open_recording(str(real_data(folder)), detector.parameters) for folder in folders]
        scenes = (
            (frame.pair, each.truth(frame.index) or ()) for each in recordings for frame in each.frames()
        )
        found, missed = found_depths_m(detector, scenes)
        print(f"{name}: {len(found)} of {len(found) + len(missed)} clear vehicles, out to {max(found):.0f} m")


def far() -> None:
    simulations = [Simulation(far_scene(gaps_m, look)) for gaps_m in FAR_GAPS_M for look in range(4)]
    scenes = [(each.pair(0), each.truth(0)) for each in simulations]
    for budget in (Parameters().detection.pixel_budget, 1_000_000):
        found, missed = found_depths_m(_detector({"detection.pixel_budget": budget}), scenes)
        bands_m = (0, 100, 160, 210, 310)
        (hits, _), (totals, _) = np.histogram(found, bands_m), np.histogram(found + missed, bands_m)
        bands = (
            f"{hit}/{count} to {end} m" for hit, count, end in zip(hits, totals, bands_m[1:], strict=True)
        )
        print(f"simulated cars found with a budget of {budget} px:", ", ".join(bands))


def costs() -> None:
    """Median CPU time on one thread, beside OpenCV's StereoBM with 128 disparities on the same pairs."""
    detectors = {
        "road": _detector({"detection.boxes": "recorded"}),
        "road and CNN": _detector({}),
        "road and obstacles": _detector({"detection.boxes": "stereo"}),
        "road and added obstacles": _detector(
            {"detection.boxes": "recorded", "obstacles.add_to_boxes": True}
        ),
    }
    drive = open_recording(str(real_data(DRIVE)), detectors["road and CNN"].parameters)
    highway = Simulation(replace(SCENARIOS["highway"](), frame_count=5))
    for name, frames in (("KITTI", islice(drive.frames(), 0, None, 12)), ("1920x1200", highway.frames())):
        times_ms: dict[str, list[float]] = {part: [] for part in ("StereoBM", *detectors)}
        for frame in frames:
            times_ms["StereoBM"].append(
                _cpu_time_ms(partial(cv2.StereoBM.create(128, 9).compute, frame.pair.left, frame.pair.right))
            )
            answer = Answer(frame.pair.stamp_ns, frame.boxes or ())
            for part, detector in detectors.items():
                times_ms[part].append(_cpu_time_ms(partial(detector.detect, frame.pair, answer)))
        print(f"{name}:", ", ".join(f"{part} {np.median(each):.1f} ms" for part, each in times_ms.items()))


def _cpu_time_ms(work: Callable[[], object]) -> float:
    start_s = process_time()
    work()
    return (process_time() - start_s) * 1000


if __name__ == "__main__":
    cv2.setNumThreads(1)
    studies = {"kitti": kitti, "far": far, "costs": costs}
    for study in sys.argv[1:] or studies:
        studies[study]()
