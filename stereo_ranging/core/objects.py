"""An object's way through a frame: detected, matched, ranged, tracked. An unknown number is NaN.

Nothing changes these once they are made. Those of single objects are not frozen only because that is slow.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from math import nan
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats, Mask
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.planning import NO_LEAD, NO_PATH, NOT_SEEN, FreeDistance, Lead, OwnPath
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road

OBSTACLE_LABEL = "obstacle"
VEHICLE_LABELS = ("car", "van", "truck", "bus", "tram", "train")
ANIMAL_LABELS = (
    *("cat", "dog", "horse", "sheep", "cow", "elephant", "bear", "zebra", "giraffe"),
    *("deer", "donkey", "goat", "pig", "camel"),
)
TWO_WHEELER_LABELS = ("bicycle", "motorcycle")
PROFILE_STRIPS = 8
NO_PROFILE = np.full((3, PROFILE_STRIPS), nan)
_MIN_KEYPOINT_SCORE = 0.3
_KINDS = dict.fromkeys(VEHICLE_LABELS, 1) | {"person": -1}


def are_opposed(first: Sequence[str], second: Sequence[str]) -> Mask:
    """(N, M). A detector's labels flicker, but not between a person and a vehicle."""
    rows, columns = ([_KINDS.get(label, 0) for label in one] for one in (first, second))
    if -1 not in rows + columns:
        return np.zeros((len(rows), len(columns)), bool)
    return np.outer(rows, columns) < 0


class Keypoint(NamedTuple):
    """A named point in the left image. Those named `face_*` outline the face that looks at us."""

    name: str
    x_px: float
    y_px: float
    score: float


class Flow(NamedTuple):
    """How a box's pixels have moved since the left image before."""

    duration_s: float
    column_px: float
    """Where their middle was."""
    shift_px: float
    """To the right."""
    scale: float
    """Their height over what it was."""
    shift_sigma_px: float
    scale_sigma: float


@dataclass(eq=False)
class Detection:
    box: Box
    label: str
    """Lower case: car, van, truck, bus, person, bicycle, motorcycle, obstacle, or a detector's own word."""
    score: float
    keypoints: tuple[Keypoint, ...] = ()
    appearance: Floats | None = None
    """float32, as the detector's feature map gives it."""
    # These three reach the tracker beside the detection's message, and are not in its results.
    tracklet: int | None = field(default=None, compare=False)
    """The same for all boxes that one object's pixels have led to."""
    flow: Flow | None = field(default=None, compare=False)
    is_followed: bool = field(default=False, compare=False)
    """Its pixels gave the box, because the detector has missed it or has not answered."""

    def face_keypoints(self) -> list[Keypoint]:
        return [
            one for one in self.keypoints if one.name.startswith("face_") and one.score >= _MIN_KEYPOINT_SCORE
        ]


@dataclass(frozen=True, eq=False)
class Detections:
    """A frame's boxes: finite, inside the image and not empty."""

    stamp_ns: int
    objects: tuple[Detection, ...]
    road: Road | None = None
    image_change: int = 255
    """The most that a sample of the left image's pixels has changed since the last one, in grey levels."""
    broken_box_count: int = 0
    """Boxes of the newest answer that were dropped as inverted, not finite, or off the image."""
    has_new_boxes: bool = True
    """False where the detector has not answered since the last frame."""
    boxes_age_s: float = 0.0
    """Since the image of the detector's newest answer."""


class MatchStatus(str, Enum):
    MATCHED = "matched"
    OVER_BUDGET = "over_budget"
    TOO_FEW_POINTS = "too_few_points"
    AMBIGUOUS = "ambiguous"
    INCONSISTENT = "inconsistent"
    FAULTY_PAIR = "faulty_pair"


class ObjectDisparity(NamedTuple):
    """Raw disparities: net of the principal points, before any learnt offset."""

    detection: Detection
    status: MatchStatus
    disparity_px: float = nan
    """Of the box as a whole."""
    variance_px2: float = nan
    """Of `disparity_px` as a measure of the closest point, calibration aside."""
    face_disparity_px: float = nan
    """Of the closest point of the face that looks at us; NaN where no face was found."""
    face_variance_px2: float = nan
    face_left_px: float = nan
    """The columns between which that face was matched."""
    face_right_px: float = nan
    profile: Floats = NO_PROFILE
    """(3, PROFILE_STRIPS): the column, raw disparity and variance of upright strips across the box."""

    def best(self) -> tuple[float, float]:
        """Disparity and variance: the face's where there is one, else the box's."""
        if self.face_disparity_px == self.face_disparity_px:
            return self.face_disparity_px, self.face_variance_px2
        return self.disparity_px, self.variance_px2


