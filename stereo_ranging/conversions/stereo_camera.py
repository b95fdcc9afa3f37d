"""Two images and their calibration, as a stereo pair. Files, bags and nodes all come through here."""

from __future__ import annotations

import logging

import cv2

from stereo_ranging.conversions.camera_model import CameraModel, size_text
from stereo_ranging.conversions.mislabelled import mislabelling, relabelled
from stereo_ranging.conversions.pixels import BitDepth, Pixels
from stereo_ranging.conversions.rectifier import Rectifier
from stereo_ranging.conversions.row_evidence import is_rectified_already
from stereo_ranging.conversions.upright import is_upside_down, upright_pair
from stereo_ranging.core.arrays import Image
from stereo_ranging.core.findings import Findings
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.errors import InputError
from stereo_ranging.parameters.inputs import CameraParameters

_LABEL_CHECK_PAIRS = 10
_log = logging.getLogger(__name__)


class StereoCamera:
    """Takes images as rectified until it is told to expect raw ones."""

    def __init__(self, parameters: CameraParameters) -> None:
        self._bit_depth = BitDepth(parameters.bit_depth)
        self._may_doubt = parameters.images == "auto"
        self._rectifiers: tuple[Rectifier | None, ...] = (None, None)
        self._is_in_doubt = False
        self._pair_count = 0
        self._checked_layout = self._mislabelling = ""
        self.findings = Findings()

    @property
    def rectifies(self) -> bool:
        return any(self._rectifiers)

    def expect_rectified_images(self) -> None:
        self._rectifiers, self._is_in_doubt = (None, None), False

    def expect_raw_images(self, left: CameraModel, right: CameraModel, is_sure: bool = False) -> None:
        self._rectifiers = tuple(
            model.rectifier() if model.needs_rectifying else None for model in (left, right)
        )
        self._is_in_doubt = self.rectifies and self._may_doubt and not is_sure

    def pair(
        self, stamp_ns: int, rig: StereoRig, left: Pixels, right: Pixels, colour: bool, stamp_gap_ns: int = 0
    ) -> StereoPair:
        """With `colour`, the left grey image is exactly the grey of the colour one."""
        _check_size("left", left, rig)
        _check_size("right", right, rig)
        left, right = self._as_encoded(*self._bit_depth.reduced([left, right]))
        if self._is_in_doubt:
            self._settle_doubt(left.grey(), right.grey())
        turns = is_upside_down(rig)
        left_grey, left_colour = self._finished(left, self._rectifiers[0], colour and not turns)
        right_grey, right_colour = self._finished(right, self._rectifiers[1], colour and turns)
        if turns:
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

    def _settle_doubt(self, left: Image, right: Image) -> None:
        verdict = is_rectified_already(left, right, self._rectifiers)
        self._is_in_doubt = verdict is None
        if verdict:
            self.expect_rectified_images()
            _log.warning(
                "the images were taken for raw, but their rows agree already and rectifying would part them, "
                "so they are used as they are; set camera.images to rectified, or to raw to insist"
            )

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
