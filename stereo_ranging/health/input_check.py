"""Asks all the questions of one frame, and gives the verdict."""

from dataclasses import replace
from math import nan
from typing import NamedTuple

from stereo_ranging.calibration.estimates import NO_TEXTURE
from stereo_ranging.core.evidence import FrameEvidence
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.objects import OBSTACLE_LABEL, MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate, VisualOdometry
from stereo_ranging.core.planning import RoadView
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import NS_PER_S, Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.health import tuning
from stereo_ranging.health.boxes import BoxCheck, BoxVerdict, MatchCheck
from stereo_ranging.health.freeze import FreezeCheck
from stereo_ranging.health.odometry import DISAGREEMENT, OdometryCheck, OdometryReadings, rival_motion
from stereo_ranging.health.optics import OpticsCheck
from stereo_ranging.health.scale import ScaleCheck
from stereo_ranging.health.sightings import sightings
from stereo_ranging.health.verdict import Verdict
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.inputs import CameraParameters

WRONG_CALIBRATION, FROZEN = "wrong calibration", "cameras frozen"
MISFITS, DROPPED = "boxes do not fit", "boxes dropped"


class _Faults(NamedTuple):
    stereo: str = ""
    """Why stereo's distances and speeds are wrong, although it matches."""
    spoils_all: bool = False
    """Monocular ranges would be wrong too."""
    boxes: BoxVerdict = BoxVerdict()


class InputCheck:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._readings = OdometryReadings(findings)
        self._rig_optics: dict[str, float] = {}
        self._stamp_ns = self._started_ns = self._dropped_ns = 0
        self._had_wrong_stereo = self._is_used = False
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
        stamp_ns, readings = disparities.stamp_ns, self._readings.believed
        is_new_rig, self._rig_optics = disparities.rig.optics != self._rig_optics, disparities.rig.optics
        if is_new_rig or stamp_ns < self._stamp_ns:
            self._started_ns = self._stamp_ns = stamp_ns
        elapsed_s, self._stamp_ns = (stamp_ns - self._stamp_ns) / NS_PER_S, stamp_ns
        if (is_new_rig and self._is_used) or not parameters.checks.enabled:
            self._restart()
        if parameters.checks.enabled and not disparities.pair_fault:
            self._readings.check_clock(stamp_ns, parameters.tracking.odometry_timeout_s)
            told = readings.nearest(stamp_ns, parameters.tracking.odometry_timeout_s)
            frozen = self._freeze.fault(
                evidence.image_change, elapsed_s, told, visual.twist if visual else None
            )
            self._findings.note(FROZEN, frozen, is_grave=True)
            self._faults = (
                _Faults(f"{FROZEN}: {frozen}", True)
                if frozen
                else self._check(disparities, offset, visual, parameters)
            )
        faults, self._is_used = self._faults, True
        had_wrong_stereo, self._had_wrong_stereo = self._had_wrong_stereo, bool(faults.stereo)
        stereo_fault, refuses_all = (
            disparities.pair_fault or faults.stereo,
            faults.spoils_all or faults.boxes.refuses_all,
        )
        disparities, visual = (without_stereo(disparities), None) if faults.stereo else (disparities, visual)
        withheld = tuple(
            one.detection
            for one in disparities.objects
            if refuses_all or one.detection in faults.boxes.misfits
        )
        if withheld:
            disparities = replace(
                disparities,
                objects=tuple(one for one in disparities.objects if one.detection not in withheld),
            )
        uses_odometry = bool(faults.stereo) or self._odometry.is_believed
        return Verdict(
            disparities,
            RoadView() if stereo_fault else evidence.view,
            readings if uses_odometry else TimeBuffer(),
            visual,
            withheld,
            rival_motion(visual, readings, stamp_ns) if uses_odometry and parameters.checks.enabled else None,
            is_new_rig or refuses_all or had_wrong_stereo != self._had_wrong_stereo,
            stereo_fault,
            _fault(stereo_fault, faults, offset),
            self._doubt(evidence, visual, bool(withheld)),
        )

    def _restart(self) -> None:
        self._scale, self._optics, self._odometry = ScaleCheck(), OpticsCheck(), OdometryCheck()
        self._boxes, self._matches, self._freeze = BoxCheck(), MatchCheck(), FreezeCheck()
        self._faults, self._is_used = _Faults(), False
        self._findings.standing.clear()

    def _check(
        self,
        disparities: ObjectDisparities,
        offset: OffsetEstimate,
        visual: VisualOdometry | None,
        parameters: Parameters,
    ) -> _Faults:
        rig, road, note = disparities.rig, disparities.road, self._findings.note
        self._odometry.add(visual, self._readings.believed)
        if wrong_size := self._optics.fault(rig, road):
            note(WRONG_CALIBRATION, wrong_size, is_grave=True)
            return _Faults(f"{WRONG_CALIBRATION}: {wrong_size}", spoils_all=True)
        seen = sightings(disparities, offset)
        # In a sharp turn we look across kerbs, at other ground than the road that we stand on.
        own = visual.twist if visual else Odometry(0, 0.0, 0.0, 0.0)
        is_turning = abs(own.yaw_rate_rad_s) * tuning.SHARP_TURN_RADIUS_M > max(abs(own.forward_m_s), 1.0)
        self._scale.add(None if is_turning else road, seen)
        scale = self._scale.verdict(_stated_height_m(rig, parameters.camera), self._odometry.speed_ratio)
        note(WRONG_CALIBRATION, scale.fault, is_grave=True)
        note("wrong mount", scale.mount_warning)
        note("few objects matched", self._matches.warning(disparities, NO_TEXTURE in offset.detail))
        if scale.fault:
            self._boxes = BoxCheck()
        boxes = BoxVerdict() if scale.fault else self._boxes.judge(road, seen)
        note(MISFITS, boxes.detail, is_grave=boxes.refuses_all)
        note(DISAGREEMENT, "" if scale.fault else self._odometry.fault)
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
        if not is_checked and self._stamp_ns - self._started_ns < tuning.START_S * NS_PER_S:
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


def _stated_height_m(rig: StereoRig, camera: CameraParameters) -> float:
    """NaN for a mount that is only assumed."""
    place_m = rig.vehicle_from_camera.translation_m.tolist()
    is_assumed = place_m[2] == CameraParameters.z_m and place_m[0] == camera.x_m and camera.mount == "auto"
    return nan if is_assumed else place_m[2]