@dataclass(frozen=True, eq=False)
class ObjectDisparities:
    """One entry for each detection, in order, with all that is needed to turn them into metres."""

    stamp_ns: int
    rig: StereoRig
    objects: tuple[ObjectDisparity, ...]
    road: Road | None = None
    pair_fault: str = ""
    """Why the pair cannot be trusted, in which case nothing is matched; empty for a sound pair."""


class DepthSource(str, Enum):
    REFINED_STEREO = "refined_stereo"
    STEREO = "stereo"
    GROUND = "ground"
    SIZE = "size"


@dataclass(eq=False)
class ClosestPoint:
    depth_m: float
    """Along the optical axis."""
    depth_sigma_m: float
    position_m: Floats
    """In the vehicle frame."""
    covariance_m2: Floats


@dataclass(eq=False)
class RangedObject:
    """One detection, ranged from this frame alone."""

    detection: Detection
    disparity_px: float
    """The raw disparity behind `clp_by_stereo`."""
    clp_by_stereo: ClosestPoint | None
    clp_by_gpt: ClosestPoint | None
    clp_by_size: ClosestPoint | None
    source: DepthSource | None
    """None where nothing can range the object."""
    track_id: int | None = None
    """None until the track is confirmed."""

    @property
    def is_by_stereo(self) -> bool:
        return self.source in (DepthSource.REFINED_STEREO, DepthSource.STEREO)

    @property
    def closest_point(self) -> ClosestPoint | None:
        if self.source is None:
            return None
        monocular = {DepthSource.GROUND: self.clp_by_gpt, DepthSource.SIZE: self.clp_by_size}
        return monocular.get(self.source, self.clp_by_stereo)


class SpeedStatus(str, Enum):
    UNKNOWN = "unknown"
    UNCHECKED = "unchecked"
    RELIABLE = "reliable"
    CONFLICTING = "conflicting"


@dataclass(eq=False)
class PublishedTrack:
    """A confirmed object, in the vehicle frame."""

    id: int
    label: str
    score: float
    box: Box
    position_m: Floats
    """x, y and z of the closest point."""
    velocity_m_s: Floats
    """x and y, relative to our vehicle."""
    covariance: Floats
    """4x4, of x, y, vx and vy."""
    absolute_velocity_m_s: Floats
    """x and y, over the ground; NaN while neither odometry nor the images give our speed."""
    speed_status: SpeedStatus
    centre_m: Floats
    """x, y and z of the middle of the object."""
    size_m: Floats
    """Length, width and height."""
    age_s: float
    unseen_s: float
    """Since the detector last boxed it. Meanwhile its box is followed, or the track coasts."""
    time_to_collision_s: float
    """Infinite when the gap is not closing."""
    heading_rad: float = 0.0
    """Of its long axis, anticlockwise from our forward axis. Its size is along and across that."""
    heading_sigma_rad: float = nan
    heading_is_directed: bool = False
    """Whether its travel has told its front from its back."""
    acceleration_m_s2: float = nan
    """The rate of change of its relative forward speed."""


@dataclass(frozen=True, eq=False)
class TrackedScene:
    """A ranged object for each detection but a rider's, in order, and the confirmed tracks."""

    stamp_ns: int
    objects: tuple[RangedObject, ...]
    tracks: tuple[PublishedTrack, ...]
    path: OwnPath = NO_PATH
    lead: Lead = NO_LEAD
    free: FreeDistance = NOT_SEEN
    ground_z_m: float = 0.0
    """Of the ground, in the frame of these positions. The scene's message does not have it."""

    def with_ground_at(self, ground_z_m: float) -> TrackedScene:
        """The same scene in a frame straight above or below. The stages work with the ground at zero."""
        if ground_z_m == self.ground_z_m:
            return self
        shift_m = np.array([0.0, 0.0, ground_z_m - self.ground_z_m])

        def shifted(point: ClosestPoint | None) -> ClosestPoint | None:
            return point and replace(point, position_m=point.position_m + shift_m)

        objects = tuple(
            replace(
                one,
                clp_by_stereo=shifted(one.clp_by_stereo),
                clp_by_gpt=shifted(one.clp_by_gpt),
                clp_by_size=shifted(one.clp_by_size),
            )
            for one in self.objects
        )
        tracks = tuple(
            replace(one, position_m=one.position_m + shift_m, centre_m=one.centre_m + shift_m)
            for one in self.tracks
        )
        return replace(self, objects=objects, tracks=tracks, ground_z_m=ground_z_m)

    @property
    def boxed_tracks(self) -> list[PublishedTrack]:
        """Those that have a box in this frame, whether detected or followed."""
        numbers = {one.track_id for one in self.objects}
        return [track for track in self.tracks if track.id in numbers]

    @property
    def status_text(self) -> str:
        """One short line for a display."""
        cause = f" ({self.lead.cause})" if self.lead.cause else ""
        return f"{self.lead.status.value}{cause}, free for {self.free.distance_m:.0f} m"
