"""One camera's calibration, and the rig that two of them make."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from stereo_ranging.conversions.rectifier import Rectifier
from stereo_ranging.conversions.transposed import is_transposed, untransposed, untransposed_projection
from stereo_ranging.core.arrays import Floats
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.limits import check_image_size
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.errors import InputError

_PLAUSIBLE_BASELINE_M = (0.01, 5.0)
_MAX_FOCAL_MISMATCH = 1e-4
_MAX_ROW_MISMATCH_PX = 1.0
_ROTATION_TOLERANCE = 1e-2
PINHOLE, FISHEYE = "plumb_bob", "equidistant"
_OTHER_MODEL_NAMES = {
    **dict.fromkeys(("rational_polynomial", "radtan", "radial_tangential", "brown_conrady", "none"), PINHOLE),
    **dict.fromkeys(("fisheye", "equi", "kannala_brandt", "kannala_brandt4"), FISHEYE),
}
_PINHOLE_COEFFICIENTS = 14
FISHEYE_COEFFICIENTS = 4
_UNDISTORTION_STEPS = (cv2.TERM_CRITERIA_COUNT, 30, 0.0)
# OpenCV 4 takes a number of steps only under this name, and OpenCV 5 only under the other.
_undistort_pinhole_points = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)


def usual_model_name(name: object) -> str:
    """PINHOLE or FISHEYE for any spelling of their names. An unknown or empty name stays so."""
    plain = re.sub(r"[\s-]+", "_", str(name or "").strip().lower())
    return _OTHER_MODEL_NAMES.get(plain, plain)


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
    distortion_model: str = PINHOLE
    """Empty where the calibration names none."""
    was_transposed: bool = False
    """K or P was written transposed, so the calibration's rotation may be too."""
    rotation_if_transposed: Floats | None = None
    """What R is if the calibration's rotation was written transposed. None where that is ruled out."""

    @classmethod
    def as_written(
        cls,
        size_px: tuple[int, int],
        projection: Floats,
        intrinsics: Floats,
        rotation: Floats,
        distortion: Floats,
        distortion_model: str,
    ) -> CameraModel:
        """From the numbers of P, K and R in the order in which a file or a message has them."""
        written_p, written_k = projection.reshape(3, 4), intrinsics.reshape(3, 3)
        projection, intrinsics = untransposed_projection(written_p), untransposed(written_k)
        was_transposed = is_transposed(written_k) or not np.array_equal(written_p, projection)
        rotation = rotation.reshape(3, 3)
        return cls(
            size_px,
            projection,
            intrinsics,
            rotation,
            distortion,
            usual_model_name(distortion_model),
            was_transposed,
            rotation.T.copy() if was_transposed else None,
        )

    @classmethod
    def rectified(cls, size_px: tuple[int, int], projection: Floats) -> CameraModel:
        return cls(size_px, projection, projection[:, :3], np.eye(3), np.zeros(0))

    @classmethod
    def from_camera_info(cls, info: Any) -> CameraModel:
        """From ROS 2's message, or from ROS 1's, whose matrices have capital names."""
        projection, intrinsics, rotation, distortion = (
            np.array(getattr(info, name if hasattr(info, "p") else name.upper())) for name in "pkrd"
        )
        size_px = info.width, info.height
        full = cls.as_written(size_px, projection, intrinsics, rotation, distortion, info.distortion_model)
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
            projection=_in_other_pixels(from_full, self.projection),
            intrinsics=_in_other_pixels(from_full, self.intrinsics),
        )

    def equals(self, other: CameraModel) -> bool:
        return all(np.array_equal(mine, vars(other)[name]) for name, mine in vars(self).items())

    @property
    def fx_px(self) -> float:
        return float(self.projection[0, 0])

    @property
    def fy_px(self) -> float:
        return float(self.projection[1, 1])

    @property
    def cx_px(self) -> float:
        return float(self.projection[0, 2])

    @property
    def cy_px(self) -> float:
        return float(self.projection[1, 2])

    @property
    def tx_px_m(self) -> float:
        """P[3]: -fx times how far the camera stands to the right of the calibration's origin."""
        return float(self.projection[0, 3])

    @property
    def needs_rectifying(self) -> bool:
        """Whether a raw image differs from a rectified one. Some drivers leave K and R zero."""
        is_turned = self.rotation.any() and not np.allclose(self.rotation, np.eye(3), rtol=0, atol=1e-9)
        is_rescaled = self.intrinsics[0, 0] != 0 and not np.allclose(self.intrinsics, self.projection[:, :3])
        return bool(is_turned or is_rescaled or self.distortion.any() or self._is_fisheye)

    @property
    def _is_fisheye(self) -> bool:
        return self.distortion_model == FISHEYE

    def rectifier(self) -> Rectifier:
        lens = cv2.fisheye if self._is_fisheye else cv2
        columns, rows = lens.initUndistortRectifyMap(*self._opencv_lens(), self.size_px, cv2.CV_32FC1)
        return Rectifier(columns, rows)

    def rectified_rows_px(self, raw_px: Floats) -> Floats:
        """The rows on which these points of the raw image lie once it is rectified."""
        intrinsics, distortion, rotation, rectified = self._opencv_lens()
        given = raw_px.astype(float).reshape(-1, 1, 2), intrinsics, distortion
        if self._is_fisheye:
            points_px = cv2.fisheye.undistortPoints(*given, R=rotation, P=rectified)
        else:
            points_px = _undistort_pinhole_points(
                *given, R=rotation, P=rectified, criteria=_UNDISTORTION_STEPS
            )
        _, rows_px = points_px.reshape(-1, 2).T
        return np.asarray(rows_px)

    def _opencv_lens(self) -> tuple[Floats, Floats, Floats, Floats]:
        """K, D, R and the rectified camera's matrix, checked, as OpenCV takes them."""
        rotation = self.rotation if self.rotation.any() else np.eye(3)
        self._check_lens(rotation)
        count = FISHEYE_COEFFICIENTS if self._is_fisheye else _PINHOLE_COEFFICIENTS
        if self.distortion[count:].any():
            raise InputError(f"{len(self.distortion)} coefficients are too many for {self.distortion_model}")
        distortion = np.pad(self.distortion.astype(float), (0, count))[:count]
        return self.intrinsics, distortion, rotation, self.projection[:, :3].copy()

    def _check_lens(self, rotation: Floats) -> None:
        if self.distortion_model not in (PINHOLE, FISHEYE, ""):
            raise InputError(
                f"the distortion model {self.distortion_model!r} is none of plumb_bob, rational_polynomial "
                "and equidistant; rectify the images first and set camera.images to rectified"
            )
        is_finite = np.isfinite(self.intrinsics).all() and np.isfinite(self.distortion).all()
        raw_fx, raw_fy, _ = self.intrinsics.diagonal()
        if not (is_finite and is_rotation(rotation) and raw_fx > 0 and raw_fy > 0):
            raise InputError(
                "raw images cannot be rectified, as K, D or R is not valid; calibrate the cameras"
            )


