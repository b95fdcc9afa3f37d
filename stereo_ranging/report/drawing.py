"""The left image with each object's box, id, range and speed, the free road, and the far field magnified."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from stereo_ranging.calibration.mount import remounted
from stereo_ranging.core.arrays import Floats, Image
from stereo_ranging.core.geometry import Box, box_array, intersection_areas
from stereo_ranging.core.objects import TrackedScene
from stereo_ranging.core.planning import LeadStatus
from stereo_ranging.core.results import FrameResult
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Frame, StereoPair
from stereo_ranging.report.pen import ALERT, FREE, INK, PAPER, PATH, Pen
from stereo_ranging.report.tags import Tag, draw_tags, scene_tags

WIDTH_AT_UNIT_SCALE_PX = 1500
SMALLEST_SCALE = 0.72
TITLE_HEIGHT, TITLE_INDENT = 36, 12
FREE_LINE = 3
PATH_REACH_M = 60.0
FAR_BEYOND_M = 60.0
# These four are shares of the picture's width.
FAR_BOX_WIDTH = 0.033
INSET_WIDTH, INSET_HEIGHT, INSET_MARGIN = 0.8, 0.165, 0.014
MIN_ZOOM, MAX_ZOOM = 2, 6
INSET_FILL = 0.96
BOX_LINE, BOX_CLEARANCE_PX = 1.6, 1.5


class Inset(NamedTuple):
    source: Box
    place: Box
    zoom: int


def frame_image(frame: Frame, result: FrameResult, width_px: int | None = None) -> Image:
    return annotated_image(remounted(frame.pair, result.mount_error), result.scene, width_px)


def annotated_image(pair: StereoPair, scene: TrackedScene, width_px: int | None = None) -> Image:
    """BGR, of the left image's size unless `width_px` says otherwise."""
    image = cv2.cvtColor(pair.left, cv2.COLOR_GRAY2BGR) if pair.left_colour is None else pair.left_colour
    zoom = (width_px or pair.rig.width_px) / pair.rig.width_px
    picture = _resized(image, zoom)
    pen = Pen(picture, max(SMALLEST_SCALE, picture.shape[1] / WIDTH_AT_UNIT_SCALE_PX))
    _draw_path(pen, scene, pair.rig, zoom)
    tags = [_moved(tag, zoom, 0, 0) for tag in scene_tags(scene)]
    status = _draw_status(pen, scene)
    inset = _choose_inset(tags, status, *picture.shape[:2])
    if inset is None:
        _draw_boxes(pen, tags, BOX_LINE)
        draw_tags(pen, tags, keep_clear=[status])
        return picture
    far: list[Tag] = []
    near: list[Tag] = []
    for tag in tags:
        (far if _is_far(tag, picture.shape[1]) and _contains(inset.source, tag.box) else near).append(tag)
    left_over = _draw_inset(pen, image, zoom, inset, far)
    _draw_boxes(pen, near, BOX_LINE)
    draw_tags(pen, near + left_over, keep_clear=[status, inset.source, inset.place])
    return picture


def _draw_path(pen: Pen, scene: TrackedScene, rig: StereoRig, zoom: float) -> None:
    """On a level road: our path up to the lead, and over it the stretch that is free."""

    def shown_px(points_m: Floats) -> Floats:
        points_px, _ = rig.project(points_m)
        return (points_px[(abs(points_px) < 4 * rig.width_px).all(axis=1)] + 0.5) * zoom - 0.5

    path, reach_m = scene.path, np.fmin(scene.lead.gap_m, PATH_REACH_M)
    for side in (-0.5, 0.5) if path.is_measured else ():
        pen.line(shown_px(path.points_m(reach_m, side * path.width_m)), PATH, BOX_LINE)
    pen.line(shown_px(scene.free.outline_m(path)), FREE, FREE_LINE)


def _draw_status(pen: Pen, scene: TrackedScene) -> Box:
    """In the upper left corner. Returns its place."""
    words, indent_px = scene.status_text, TITLE_INDENT * pen.scale
    place = Box(0, 0, pen.text_width(words) + 2 * indent_px, TITLE_HEIGHT * pen.scale)
    pen.plate(place, INK, 0)
    pen.text(words, indent_px, place.centre[1], ALERT if scene.lead.status is LeadStatus.UNTRUSTED else FREE)
    return place


