"""One self-contained page that replays a run. Its size and memory are bounded, however long the drive."""

import html
import json
from base64 import b64encode
from functools import partial
from importlib.resources import files
from math import isfinite
from pathlib import Path
from string import Template
from typing import Any

import cv2
import numpy as np

from stereo_ranging.core.objects import OBSTACLE_LABEL, TrackedScene
from stereo_ranging.core.offsets import OffsetEstimate
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.sensors import NS_PER_S, Frame
from stereo_ranging.errors import InputError
from stereo_ranging.report.birds_eye import MAX_RADAR_TARGETS, reach_m
from stereo_ranging.report.drawing import frame_image
from stereo_ranging.report.misalignment import MisalignmentFigures
from stereo_ranging.report.pen import ALERT, FREE, PATH, TRACK_COLOURS, Colour
from stereo_ranging.report.plan_objects import PlanObject, path_edges_m, plan_objects
from stereo_ranging.report.status_lanes import StatusLanes
from stereo_ranging.report.thinning import Thinned

MAX_PICTURES = 64
MAX_SAMPLES = 2048
MAX_OBJECTS = 32
"""The nearest, in each picture and sample."""
MAX_WARNINGS = 200
MAX_TEXT_LETTERS = 500
PICTURE_SIDE_PX = 1040
JPEG_QUALITY = 64


class HtmlReport:
    """Writes nothing until `close`, and then the whole file or none of it."""

    def __init__(self, path: Path, title: str) -> None:
        self._path = path
        self._title = title
        self._pictures: Thinned[str] = Thinned(MAX_PICTURES)
        self._samples: Thinned[str] = Thinned(MAX_SAMPLES)
        self._statuses = StatusLanes()
        self._warnings: dict[str, int] = {}
        self._frame_count = 0
        self._elapsed_s = 0.0
        self._last_stamp_ns: int | None = None
        self._unrelated = False

    def add(self, frame: Frame, result: FrameResult) -> None:
        if self._last_stamp_ns is not None:
            # Only steps forward count, so that time runs on through a looped bag.
            self._elapsed_s += max(frame.pair.stamp_ns - self._last_stamp_ns, 0) / NS_PER_S
        self._last_stamp_ns = frame.pair.stamp_ns
        self._unrelated |= frame.unrelated
        self._frame_count += 1
        self._pictures.offer(partial(_picture, frame, result, self._elapsed_s))
        self._samples.offer(partial(_sample, frame, result, self._elapsed_s))
        self._statuses.add(result.scene.lead, self._samples.stride)

    def warn(self, text: str) -> None:
        text = text[:MAX_TEXT_LETTERS]
        if text not in self._warnings and len(self._warnings) >= MAX_WARNINGS:
            text = f"Further warnings, beyond the first {MAX_WARNINGS} kinds"
        self._warnings[text] = self._warnings.get(text, 0) + 1

    def close(self) -> None:
        draft = self._path.with_name(self._path.name + ".partial")
        try:
            draft.write_text(self._page(), encoding="utf-8", errors="replace")
            draft.replace(self._path)
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from error
        finally:
            draft.unlink(missing_ok=True)

    def _page(self) -> str:
        run = {
            "frameCount": self._frame_count,
            "duration": self._elapsed_s,
            "unrelated": self._unrelated,
            "sampleStride": self._samples.stride,
            "lanes": self._statuses.lanes(),
            "warnings": list(self._warnings.items()),
            "trackColours": [_css(colour) for colour in TRACK_COLOURS],
            "pathColour": _css(PATH),
            "freeColour": _css(FREE),
            "labelColours": [[OBSTACLE_LABEL, _css(ALERT)]],
        }
        return Template(_asset("report.html")).substitute(
            title=html.escape(self._title),
            style=_asset("report.css"),
            script=_asset("plots.js") + _asset("report.js"),
            run=_json(run),
            pictures=",".join(self._pictures.items()),
            samples=",".join(self._samples.items()),
        )