def is_rotation(matrix: Floats) -> bool:
    return np.allclose(matrix @ matrix.T, np.eye(3), atol=_ROTATION_TOLERANCE)


def _in_other_pixels(pixel_map: Floats, matrix: Floats) -> Floats:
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
    baseline_m = _stated_baseline_m(baseline_override_m) if baseline_override_m else _baseline_m(left, right)
    return StereoRig(
        *left.size_px,
        left.fx_px,
        left.fy_px,
        left.cx_px,
        left.cy_px,
        right.cx_px,
        baseline_m,
        vehicle_from_camera,
        camera_frame_id,
    )


def check_cameras(left: CameraModel, right: CameraModel) -> None:
    """Refuses calibrations that do not describe one rectified pair."""
    for side, camera in (("left", left), ("right", right)):
        if not (np.isfinite(camera.projection).all() and camera.fx_px > 0 and camera.fy_px > 0):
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
    same_focal = np.allclose((left.fx_px, left.fy_px), (right.fx_px, right.fy_px), rtol=_MAX_FOCAL_MISMATCH)
    if not same_focal or abs(left.cy_px - right.cy_px) > _MAX_ROW_MISMATCH_PX:
        on_left, on_right = (f"{each.fx_px:g}, {each.fy_px:g}, {each.cy_px:g}" for each in (left, right))
        raise InputError(
            f"the projection matrices are not those of a rectified pair: fx, fy and cy are {on_left} on the "
            f"left and {on_right} on the right; calibrate the two cameras together, as a stereo pair"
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
    baseline_m = (left.tx_px_m - right.tx_px_m) / left.fx_px
    shortest_m, longest_m = _PLAUSIBLE_BASELINE_M
    if shortest_m <= baseline_m <= longest_m:
        return baseline_m
    if baseline_m == 0:
        cause = "the cameras were calibrated one by one, or one calibration serves both"
    elif baseline_m < 0:
        cause = "left and right are swapped, or P[3] has lost its minus sign"
    elif baseline_m > longest_m:
        cause = "its translation (T, or P[3]) is probably in millimetres, not metres"
    else:
        cause = "P[3] was probably not multiplied by fx"
    raise InputError(
        f"the calibration gives a baseline of {baseline_m:.3g} m: {cause}; the right camera's P[3] must be "
        "-fx times the baseline in metres, or set camera.baseline_m"
    )
