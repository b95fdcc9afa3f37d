"""A stereo camera's messages, as stereo pairs. Nodes and bags both feed this, so they treat input alike."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from stereo_ranging.conversions.camera_model import CameraModel, stereo_rig
from stereo_ranging.conversions.fields import frame_name, stamp_ns_of
from stereo_ranging.conversions.mounts import (
    StaticTransforms,
    camera_mount,
    check_optical,
    is_given,
    looks_sideways,
)
from stereo_ranging.conversions.pairing import SIDES, ZERO_STAMPS, Side
from stereo_ranging.conversions.pixels import Pixels, pixels_from_message
from stereo_ranging.conversions.stereo_camera import StereoCamera
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.errors import InputError
from stereo_ranging.parameters import Parameters

_RECTIFIED_NAME = re.compile(r"(?<!di)(?<!cor)(?<!un)rect|undist", re.IGNORECASE)


def names_rectified_images(topic: str) -> bool:
    """One camera_info serves both raw and rectified images, so only the name tells them apart."""
    return bool(_RECTIFIED_NAME.search(topic))


class StereoInput:
    """Takes camera_info and TF whenever they come. The rig stays one object until either changes."""

    def __init__(self, parameters: Parameters, transforms: StaticTransforms, left_topic: str) -> None:
        self._parameters = parameters
        self._transforms = transforms
        images = parameters.camera.images
        self._is_raw = images == "raw" or (images == "auto" and not names_rectified_images(left_topic))
        self._camera = StereoCamera(parameters.camera)
        self._models: dict[Side, CameraModel] = {}
        self._info_frame = ""
        self._placed_for: tuple[str, int] | None = None
        self._is_rig_given = False
        self.rig: StereoRig | None = None
        self.mount_warning = ""
        """Says so while the camera's mount is only assumed, or is suspect."""

    @property
    def rectifies(self) -> bool:
        return self._camera.rectifies

    @property
    def boxes_warning(self) -> str:
        """What to say when another detector's boxes come with these images."""
        if not self.rectifies:
            return ""
        return (
            "the images are raw, but the detector's boxes are taken as in rectified pixels; "
            "run that detector on rectified images"
        )

    def add_info(self, side: Side, camera_info: Any) -> None:
        model = CameraModel.from_camera_info(camera_info)
        if side == "left":
            self._info_frame = camera_info.header.frame_id
        if not self._is_rig_given and not (side in self._models and model.equals(self._models[side])):
            self._models[side] = model
            self.rig = None

    def use_rig(self, rig: StereoRig) -> None:
        """A ready rig for rectified images, in place of camera_info and the mount."""
        self.rig, self._is_rig_given = rig, True
        self._camera = StereoCamera(self._parameters.camera)

    def pair(self, left_image: Any, right_image: Any, colour: bool = False) -> StereoPair:
        """From Image or CompressedImage messages. An InputError spoils this pair only."""
        stamp_ns = stamp_ns_of(left_image)
        if not stamp_ns:
            raise InputError(ZERO_STAMPS.format("left"))
        rig = self._rig_for(frame_name(left_image.header.frame_id or self._info_frame))
        return self._camera.pair(
            stamp_ns, rig, _pixels("left", left_image), _pixels("right", right_image), colour
        )

    def _rig_for(self, frame: str) -> StereoRig:
        placed_for = (frame, self._transforms.revision)
        if self.rig and (self._is_rig_given or placed_for == self._placed_for):
            return self.rig
        for side in SIDES:
            if side not in self._models:
                raise InputError(f"no camera_info has come for the {side} camera; check its topic's name")
        left, right = self._models["left"], self._models["right"]
        rig = stereo_rig(
            left,
            right,
            self._mount(frame),
            self._parameters.camera.baseline_m,
            frame or StereoRig.camera_frame_id,
        )
        if self.rig is None and self._is_raw:
            self._camera.expect_raw_images(left, right)
        if self.rig is None or not _is_placed_alike(rig, self.rig):
            self.rig = rig
        self._placed_for = placed_for
        return self.rig

    def _mount(self, frame: str) -> Transform:
        camera, vehicle_frame = self._parameters.camera, self._parameters.input.vehicle_frame
        recorded = self._transforms.lookup(vehicle_frame, frame) if camera.mount == "auto" else None
        if recorded:
            check_optical(frame, recorded)
        self.mount_warning = ""
        if recorded and looks_sideways(recorded):
            self.mount_warning = (
                f"by /tf_static the camera looks sideways; if it does not, {frame!r} is not its optical "
                "frame (z ahead, x right, y down)"
            )
        elif recorded is None and not is_given(camera):
            self.mount_warning = (
                f"/tf_static does not place the camera's frame {frame!r} in {vehicle_frame!r}, so it is "
                f"taken as level and {camera.z_m:g} m above the road; publish that transform, or set "
                "input.vehicle_frame, or camera.z_m and the rest"
            )
        return camera_mount(camera, recorded)


def _pixels(side: Side, image: Any) -> Pixels:
    try:
        return pixels_from_message(image)
    except InputError as error:
        raise InputError(f"the {side} image cannot be used: {error}") from error


def _is_placed_alike(first: StereoRig, second: StereoRig) -> bool:
    one, other = first.vehicle_from_camera, second.vehicle_from_camera
    return (
        first.camera_frame_id == second.camera_frame_id
        and np.array_equal(one.rotation, other.rotation)
        and np.array_equal(one.translation_m, other.translation_m)
    )
