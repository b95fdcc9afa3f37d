"""Asks all the questions of one frame, and gives the verdict."""

from collections.abc import Sequence
from dataclasses import replace
from math import dist, nan
from typing import NamedTuple

from stereo_ranging.calibration.estimates import NO_TEXTURE
from stereo_ranging.core.evidence import NO_STEP, FrameEvidence
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.objects import (
    OBSTACLE_LABEL,
    Detection,
    MatchStatus,
    ObjectDisparities,
    ObjectDisparity,
)
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate, VisualOdometry
from stereo_ranging.core.planning import RoadView
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.health import tuning
from stereo_ranging.health.boxes import BoxCheck, BoxVerdict, MatchCheck
from stereo_ranging.health.classes import ClassCheck
from stereo_ranging.health.freeze import FreezeCheck
from stereo_ranging.health.odometry import DISAGREEMENT, OdometryCheck, OdometryReadings, alternative_motion
from stereo_ranging.health.optics import OpticsCheck
from stereo_ranging.health.scale import ScaleCheck
from stereo_ranging.health.sightings import sightings
from stereo_ranging.health.stamps import StampDoubts
from stereo_ranging.health.verdict import Verdict
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.inputs import CameraParameters

WRONG_CALIBRATION, FROZEN = "wrong calibration", "cameras frozen"
MISFITS, DROPPED = "boxes do not fit", "boxes dropped"


class _Faults(NamedTuple):
    stereo: str = ""
    """Why stereo's distances and speeds are wrong, although it matches."""
    affects_monocular: bool = False
    """Monocular ranges would be wrong too."""
    boxes: BoxVerdict = BoxVerdict()


