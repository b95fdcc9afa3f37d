"""Has radar ever agreed with stereo? If not, would it with its axes mirrored or turned?"""

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.objects import OBSTACLE_LABEL, MatchStatus, ObjectDisparities
from stereo_ranging.core.sensors import RadarScan
from stereo_ranging.core.time_buffer import TimeBuffer
from stereo_ranging.health import tuning
from stereo_ranging.health.optics import seems_for_another_size
from stereo_ranging.parameters import Parameters

_HEADING = "radar never agrees"
_OTHER_CLOCK = "radar comes, but no scan is stamped near the images; stamp both from one clock"
# What may have been done to its axes. Each is undone by this factor, after mirroring or not.
_AXIS_ERRORS = {
    "mirrored left and right": (True, 1, tuning.RADAR_TOLERANCE_M),
    "turned 90 degrees to the left": (False, -1j, tuning.TURNED_RADAR_TOLERANCE_M),
    "turned 90 degrees to the right": (False, 1j, tuning.TURNED_RADAR_TOLERANCE_M),
    "exchanged, x for y": (True, 1j, tuning.TURNED_RADAR_TOLERANCE_M),
    "turned by half a turn": (False, -1, tuning.TURNED_RADAR_TOLERANCE_M),
}


class RadarCheck:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.findings = Findings()
        self.reset()

    def reset(self) -> None:
        self._scans: TimeBuffer[RadarScan] = TimeBuffer()
        self._has_new_scan = False
        self._unused_frames = self._object_count = self._classed_count = self._classed_hits = 0
        self._hits = np.zeros((len(_AXIS_ERRORS), 2), int)
        """For each error: the objects with an echo only as the axes are given, and only with it undone."""
        self.findings.standing.clear()

    def add_radar(self, scan: RadarScan) -> None:
        self._scans.add(scan)
        self._has_new_scan = True

    def update(self, disparities: ObjectDisparities, offset_px: float) -> None:
        is_confirmed = self._classed_hits >= tuning.CONFIRMING_RADAR_HITS and not self.findings.standing
        if is_confirmed or not (self._has_new_scan and self.parameters.checks.enabled):
            return
        self._has_new_scan = False
        scan = self._scans.nearest(disparities.stamp_ns, self.parameters.calibration.radar_max_gap_s)
        self._unused_frames = 0 if scan else self._unused_frames + 1
        # A calibration for another image size has its own check, and puts every object beside its echo.
        if scan and not seems_for_another_size(disparities.rig, disparities.road):
            self._count_hits(disparities, offset_px, scan)
        self.findings.note(
            _HEADING, _OTHER_CLOCK if self._unused_frames >= tuning.UNUSED_FRAMES else self._fault()
        )

    def _count_hits(self, disparities: ObjectDisparities, offset_px: float, scan: RadarScan) -> None:
        rig = disparities.rig
        rows = [
            (box.left, box.right, disparity_px, one.detection.label != OBSTACLE_LABEL)
            for one in disparities.objects[: tuning.MAX_BOXES_LOOKED_AT]
            if one.status is MatchStatus.MATCHED
            and (box := one.detection.box)
            and (disparity_px := one.best()[0] + offset_px)
            > rig.focal_baseline_px_m / tuning.RADAR_MAX_DEPTH_M
        ]
        if not rows:
            return
        left_px, right_px, disparities_px, has_class = np.array(rows).T[:, :, None]
        depths_m = rig.focal_baseline_px_m / disparities_px
        left_m, right_m = ((rig.cx_px - side_px) / rig.fx_px * depths_m for side_px in (left_px, right_px))
        # Complex numbers, forward and left of the camera.
        targets_m = (scan.positions_m[:, :2] - rig.camera_position_m) @ (1, 1j) / (rig.optical_axis @ (1, 1j))

        def has_echo(places_m: Floats, tolerance_m: float) -> Floats:
            in_range = (
                abs(places_m.real - depths_m)
                < tuning.RADAR_RANGE_M + tolerance_m + tuning.RADAR_RANGE_SHARE * depths_m
            )
            return (
                in_range & (places_m.imag < left_m + tolerance_m) & (places_m.imag > right_m - tolerance_m)
            ).any(axis=1)

        self._object_count += len(rows)
        for hits, (is_mirrored, factor, tolerance_m) in zip(self._hits, _AXIS_ERRORS.values(), strict=True):
            undone_m = factor * (targets_m.conj() if is_mirrored else targets_m)
            as_given, undone = has_echo(targets_m, tolerance_m), has_echo(undone_m, tolerance_m)
            hits += (as_given & ~undone).sum(), (undone & ~as_given).sum()
        # A radar that looks elsewhere has no say about what the camera sees.
        if (targets_m.real > abs(targets_m.imag)).any():
            self._classed_count += int(has_class.sum())
            self._classed_hits += int(has_echo(targets_m, tuning.RADAR_TOLERANCE_M) @ has_class[:, 0])

    def _fault(self) -> str:
        given, undone = self._hits.T
        is_enough = undone >= max(
            tuning.MIN_AXIS_ERROR_HITS, tuning.AXIS_ERROR_HIT_SHARE * self._object_count
        )
        gains = is_enough * (undone - tuning.AXIS_ERROR_ODDS * given)
        if gains[best := int(gains.argmax())] > 0:
            error = list(_AXIS_ERRORS)[best]
            return (
                f"{undone[best]} of {self._object_count} objects lack an echo that they would have if the "
                f"radar's axes were not {error}; mend its transform, or have its driver give x ahead and "
                f"y left{'; or else the images are mirrored' * error.startswith('mirrored')}"
            )
        count, hits = self._classed_count, self._classed_hits
        if count >= tuning.MIN_RADAR_OBJECTS and hits < tuning.MIN_RADAR_HIT_SHARE * count:
            return (
                f"{hits} of {count} objects that stereo has ranged have an echo; check the radar's mount, "
                "axes and units, and the cameras' baseline"
            )
        return ""
