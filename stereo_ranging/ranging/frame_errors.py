"""Those errors of a frame's disparities that no warp of its right image could have taken out."""

from dataclasses import replace
from math import exp, hypot
from typing import NamedTuple

import numpy as np

from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Box
from stereo_ranging.core.objects import MatchStatus, ObjectDisparities, ObjectDisparity
from stereo_ranging.core.offsets import BentPatch, Misalignment
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import Odometry
from stereo_ranging.ranging import tuning


class FrameErrors(NamedTuple):
    misalignment: Misalignment
    """What the warp has left, as the rig has moved since the frame before."""
    gap_s: float
    """How much later the right camera was exposed. It saw each object moved by its own image motion."""
    gap_sigma_s: float
    own_motion: Odometry | None
    bent_patches: tuple[BentPatch, ...] = ()
    warped_px: float = 0.0
    """What the warp has already added to every disparity."""

    def distant_px(self, rig: StereoRig) -> float:
        """What must still be added to a disparity on the optical axis for our turning alone."""
        return self.gap_s * self._turning_px_s(rig) - self.warped_px

    def _turning_px_s(self, rig: StereoRig) -> float:
        return rig.fx_px * self.own_motion.yaw_rate_rad_s if self.own_motion else 0.0

    def removed_from(self, disparities: ObjectDisparities) -> ObjectDisparities:
        if not (self.gap_s or self.warped_px or any(self.misalignment) or self.bent_patches):
            return disparities
        rig, road = disparities.rig, disparities.road
        return replace(
            disparities,
            objects=tuple(
                self._corrected(one, rig) if one.status is MatchStatus.MATCHED else one
                for one in disparities.objects
            ),
            road=road and replace(road, disparities_px=road.disparities_px + self.distant_px(rig)),
        )

    def _corrected(self, one: ObjectDisparity, rig: StereoRig) -> ObjectDisparity:
        box, disparity_px, profile = one.detection.box, one.best()[0], one.profile.copy()
        middle_px, face_px = (box.left + box.right) / 2, (one.face_left_px + one.face_right_px) / 2
        columns_px = np.append((middle_px, face_px), profile[0])
        row_px = box.bottom - box.height / 3
        u, v = (columns_px - disparity_px - rig.cx_px) / rig.fx_px, (row_px - rig.cy_px) / rig.fy_px
        bend_px = self._bend_px(box, row_px, rig)
        if bend_px > max(tuning.MAX_BENT_SHARE * disparity_px, 0):
            return ObjectDisparity(one.detection, MatchStatus.INCONSISTENT)
        *_, tilt, lean, bow = self.misalignment
        shifts_px, variance_px2 = rig.fx_px * (u * (tilt + bow * u) + lean * v) - self.warped_px, bend_px**2
        if self.gap_s:
            speeds_px_s, sigma_px_s = self._image_speeds_px_s(one, columns_px, rig)
            shifts_px += self.gap_s * speeds_px_s
            share = hypot(min(self.gap_sigma_s / abs(self.gap_s), 1.0), tuning.IMAGE_SPEED_SPREAD)
            variance_px2 += (self.gap_s * hypot(sigma_px_s, share * speeds_px_s.item(0))) ** 2
        profile[1] += shifts_px[2:]
        return one._replace(
            disparity_px=one.disparity_px + shifts_px.item(0),
            variance_px2=one.variance_px2 + variance_px2,
            face_disparity_px=one.face_disparity_px + shifts_px.item(1),
            face_variance_px2=one.face_variance_px2 + variance_px2,
            profile=profile,
        )

    def _bend_px(self, box: Box, row_px: float, rig: StereoRig) -> float:
        """How far the disparity may be bent. The direction is unknown, so it cannot be taken out."""

        def patch_error_px(patch: BentPatch) -> float:
            beside_px = max(box.left - patch.column_px, patch.column_px - box.right, 0.0)
            reaches = hypot(beside_px, patch.row_px - row_px) / (tuning.BEND_REACH_RAD * rig.fx_px)
            return tuning.BEND_GAIN * patch.bend_px * exp(-(reaches**2) / 2)

        return max(map(patch_error_px, self.bent_patches), default=0.0)

    def _image_speeds_px_s(
        self, one: ObjectDisparity, columns_px: Floats, rig: StereoRig
    ) -> tuple[Floats, float]:
        """To the right in the right image, for columns of the left one, and their sigma."""
        disparity_px, flow = one.best()[0], one.detection.flow
        if flow:
            # From the mean over the last frame to the speed now, which grows as the object comes nearer.
            moved_px = flow.shift_px + (1 - 1 / flow.scale) * (
                columns_px - disparity_px - flow.column_px - flow.shift_px
            )
            return moved_px * flow.scale / flow.duration_s, flow.shift_sigma_px / flow.duration_s
        # At its first sight it may stand, keep pace with us, or cross our way.
        u = (columns_px - disparity_px - rig.cx_px) / rig.fx_px
        px_per_m = disparity_px / rig.baseline_m
        speed_m_s = self.own_motion.forward_m_s if self.own_motion else tuning.UNKNOWN_SPEED_M_S
        (right_x, _, ahead_x), *_ = rig.pinhole.rotation.tolist()
        passing_px_s = (u * ahead_x - right_x) * speed_m_s * px_per_m
        turning_px_s = self._turning_px_s(rig) * (1 + u**2)
        unknown_px_s = 0.0 if self.own_motion else tuning.UNKNOWN_YAW_RATE_RAD_S * rig.fx_px
        return turning_px_s + passing_px_s / 2, hypot(
            passing_px_s.item(0) / 2, tuning.CROSSING_M_S * px_per_m, unknown_px_s
        )