class InputCheck:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._readings, self._stamps = OdometryReadings(findings), StampDoubts(findings)
        self._rig: StereoRig | None = None
        self._faults = _Faults()
        self._stamp_ns = self._started_ns = self._dropped_ns = 0
        self._restart()

    def add_odometry(self, odometry: Odometry, parameters: Parameters) -> None:
        if odometry.is_finite:
            (self._readings.add if parameters.checks.enabled else self._readings.believe)(odometry)

    def judge(
        self,
        disparities: ObjectDisparities,
        evidence: FrameEvidence,
        offset: OffsetEstimate,
        visual: VisualOdometry | None,
        parameters: Parameters,
    ) -> Verdict:
        """Takes the raw disparities, so that a fault is seen to end. A faulty pair tells nothing."""
        stamp_ns, readings, is_on = disparities.stamp_ns, self._readings.believed, parameters.checks.enabled
        believed_before = bool(self._faults.stereo), dict(self._classes.real_classes)
        has_rig_changed = self._follow_rig(disparities.rig, stamp_ns)
        if stamp_ns < self._stamp_ns:
            self._started_ns = self._stamp_ns = stamp_ns
        elapsed_s, self._stamp_ns = (stamp_ns - self._stamp_ns) / NS_PER_S, stamp_ns
        if not is_on:
            self._restart()
        stamps = self._stamps.judge(evidence.wrong_step if is_on else NO_STEP, stamp_ns, visual)
        disparities = _without_flows(disparities) if stamps.is_step_wrong else disparities
        visual = None if stamps.is_span_wrong else visual
        told = readings.nearest(stamp_ns, parameters.tracking.odometry_timeout_s)
        if is_on and not disparities.pair_fault:
            if not stamps.fault:
                self._readings.check_clock(stamp_ns, parameters.tracking.odometry_timeout_s)
            seen = visual.twist if visual else None
            frozen = self._freeze.fault(evidence.image_change, elapsed_s, told, seen)
            self._findings.note(FROZEN, frozen, is_grave=True)
            self._faults = (
                _Faults(f"{FROZEN}: {frozen}", True)
                if frozen
                else self._check(disparities, offset, visual, parameters.camera, evidence.has_new_boxes)
            )
        faults = self._faults
        has_belief_changed = (bool(faults.stereo), self._classes.real_classes) != believed_before
        stereo_fault = disparities.pair_fault or faults.stereo
        refuses_all = faults.affects_monocular or faults.boxes.refuses_all
        disparities, visual = (without_stereo(disparities), None) if faults.stereo else (disparities, visual)
        disparities, withheld = _withhold(disparities, faults.boxes.misfits, refuses_all)
        uses_odometry = bool(faults.stereo) or self._odometry.is_believed
        may_lack_sign = self._odometry.may_lack_sign(told) and (visual or self._is_starting)
        doubts_odometry = is_on and uses_odometry and bool(may_lack_sign or self._odometry.disagreements)
        return Verdict(
            self._classes.relabelled(disparities),
            RoadView() if stereo_fault else evidence.view,
            readings if uses_odometry else TimeBuffer(),
            visual,
            withheld,
            alternative_motion(visual, readings, stamp_ns) if uses_odometry and is_on else None,
            has_rig_changed or refuses_all or has_belief_changed,
            stereo_fault,
            _fault(stereo_fault, faults, offset) or (stamps.fault if stamps.is_step_wrong else ""),
            self._doubt(evidence, visual, bool(withheld)),
            stamps.is_step_wrong,
            doubts_odometry or stamps.is_recent,
        )

    @property
    def _is_starting(self) -> bool:
        return self._stamp_ns - self._started_ns < tuning.START_S * NS_PER_S

    def _follow_rig(self, rig: StereoRig, stamp_ns: int) -> bool:
        """Whether its optics or its place have changed. A turn of the mount is allowed for in the tracks."""
        earlier, self._rig = self._rig, rig
        if rig is earlier:
            return False
        if earlier is None or rig.optics != earlier.optics:
            self._started_ns = self._stamp_ns = stamp_ns
            if earlier:
                self._restart()
            return True
        places_m = (one.vehicle_from_camera.translation_m for one in (rig, earlier))
        return dist(*places_m) > tuning.MOUNT_STEP_M

    def _restart(self) -> None:
        self._scale, self._optics, self._odometry = ScaleCheck(), OpticsCheck(), OdometryCheck()
        self._boxes, self._matches, self._freeze = BoxCheck(), MatchCheck(), FreezeCheck()
        self._classes, self._faults = ClassCheck(), _Faults()
        self._are_sizes_sound, self._skipped_frames = False, 0
        self._findings.standing.clear()

    def _check(
        self,
        disparities: ObjectDisparities,
        offset: OffsetEstimate,
        visual: VisualOdometry | None,
        camera: CameraParameters,
        has_new_boxes: bool,
    ) -> _Faults:
        note = self._findings.note
        self._odometry.add(visual, self._readings.believed)
        if wrong_size := self._optics.fault(disparities.rig, disparities.road):
            note(WRONG_CALIBRATION, wrong_size, is_grave=True)
            return _Faults(f"{WRONG_CALIBRATION}: {wrong_size}", affects_monocular=True)
        note("few objects matched", self._matches.warning(disparities, NO_TEXTURE in offset.detail))
        self._skipped_frames += 1
        is_due = has_new_boxes and self._skipped_frames >= tuning.SOUND_FRAME_STRIDE
        if self._are_sizes_sound and not (is_due or self._odometry.disagreements):
            faults = _Faults()
        else:
            faults = self._check_sizes(disparities, offset, visual, camera)
        note(DISAGREEMENT, "" if faults.stereo else self._odometry.fault)
        return faults

    def _check_sizes(
        self,
        disparities: ObjectDisparities,
        offset: OffsetEstimate,
        visual: VisualOdometry | None,
        camera: CameraParameters,
    ) -> _Faults:
        rig, note = disparities.rig, self._findings.note
        own = visual.twist if visual else Odometry(0, nan, 0.0, 0.0)
        measured = sightings(disparities, offset, own.forward_m_s * rig.optical_axis.item(0))
        if not self._faults.stereo:
            self._classes.add(measured)
        seen = self._classes.credible(measured)
        # In a sharp turn we look across kerbs, at other ground than the road that we stand on.
        is_turning = abs(own.yaw_rate_rad_s) * tuning.SHARP_TURN_RADIUS_M > max(1.0, abs(own.forward_m_s))
        self._scale.add(None if is_turning else disparities.road, seen)
        scale = self._scale.verdict(_stated_height_m(rig, camera), self._odometry.speed_ratio)
        note(WRONG_CALIBRATION, scale.fault, is_grave=True)
        note("wrong mount", scale.mount_warning)
        if scale.fault:
            self._boxes, self._classes = BoxCheck(), ClassCheck()
        boxes = BoxVerdict() if scale.fault else self._boxes.judge(seen)
        note(MISFITS, boxes.detail, is_grave=boxes.refuses_all)
        note("wrong classes", self._classes.warning)
        is_sound = scale.is_confirmed and self._boxes.is_sound and not self._classes.has_new_label(measured)
        self._are_sizes_sound, self._skipped_frames = is_sound and boxes == BoxVerdict(), 0
        return _Faults(scale.fault and f"{WRONG_CALIBRATION}: {scale.fault}", boxes=boxes)

    def _doubt(self, evidence: FrameEvidence, visual: VisualOdometry | None, has_withheld: bool) -> str:
        if evidence.broken_box_count:
            self._dropped_ns = self._stamp_ns
            detail = f"{evidence.broken_box_count} had a negative size, were not finite or lay off the image"
            self._findings.note(DROPPED, f"{detail}; check how the detector gives its boxes")
            return f"{DROPPED}: {detail}"
        if abs(self._stamp_ns - self._dropped_ns) > tuning.FINDING_HOLD_S * NS_PER_S:
            self._findings.note(DROPPED, "")
        if evidence.boxes_age_s > tuning.MAX_BOXES_AGE_S:
            return (
                f"no boxes: the detector has answered for no image of the last {tuning.MAX_BOXES_AGE_S:g} s"
            )
        if not evidence.image_change:
            return f"{FROZEN}: the image is exactly the same as the one before"
        if has_withheld:
            return f"{MISFITS}: one that is not ranged may be in our path"
        if self._odometry.disagreements and not self._odometry.fault:
            return f"{DISAGREEMENT}: it is not yet known which of them is right"
        is_checked = visual and visual.twist.stamp_ns >= self._started_ns
        if not is_checked and self._is_starting:
            return "starting: the images have not yet shown how we move"
        return ""


