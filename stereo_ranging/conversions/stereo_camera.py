"""Two images and their calibration, as a stereo pair. Files, bags and nodes all come through here."""

from __future__ import annotations

import cv2

from stereo_ranging.arrays import Image
from stereo_ranging.conversions.camera_model import CameraModel, Rectifier, size_text
from stereo_ranging.conversions.pixels import BitDepth, Pixels
from stereo_ranging.errors import InputError
from stereo_ranging.rig import StereoRig
from stereo_ranging.sensors import StereoPair


class StereoCamera:
    def __init__(self, fixed_bit_depth: int = 0) -> None:
        self._bit_depth = BitDepth(fixed_bit_depth)
        self._rectifiers: tuple[Rectifier | None, ...] = (None, None)

    @property
    def rectifies(self) -> bool:
        return any(self._rectifiers)

    def expect_raw_images(self, left: CameraModel, right: CameraModel) -> None:
        self._rectifiers = tuple(
            model.rectifier() if model.needs_rectifying else None for model in (left, right)
        )

    def pair(self, stamp_ns: int, rig: StereoRig, left: Pixels, right: Pixels, colour: bool) -> StereoPair:
        """With `colour`, the left grey image is exactly the grey of the colour one."""
        _check_size("left", left, rig)
        _check_size("right", right, rig)
        left, right = self._bit_depth.reduced([left, right])
        left_grey, left_colour = self._finished(left, self._rectifiers[0], colour)
        right_grey, _ = self._finished(right, self._rectifiers[1], colour=False)
        return StereoPair(stamp_ns, rig, left_grey, right_grey, left_colour)

    @staticmethod
    def _finished(pixels: Pixels, rectifier: Rectifier | None, colour: bool) -> tuple[Image, Image | None]:
        bgr = pixels.colour() if colour else None
        image = pixels.grey() if bgr is None else bgr
        if rectifier:
            image = rectifier(image)
        return (image, None) if bgr is None else (cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), image)


def _check_size(side: str, pixels: Pixels, rig: StereoRig) -> None:
    expected_px = (rig.width_px, rig.height_px)
    if pixels.size_px != expected_px:
        raise InputError(
            f"the {side} image is {size_text(pixels.size_px)} but its calibration (camera_info) is for "
            f"{size_text(expected_px)}; calibrate at this size, or state the binning and ROI"
        )
