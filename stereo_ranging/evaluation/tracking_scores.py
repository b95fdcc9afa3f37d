"""How well tracks follow the labels: identity switches, speed error and HOTA."""

from __future__ import annotations

from collections.abc import Sequence
from math import nan
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box, box_array, intersection_over_union
from stereo_ranging.core.objects import TrackedScene
from stereo_ranging.core.truth import TrueObject

MIN_IOU = 0.4
SPEED_REACH_M = 100.0
SPEED_MIN_AGE_S = 2.0
KITTI_OCCLUSION_LEVELS = 3
KITTI_CLASSES = ("car", "van", "dontcare")
"""Cars are scored; vans and unlabelled regions excuse what is tracked there."""


class Followed(NamedTuple):
    """A detection with a track's id. A tracker that knows only boxes leaves the rest out."""

    id: int
    label: str
    box: Box
    velocity_m_s: tuple[float, ...] = (nan, nan)
    age_s: float = 0.0


class TrackingScores:
    """Fed every frame of one recording, in order. Only detections that carry a track's id count."""

    def __init__(self) -> None:
        self.identity_switches = 0
        self.unoccluded_switches = 0
        """Those of objects that nothing hid between their two ids."""
        self._last_ids: dict[int, int] = {}
        self._hidden_since_last: set[int] = set()
        self._velocity_errors_m_s: list[Floats] = []
        self._frame_count = 0
        self._true_lines: list[str] = []
        self._tracked_lines: list[str] = []

    def add(self, truth: Sequence[TrueObject], scene: TrackedScene) -> None:
        self.add_followed(
            truth,
            [
                Followed(track.id, track.label, track.box, tuple(track.velocity_m_s), track.age_s)
                for track in scene.boxed_tracks
            ],
        )

    def add_followed(self, truth: Sequence[TrueObject], seen: Sequence[Followed]) -> None:
        followed = [each for each in truth if each.id is not None and each.label != "dontcare"]
        self._hidden_since_last |= {
            each.id for each in followed if each.id is not None and each.occlusion > 0
        }
        overlaps = intersection_over_union(
            box_array([each.box for each in followed]), box_array([track.box for track in seen])
        )
        for row, column in zip(
            *linear_sum_assignment(overlaps * (overlaps >= MIN_IOU), maximize=True), strict=True
        ):
            if overlaps[row, column] >= MIN_IOU:
                self._score(followed[row], seen[column])
        self._keep_kitti_lines(truth, seen)

    @property
    def speed_count(self) -> int:
        """How many detections were within 100 m, of a track at least 2 s old."""
        return len(self._velocity_errors_m_s)

    def median_speed_error_m_s(self) -> float:
        """Of `vx`; NaN with nothing to score."""
        return float(np.median(np.abs(self._velocity_errors_m_s)[:, 0])) if self.speed_count else nan

    def hota(self) -> float:
        """From 0 to 100, for cars, by TrackEval's KITTI rules. NaN without that package, or with no car."""
        try:
            from trackeval import datasets, metrics
        except ImportError:
            return nan
        if not any(line.split()[2] == "car" for line in self._true_lines):
            return nan
        with TemporaryDirectory() as name:
            self._write_kitti_folder(Path(name))
            folders = {"GT_FOLDER": name, "TRACKERS_FOLDER": name, "TRACKERS_TO_EVAL": ["ours"]}
            kitti = datasets.Kitti2DBox({**folders, "PRINT_CONFIG": False})
            cars = kitti.get_preprocessed_seq_data(kitti.get_raw_seq_data("ours", "0000"), "car")
        return 100 * float(metrics.HOTA().eval_sequence(cars)["HOTA"].mean()) if cars["num_gt_dets"] else nan

    def _score(self, true: TrueObject, track: Followed) -> None:
        assert true.id is not None
        if self._last_ids.get(true.id, track.id) != track.id:
            self.identity_switches += 1
            self.unoccluded_switches += true.id not in self._hidden_since_last
        self._last_ids[true.id] = track.id
        if true.occlusion == 0:
            self._hidden_since_last.discard(true.id)
        error_m_s = np.subtract(track.velocity_m_s, true.velocity_m_s)
        if true.depth_m <= SPEED_REACH_M and track.age_s >= SPEED_MIN_AGE_S and np.isfinite(error_m_s).all():
            self._velocity_errors_m_s.append(error_m_s)

    def _keep_kitti_lines(self, truth: Sequence[TrueObject], seen: Sequence[Followed]) -> None:
        frame = self._frame_count
        self._frame_count += 1
        for each in truth:
            if each.label in KITTI_CLASSES and (each.id is not None or each.label == "dontcare"):
                levels = int(each.truncation > 1e-6), round(each.occlusion * KITTI_OCCLUSION_LEVELS)
                self._true_lines.append(_kitti_line(frame, each.id, each.label, each.box, *levels))
        self._tracked_lines += [
            _kitti_line(frame, each.id, "car", each.box) for each in seen if each.label == "car"
        ]

    def _write_kitti_folder(self, folder: Path) -> None:
        contents = {
            "evaluate_tracking.seqmap.training": [f"0000 empty 0 {self._frame_count}\n"],
            "label_02/0000.txt": self._true_lines,
            "ours/data/0000.txt": self._tracked_lines,
        }
        for name, lines in contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text("".join(lines))


def _kitti_line(
    frame: int, number: int | None, label: str, box: Box, truncation: int = 0, occlusion: int = 0
) -> str:
    """The zeros stand for angles and the 3-D box, which HOTA does not read."""
    words = (frame, -1 if number is None else number, label, truncation, occlusion, 0, *box, *[0] * 7)
    return " ".join(map(str, words)) + "\n"