def _fault(stereo_fault: str, faults: _Faults, offset: OffsetEstimate) -> str:
    if stereo_fault:
        return stereo_fault if stereo_fault == faults.stereo else f"stereo not trusted: {stereo_fault}"
    if faults.boxes.refuses_all:
        return f"{MISFITS}: {faults.boxes.detail}"
    return f"invalid: {offset.detail}" if offset.status is CalibrationStatus.INVALID else ""


def without_stereo(disparities: ObjectDisparities) -> ObjectDisparities:
    """The road and the obstacles are stereo's too."""
    boxes = (one.detection for one in disparities.objects if one.detection.label != OBSTACLE_LABEL)
    objects = tuple(ObjectDisparity(detection, MatchStatus.FAULTY_PAIR) for detection in boxes)
    return replace(disparities, objects=objects, road=None)


def _without_flows(disparities: ObjectDisparities) -> ObjectDisparities:
    objects = (one._replace(detection=replace(one.detection, flow=None)) for one in disparities.objects)
    return replace(disparities, objects=tuple(objects))


def _withhold(
    disparities: ObjectDisparities, misfits: Sequence[Detection], refuses_all: bool
) -> tuple[ObjectDisparities, tuple[Detection, ...]]:
    if not (misfits or refuses_all):
        return disparities, ()
    withheld = tuple(one.detection for one in disparities.objects if refuses_all or one.detection in misfits)
    kept = tuple(one for one in disparities.objects if one.detection not in withheld)
    return replace(disparities, objects=kept), withheld


def _stated_height_m(rig: StereoRig, camera: CameraParameters) -> float:
    """NaN for a mount that is only assumed."""
    place_m = rig.vehicle_from_camera.translation_m.tolist()
    is_assumed = place_m[2] == CameraParameters.z_m and place_m[0] == camera.x_m and camera.mount == "auto"
    return nan if is_assumed else place_m[2]