def _picture(frame: Frame, result: FrameResult, time_s: float) -> str:
    rig = frame.pair.rig
    image = frame_image(frame, result, round(PICTURE_SIDE_PX * min(1, rig.width_px / rig.height_px)))
    _, jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])
    targets_m = frame.radar[-1].positions_m[:MAX_RADAR_TARGETS, :2] if frame.radar else np.empty((0, 2))
    return _json(
        {
            "frame": frame.index,
            "time": round(time_s, 3),
            "jpeg": b64encode(jpeg.tobytes()).decode(),
            "fault": (result.pair_fault or result.scene.lead.reason)[:MAX_TEXT_LETTERS],
            "status": _lead_text(result.scene),
            "free": result.scene.free.outline_m(result.scene.path, 20)[:, :2].round(1).tolist(),
            "reach": round(reach_m(rig), 1),
            "radar": [[_number(ahead_m), _number(left_m)] for ahead_m, left_m in targets_m],
            "path": [
                edge_m.round(1).tolist() for edge_m in path_edges_m(result.scene.path, reach_m(rig), 20)
            ],
            "objects": [_details(item) for item in plan_objects(result.scene)[:MAX_OBJECTS]],
            "calibration": [
                _status(result.disparity_offset) + _flex_text(result.dynamics.flex_px),
                _status(result.vertical_offset),
                *MisalignmentFigures.of(result.misalignment, rig).texts(),
                f"{result.dynamics.exposure_gap_s(frame.pair.stamp_gap_ns) * 1000:+.1f} ms",
            ],
        }
    )


def _sample(frame: Frame, result: FrameResult, time_s: float) -> str:
    """[frame, time, [offset, sigma] of disparity and of rows, [[id, range, speed], ...], misalignment, lead]

    The misalignment ends with the exposure gap.
    The last is the free distance, what `clear` needs, and the lead's id, gap and time to collision.
    """
    offsets = [
        [_number(estimate.offset_px, 3), _number(estimate.sigma_px, 3)]
        for estimate in (result.disparity_offset, result.vertical_offset)
    ]
    objects = [
        [item.id, _number(item.ahead_m), _number(item.speed_m_s)]
        for item in plan_objects(result.scene)[:MAX_OBJECTS]
    ]
    figures = [_number(value, 4) for value in MisalignmentFigures.of(result.misalignment, frame.pair.rig)]
    figures.append(_number(result.dynamics.exposure_gap_s(frame.pair.stamp_gap_ns) * 1000))
    free, lead = result.scene.free, result.scene.lead
    road = [_number(free.distance_m, 1), _number(free.needed_m, 1)]
    road += [lead.track_id, _number(lead.gap_m, 1), _number(lead.time_to_collision_s, 1)]
    return _json([frame.index, round(time_s, 3), *offsets, objects, figures, road])


def _lead_text(scene: TrackedScene) -> str:
    lead, parts = scene.lead, [scene.status_text]
    if lead.track_id is not None:
        parts.append(f"track {lead.track_id}")
    if isfinite(lead.gap_m):
        parts.append(f"gap {lead.gap_m:.1f} m")
    if isfinite(lead.time_to_collision_s):
        parts.append(f"{lead.time_to_collision_s:.1f} s to collision")
    return " · ".join(parts)


def _details(item: PlanObject) -> dict[str, Any]:
    return {
        "id": item.id,
        "label": item.label[:MAX_TEXT_LETTERS],
        "ahead": _number(item.ahead_m),
        "left": _number(item.left_m),
        "sigma": _number(item.sigma_m),
        "speed": _number(item.speed_m_s),
        "length": _number(item.length_m),
        "width": _number(item.width_m),
        "collision": _number(item.time_to_collision_s, 1),
        "heading": _number(item.heading_rad),
        "lead": item.is_lead,
        "status": item.status,
        "coasting": item.is_coasting,
    }


def _status(estimate: OffsetEstimate) -> str:
    detail = f": {estimate.detail[:MAX_TEXT_LETTERS]}" if estimate.detail else ""
    return f"{estimate.offset_px:+.2f} ± {estimate.sigma_px:.2f} px, {estimate.status.value}{detail}"


def _flex_text(flex_px: float) -> str:
    return f"; the rig flexes by {flex_px:.1f} px" if flex_px else ""


def _number(value: float, digits: int = 2) -> float | None:
    return round(float(value), digits) if isfinite(value) else None


def _json(value: Any) -> str:
    """With no `<`, so that no text in it can end the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _css(colour: Colour) -> str:
    return "#" + bytes(colour[::-1]).hex()


def _asset(name: str) -> str:
    return files("stereo_ranging.report").joinpath(name).read_text(encoding="utf-8")
