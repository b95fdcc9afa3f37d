"""What a detector costs in accuracy when it leaves pairs out, or answers late.

python -m benchmarks.slow_detectors [labels] [cnn]
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from benchmarks.calibration_loop import real_data
from benchmarks.self_calibration import DRIVES
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.evaluation.range_scores import Figures, RangeScores, answers_of, paired
from stereo_ranging.parameters import Parameters
from stereo_ranging.pipeline import Pipeline
from stereo_ranging.recordings.opening import open_recording

FIRST_SCORED_FRAME, MIN_OVERLAP = 40, 0.5
Boxes = Callable[[Frame], Sequence[Detection] | None]


class Outcome(NamedTuple):
    clear: Figures
    sightings: int
    ranged_share: float
    """Of all labelled objects' sightings, clear or not."""
    times_to_track_s: list[float]
    """From an object's first label. Objects that never get a track are left out."""


def every_nth(count: int, between: tuple[()] | None = None) -> Boxes:
    return lambda frame: between if frame.index % count else frame.boxes


def outcome(folder: str, parameters: Parameters, boxes: Boxes) -> Outcome:
    recording, pipeline = open_recording(str(real_data(folder)), parameters), Pipeline(parameters)
    scores, ranged, first_ns, times_s = RangeScores(), [], {}, {}  # type: ignore[var-annotated]
    for frame in recording.frames():
        given = boxes(frame)
        result = pipeline.step(replace(frame, boxes=None if given is None else tuple(given)))
        truth = [one for one in recording.truth(frame.index) or () if one.label != "dontcare"]
        objects, stamp_ns = result.scene.objects, frame.pair.stamp_ns
        found = paired(truth, [one.detection.box for one in objects], MIN_OVERLAP)
        for index, one in enumerate(truth):
            seen = objects[found[index]] if index in found else None
            ranged.append(bool(seen and seen.closest_point))
            waited_s = (stamp_ns - first_ns.setdefault(one.id, stamp_ns)) / NS_PER_S
            if seen and seen.track_id is not None:
                times_s.setdefault(one.id, waited_s)
        if frame.index >= FIRST_SCORED_FRAME:
            scores.add(truth, answers_of(result), frame.pair.rig.focal_baseline_px_m)
    return Outcome(scores.figures(), len(ranged), sum(ranged) / len(ranged), list(times_s.values()))


def report(settings: dict[str, str], cases: dict[str, tuple[Boxes, float]]) -> None:
    for drive, folder in DRIVES.items():
        for name, (boxes, delay_s) in cases.items():
            parameters = Parameters().with_values(settings | {"detection.imitated_delay_s": delay_s})
            clear, sightings, ranged_share, times_s = outcome(folder, parameters, boxes)
            print(
                f"{drive}, {name:22} {ranged_share:.1%} of {sightings} ranged; "
                f"clear: {clear.found_share:.1%} of {clear.sightings}, median {clear.median_error:.2%}, "
                f"{clear.beyond_4_sigma_share:.1%} beyond 4 sigma; "
                f"{median(times_s):.1f} s to a track ({len(times_s)} objects)",
                flush=True,
            )


if __name__ == "__main__":
    delays = {f"{delay_s:g} s late": (every_nth(1), delay_s) for delay_s in (0.0, 0.09, 0.28)}
    gaps = {"every third pair": (every_nth(3), 0.0), "the same, else empty": (every_nth(3, ()), 0.0)}
    for study in sys.argv[1:] or ("labels", "cnn"):
        if study == "labels":
            report({"detection.boxes": "recorded"}, delays | gaps)
        else:
            report(
                {"detection.boxes": "model", "detection.model": str(real_data("models/yolox_nano.onnx"))},
                delays,
            )
