"""Asks all the questions of one frame, and says what may still be trusted."""

from dataclasses import replace
from math import nan
from typing import NamedTuple

from stereo_ranging.calibration.estimates import NO_TEXTURE
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.objects import OBSTACLE_LABEL, MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate, VisualOdometry
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.health import tuning
from stereo_ranging.health.boxes import BoxCheck, MatchCheck
from stereo_ranging.health.odometry import OdometryCheck
from stereo_ranging.health.optics import OpticsCheck
from stereo_ranging.health.scale import ScaleCheck
from stereo_ranging.health.sightings import sightings
from stereo_ranging.health.verdict import Verdict
from stereo_ranging.parameters import Parameters
from stereo_ranging.parameters.inputs import CameraParameters

WRONG_CALIBRATION = "wrong calibration"
_OFF_TIME = "odometry comes, but none is stamped near the images; stamp both from one clock"


class Trust(NamedTuple):
    stereo_fault: str = ""
    """Why stereo's distances and speeds are wrong, although it matches."""
    ranges: bool = True
    """False where monocular ranges would be wrong too."""
    odometry: bool = True


class InputCheck:
    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self._readings: TimeBuffer[Odometry] = TimeBuffer(tuning.ODOMETRY_BUFFER_S)
        self._rig_optics: dict[str, float] = {}
        self._had_wrong_stereo = False
        self._restart()

    def add_odometry(self, odometry: Odometry) -> None:
        if odometry.is_finite:
            self._readings.add(odometry)

    def judge(
        self,
        disparities: ObjectDisparities,
        offset: OffsetEstimate,
        visual: VisualOdometry | None,
        parameters: Parameters,
    ) -> Verdict:
        """Takes the raw disparities, so that a fault is seen to end. A faulty pair tells nothing."""
        is_new_rig, self._rig_optics = disparities.rig.optics != self._rig_optics, disparities.rig.optics
        if is_new_rig or not parameters.checks.enabled:
            self._restart()
        if parameters.checks.enabled and not disparities.pair_fault:
            self._odometry.add(visual, self._readings, parameters.tracking.odometry_timeout_s)
            self._note_clock(disparities.stamp_ns, self._readings, parameters.tracking.odometry_timeout_s)
            self._trust = self._judge(disparities, offset, parameters)
        trust = self._trust
        had_wrong_stereo, self._had_wrong_stereo = self._had_wrong_stereo, bool(trust.stereo_fault)
        stereo_fault = disparities.pair_fault or trust.stereo_fault
        return Verdict(
            without_stereo(disparities) if trust.stereo_fault else disparities,
            self._readings if trust.odometry else TimeBuffer(),
            None if trust.stereo_fault else visual,
            stereo_fault,
            trust.ranges,
            is_new_rig or not trust.ranges or had_wrong_stereo != self._had_wrong_stereo,
            trust.ranges and not stereo_fault and offset.status is not CalibrationStatus.INVALID,
        )

    def _restart(self) -> None:
        self._scale, self._optics, self._odometry = ScaleCheck(), OpticsCheck(), OdometryCheck()
        self._boxes, self._matches = BoxCheck(), MatchCheck()
        self._unused_frames = 0
        self._newest: Odometry | None = None
        self._trust = Trust()
        self.findings.standing.clear()

    def _judge(self, disparities: ObjectDisparities, offset: OffsetEstimate, parameters: Parameters) -> Trust:
        rig, road, note = disparities.rig, disparities.road, self.findings.note
        if wrong_size := self._optics.fault(rig, road):
            note(WRONG_CALIBRATION, wrong_size, is_grave=True)
            return Trust(f"{WRONG_CALIBRATION}: {wrong_size}", ranges=False)
        seen = sightings(disparities, offset)
        self._scale.add(road, seen)
        scale = self._scale.verdict(_stated_height_m(rig, parameters.camera), self._odometry.speed_ratio)
        note(WRONG_CALIBRATION, scale.fault, is_grave=True)
        note("wrong mount", scale.mount_warning)
        note("few objects matched", self._matches.warning(disparities, NO_TEXTURE in offset.detail))
        if scale.fault:
            self._boxes = BoxCheck()
        else:
            self._boxes.add(road, seen)
        odometry_fault = "" if scale.fault else self._odometry.fault
        note("boxes do not fit", self._boxes.fault, is_grave=True)
        note("odometry and images disagree", odometry_fault)
        stereo_fault = scale.fault and f"{WRONG_CALIBRATION}: {scale.fault}"
        return Trust(stereo_fault, not (self._boxes.fault or self._boxes.is_in_doubt), not odometry_fault)

    def _note_clock(self, stamp_ns: int, odometry: TimeBuffer[Odometry], timeout_s: float) -> None:
        """Odometry that has stopped is silent, not off time: its newest stamp stands still."""
        newest = odometry.newest
        is_unused = newest is not None and odometry.nearest(stamp_ns, timeout_s) is None
        if not is_unused:
            self._unused_frames = 0
        elif newest is not self._newest:
            self._unused_frames += 1
        self._newest = newest
        self.findings.note("stamps do not meet", _OFF_TIME * (self._unused_frames >= tuning.UNUSED_FRAMES))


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