def _resized(image: Image, zoom: float) -> Image:
    size = (round(image.shape[1] * zoom), max(1, round(image.shape[0] * zoom)))
    # Down to a half, linear misses no pixel, and is many times quicker.
    return cv2.resize(image, size, interpolation=cv2.INTER_LINEAR if zoom >= 0.5 else cv2.INTER_AREA)


def _moved(tag: Tag, zoom: float, left_px: float, top_px: float) -> Tag:
    """As seen in a magnified cut of the picture, that starts at this column and row."""
    return tag._replace(box=Box(*((np.add(tag.box, 0.5) - (left_px, top_px) * 2) * zoom - 0.5).tolist()))


def _is_far(tag: Tag, columns: int) -> bool:
    return tag.ahead_m > FAR_BEYOND_M and tag.box.width < FAR_BOX_WIDTH * columns


def _contains(outer: Box, inner: Box) -> bool:
    return (
        min(
            inner.left - outer.left,
            inner.top - outer.top,
            outer.right - inner.right,
            outer.bottom - inner.bottom,
        )
        >= 0
    )


def _choose_inset(tags: Sequence[Tag], status: Box, rows: int, columns: int) -> Inset | None:
    """The far boxes, as large as they fit, below or above them where that hides no object."""
    boxes = box_array([tag.box for tag in tags])
    far = box_array([tag.box for tag in tags if _is_far(tag, columns)])
    if not len(far):
        return None
    size = np.rint(np.array([INSET_WIDTH, INSET_HEIGHT]) * columns)
    low, high = far[:, :2].min(axis=0), far[:, 2:].max(axis=0)
    zoom = int(np.clip((INSET_FILL * size / np.maximum(high - low, 1)).min(), MIN_ZOOM, MAX_ZOOM))
    corner = np.clip((low + high - size / zoom) / 2, 0, (columns, rows) - size / zoom)
    source = Box(*corner.tolist(), *(corner + size / zoom).tolist())
    left, margin = (columns - size[0]) // 2, round(INSET_MARGIN * columns)
    in_the_way = np.vstack([boxes, source, status])
    for top in (rows - margin - size[1], margin):
        place = Box(left, top, left + size[0], top + size[1])
        fits = _contains(Box(0, 0, columns, rows), place)
        if fits and not intersection_areas(box_array([place]), in_the_way).any():
            return Inset(source, place, zoom)
    return None


def _draw_inset(pen: Pen, image: Image, picture_zoom: float, inset: Inset, tags: Sequence[Tag]) -> list[Tag]:
    """Returns the tags for which it had no room."""
    source, place, zoom = inset
    scale = zoom * picture_zoom
    shift = (scale - 1) / 2 - zoom * np.array([source.left, source.top])
    size = (round(place.width), round(place.height))
    warp = np.column_stack([scale * np.eye(2), shift])
    view = cv2.warpAffine(image, warp, size, borderMode=cv2.BORDER_REPLICATE)
    view_pen, magnified = Pen(view, pen.scale), [_moved(tag, zoom, source.left, source.top) for tag in tags]
    _draw_boxes(view_pen, magnified, BOX_LINE)
    title = Box(0, size[1] - TITLE_HEIGHT * pen.scale, 0, size[1])
    end = view_pen.text(f"Far field, {zoom}x", TITLE_INDENT * pen.scale, title.centre[1], PAPER)
    placed = draw_tags(view_pen, magnified, keep_clear=[title._replace(right=end)])

    pen.outline(source, PAPER)
    _draw_boxes(pen, tags, 1)
    pen.picture[round(place.top) : round(place.bottom), round(place.left) : round(place.right)] = view
    pen.outline(place, PAPER, BOX_LINE)
    return [tag for index, tag in enumerate(tags) if index not in placed]


def _draw_boxes(pen: Pen, tags: Sequence[Tag], width: float) -> None:
    for tag in reversed(tags):
        pen.outline(
            Box(*(tag.box + np.array([-1, -1, 1, 1]) * BOX_CLEARANCE_PX)),
            tag.colour,
            width * (1 + tag.is_lead),
        )
