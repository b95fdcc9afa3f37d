"""Two images and their calibration, as a stereo pair. Files, bags and nodes all come through here."""

from __future__ import annotations

import logging

import cv2

from stereo_ranging.conversions.camera_model import CameraModel, size_text
from stereo_ranging.conversions.lens_readings import Reading, ambiguity, best_readings, readings_of
from stereo_ranging.conversions.mislabelled import mislabelling, relabelled
from stereo_ranging.conversions.pixels import BitDepth, Pixels
from stereo_ranging.conversions.rectifier import Rectifier
from stereo_ranging.conversions.row_evidence import fine_matches, is_rectified_already
from stereo_ranging.conversions.upright import is_upside_down, upright_pair
from stereo_ranging.core.arrays import Image
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.errors import InputError
from stereo_ranging.parameters.inputs import CameraParameters

_LABEL_CHECK_PAIRS = 10
_REREAD, _RECTIFIED_TWICE = "calibration read otherwise", "rectified twice"
_log = logging.getLogger(__name__)


class StereoCamera:
    """Takes images as rectified until it is told to expect raw ones."""

    def __init__(self, parameters: CameraParameters) -> None:
        self._bit_depth = BitDepth(parameters.bit_depth)
        self._may_be_rectified = parameters.images == "auto"
        self._rectifiers: tuple[Rectifier | None, ...] = (None, None)
        self._readings: list[Reading] = []
        """Those among which the images have yet to choose."""
        self._checks_if_rectified = self._fits_only_raw = False
        self._pair_count = 0
        self._checked_layout = self._mislabelling = ""
        self.findings = Findings()

    @property
    def rectifies(self) -> bool:
        return any(self._rectifiers)

    def expect_rectified_images(self) -> None:
        self._rectifiers, self._readings, self._checks_if_rectified = (None, None), [], False
        for heading in (_REREAD, _RECTIFIED_TWICE):
            self.findings.note(heading, "")

    def expect_raw_images(self, left: CameraModel, right: CameraModel, fits_only_raw: bool = False) -> None:
        """With `fits_only_raw`, the calibration says nothing of images that another program has rectified."""
        rectifiers, readings = _rectifiers_of(left, right), readings_of(left, right)
        self.expect_rectified_images()
        self._rectifiers, self._fits_only_raw = rectifiers, fits_only_raw
        self._readings = readings if len(readings) > 1 else []
        self._checks_if_rectified = self.rectifies and self._may_be_rectified

    def pair(
        self, stamp_ns: int, rig: StereoRig, left: Pixels, right: Pixels, colour: bool, stamp_gap_ns: int = 0
    ) -> StereoPair:
        """With `colour`, the left grey image is exactly the grey of the colour one."""
        _check_size("left", left, rig)
        _check_size("right", right, rig)
        left, right = self._as_encoded(*self._bit_depth.reduced([left, right]))
        if self._readings or self._checks_if_rectified:
            self._check_calibration(left.grey(), right.grey())
        left_rectifier, right_rectifier = self._rectifiers
        is_turned = is_upside_down(rig)
        left_grey, left_colour = self._grey_and_colour(left, left_rectifier, colour and not is_turned)
        right_grey, right_colour = self._grey_and_colour(right, right_rectifier, colour and is_turned)
        if is_turned:
            return upright_pair(StereoPair(stamp_ns, rig, left_grey, right_grey, right_colour, stamp_gap_ns))
        return StereoPair(stamp_ns, rig, left_grey, right_grey, left_colour, stamp_gap_ns)

    def _as_encoded(self, left: Pixels, right: Pixels) -> tuple[Pixels, Pixels]:
        if self._pair_count % _LABEL_CHECK_PAIRS == 0 or left.layout != self._checked_layout:
            self._checked_layout, self._mislabelling = left.layout, mislabelling(left)
            self.findings.note("wrong encoding", self._mislabelling)
        self._pair_count += 1
        if self._mislabelling and right.layout == left.layout:
            return relabelled(left), relabelled(right)
        return left, right

    def _check_calibration(self, left: Image, right: Image) -> None:
        """Refuses each pair until one reading of the calibration remains."""
        remaining = self._choose_reading(left, right) if self._readings else []
        if self._checks_if_rectified:
            self._check_if_rectified(left, right)
        if self._readings and len(remaining) > 1:
            raise InputError(ambiguity(remaining))

    def _choose_reading(self, left: Image, right: Image) -> list[Reading]:
        matches = fine_matches(left, right)
        best, *others = remaining = best_readings(self._readings, matches)
        if matches is not None and not others:
            if best.warning:
                self._rectifiers = _rectifiers_of(best.left, best.right)
            self.findings.note(_REREAD, best.warning)
            self._readings = []
        return remaining

    def _check_if_rectified(self, left: Image, right: Image) -> None:
        is_rectified = is_rectified_already(left, right, self._rectifiers)
        self._checks_if_rectified = is_rectified is None
        if is_rectified and self._fits_only_raw:
            self.findings.note(
                _RECTIFIED_TWICE,
                "the images' rows agree already and rectifying parts them, so ranges may be wrong. The "
                "calibration file describes raw images: give those, or the calibration of these images",
            )
        elif is_rectified:
            self.expect_rectified_images()
            _log.warning(
                "the images were taken for raw, but their rows agree already and rectifying would part them, "
                "so they are used as they are; set camera.images to rectified, or to raw to insist"
            )

    @staticmethod
    def _grey_and_colour(
        pixels: Pixels, rectifier: Rectifier | None, colour: bool
    ) -> tuple[Image, Image | None]:
        bgr = pixels.colour() if colour else None
        image = pixels.grey() if bgr is None else bgr
        if rectifier:
            image = rectifier(image)
        return (image, None) if bgr is None else (cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), image)


def _rectifiers_of(*cameras: CameraModel) -> tuple[Rectifier | None, ...]:
    return tuple(camera.rectifier() if camera.needs_rectifying else None for camera in cameras)


def _check_size(side: str, pixels: Pixels, rig: StereoRig) -> None:
    expected_px = (rig.width_px, rig.height_px)
    if pixels.size_px != expected_px:
        raise InputError(
            f"the {side} image is {size_text(pixels.size_px)} but its calibration (camera_info) is for "
            f"{size_text(expected_px)}; calibrate at this size, or state the binning and ROI"
        )
