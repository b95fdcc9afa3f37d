"""One camera's calibration, and the rig that two of them make."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from stereo_ranging.conversions.rectifier import Rectifier
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.limits import check_image_size
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.errors import InputError

_PLAUSIBLE_BASELINE_M = (0.01, 5.0)
_MAX_FOCAL_MISMATCH = 1e-4
_MAX_ROW_MISMATCH_PX = 1.0
_ROTATION_TOLERANCE = 1e-2
_FISHEYE_MODELS = ("equidistant", "fisheye")
_PINHOLE_MODELS = ("plumb_bob", "rational_polynomial", "radtan", "")
_PINHOLE_COEFFICIENTS = 14
_FISHEYE_COEFFICIENTS = 4


@dataclass(frozen=True, eq=False)
class CameraModel:
    """What `sensor_msgs/CameraInfo` says, for the image as it is delivered: binned and cropped."""

    size_px: tuple[int, int]
    projection: Floats
    """P, 3x4."""
    intrinsics: Floats
    """K, 3x3, of the raw image."""
    rotation: Floats
    """R, 3x3, from the raw camera to the rectified one."""
    distortion: Floats
    distortion_model: str = "plumb_bob"

    @classmethod
    def rectified(cls, size_px: tuple[int, int], projection: Floats) -> CameraModel:
        return cls(size_px, projection, projection[:, :3], np.eye(3), np.zeros(0))

    @classmethod
    def from_camera_info(cls, info: Any) -> CameraModel:
        """From ROS 2's message, or from ROS 1's, whose matrices have capital names."""
        p, k, r, d = (
            np.array(getattr(info, name if hasattr(info, "p") else name.upper())) for name in "pkrd"
        )
        full = cls(
            (info.width, info.height),
            p.reshape(3, 4),
            k.reshape(3, 3),
            r.reshape(3, 3),
            d,
            info.distortion_model,
        )
        roi = info.roi
        return full.delivered(
            (info.binning_x, info.binning_y), (roi.x_offset, roi.y_offset, roi.width, roi.height)
        )

    def delivered(self, binning: tuple[int, int], roi_px: tuple[int, int, int, int]) -> CameraModel:
        """After cropping to x, y, width and height, then binning. Zeros mean neither, as in ROS."""
        across, down = max(binning[0], 1), max(binning[1], 1)
        left, top, width, height = roi_px
        # Pixel centres move as the pixels grow, hence the halves.
        from_full = np.array(
            [[1 / across, 0, (0.5 - left) / across - 0.5], [0, 1 / down, (0.5 - top) / down - 0.5], [0, 0, 1]]
        )
        return replace(
            self,
            size_px=((width or self.size_px[0]) // across, (height or self.size_px[1]) // down),
            projection=_with_last_row(from_full, self.projection),
            intrinsics=_with_last_row(from_full, self.intrinsics),
        )

    def equals(self, other: CameraModel) -> bool:
        return all(np.array_equal(mine, vars(other)[name]) for name, mine in vars(self).items())

    @property
    def needs_rectifying(self) -> bool:
        """Whether a raw image differs from a rectified one. Some drivers leave K and R zero."""
        is_turned = self.rotation.any() and not np.allclose(self.rotation, np.eye(3), rtol=0, atol=1e-9)
        is_rescaled = self.intrinsics[0, 0] != 0 and not np.allclose(self.intrinsics, self.projection[:, :3])
        return bool(is_turned or is_rescaled or self.distortion.any() or self._is_fisheye)

    @property
    def _is_fisheye(self) -> bool:
        return self.distortion_model in _FISHEYE_MODELS

    def rectifier(self) -> Rectifier:
        rotation = self.rotation if self.rotation.any() else np.eye(3)
        self._check_lens(rotation)
        lens, count = (
            (cv2.fisheye, _FISHEYE_COEFFICIENTS) if self._is_fisheye else (cv2, _PINHOLE_COEFFICIENTS)
        )
        if self.distortion[count:].any():
            raise InputError(f"{len(self.distortion)} coefficients are too many for {self.distortion_model}")
        distortion = np.pad(self.distortion.astype(float), (0, count))[:count]
        columns, rows = lens.initUndistortRectifyMap(
            self.intrinsics, distortion, rotation, self.projection[:, :3], self.size_px, cv2.CV_32FC1
        )
        return Rectifier(columns, rows)

    def _check_lens(self, rotation: Floats) -> None:
        if self.distortion_model not in _PINHOLE_MODELS + _FISHEYE_MODELS:
            raise InputError(
                f"the distortion model {self.distortion_model!r} is none of plumb_bob, rational_polynomial "
                "and equidistant; rectify the images first and set camera.images to rectified"
            )
        is_finite = np.isfinite(self.intrinsics).all() and np.isfinite(self.distortion).all()
        is_rotation = np.allclose(rotation @ rotation.T, np.eye(3), atol=_ROTATION_TOLERANCE)
        if not (is_finite and is_rotation and self.intrinsics[0, 0] > 0 and self.intrinsics[1, 1] > 0):
            raise InputError(
                "raw images cannot be rectified, as K, D or R is not valid; calibrate the cameras"
            )


def _with_last_row(pixel_map: Floats, matrix: Floats) -> Floats:
    """Maps a camera matrix to other pixels. Hand-filled ones often lack the 1 that this relies on."""
    complete = matrix.astype(float)
    complete[2, :3] = (0, 0, 1)
    return pixel_map @ complete


def stereo_rig(
    left: CameraModel,
    right: CameraModel,
    vehicle_from_camera: Transform,
    baseline_override_m: float = 0.0,
    camera_frame_id: str = StereoRig.camera_frame_id,
) -> StereoRig:
    check_cameras(left, right)
    (fx, _, cx), (_, fy, cy) = left.projection[:2, :3].tolist()
    baseline_m = _stated_baseline_m(baseline_override_m) if baseline_override_m else _baseline_m(left, right)
    return StereoRig(
        *left.size_px,
        fx,
        fy,
        cx,
        cy,
        float(right.projection[0, 2]),
        baseline_m,
        vehicle_from_camera,
        camera_frame_id,
    )


def check_cameras(left: CameraModel, right: CameraModel) -> None:
    """Refuses calibrations that do not describe one rectified pair."""
    for side, camera in (("left", left), ("right", right)):
        if not (np.isfinite(camera.projection).all() and (camera.projection.diagonal()[:2] > 0).all()):
            raise InputError(
                f"the {side} camera is not calibrated: its projection matrix P (camera_info) is zero or not "
                "valid; calibrate the pair and give the driver the result"
            )
        check_image_size(*camera.size_px)
    if left.size_px != right.size_px:
        raise InputError(
            f"the left camera is calibrated for {size_text(left.size_px)} and the right for "
            f"{size_text(right.size_px)}; they must be equal"
        )
    first, second = left.projection, right.projection
    same_focal = np.allclose(first.diagonal()[:2], second.diagonal()[:2], rtol=_MAX_FOCAL_MISMATCH)
    if not same_focal or abs(first[1, 2] - second[1, 2]) > _MAX_ROW_MISMATCH_PX:
        raise InputError(
            "the projection matrices are not those of a rectified pair: fx, fy and cy are "
            "{:g}, {:g}, {:g} on the left and {:g}, {:g}, {:g} on the right; ".format(
                *first[(0, 1, 1), (0, 1, 2)], *second[(0, 1, 1), (0, 1, 2)]
            )
            + "calibrate the two cameras together, as a stereo pair"
        )


def size_text(size_px: tuple[int, int]) -> str:
    return f"{size_px[0]}x{size_px[1]}"


def _stated_baseline_m(baseline_m: float) -> float:
    shortest_m, longest_m = _PLAUSIBLE_BASELINE_M
    if not shortest_m <= baseline_m <= longest_m:
        raise InputError(
            f"camera.baseline_m is {baseline_m:g}, outside {shortest_m:g} to {longest_m:g} m; it is in metres"
        )
    return baseline_m


def _baseline_m(left: CameraModel, right: CameraModel) -> float:
    """Both P[3] count: either camera may stand off the calibration's origin."""
    baseline_m = float((left.projection[0, 3] - right.projection[0, 3]) / left.projection[0, 0])
    shortest_m, longest_m = _PLAUSIBLE_BASELINE_M
    if shortest_m <= baseline_m <= longest_m:
        return baseline_m
    if baseline_m == 0:
        slip = "the cameras were calibrated one by one, or one calibration serves both"
    elif baseline_m < 0:
        slip = "left and right are swapped, or P[3] has lost its minus sign"
    elif baseline_m > longest_m:
        slip = "its translation (T, or P[3]) is probably in millimetres, not metres"
    else:
        slip = "P[3] was probably not multiplied by fx"
    raise InputError(
        f"the calibration gives a baseline of {baseline_m:.3g} m: {slip}; the right camera's P[3] must be "
        "-fx times the baseline in metres, or set camera.baseline_m"
    )
