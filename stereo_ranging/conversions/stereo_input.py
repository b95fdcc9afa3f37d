"""A stereo camera's messages, as stereo pairs. Nodes and bags both feed this, so they treat input alike."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from stereo_ranging.conversions.box_pixels import in_image_pixels
from stereo_ranging.conversions.boxes import boxes_from_message
from stereo_ranging.conversions.camera_files.reading import FORMS, given_cameras, is_side_by_side, models_for
from stereo_ranging.conversions.camera_model import CameraModel, stereo_rig
from stereo_ranging.conversions.fields import frame_name, stamp_ns_of
from stereo_ranging.conversions.mounts import (
    StaticTransforms,
    camera_mount,
    check_optical,
    is_given,
    looks_sideways,
    raised,
)
from stereo_ranging.conversions.pairing import SIDES, ZERO_STAMPS, Side
from stereo_ranging.conversions.pixels import Pixels, pixels_from_message, size_of_message
from stereo_ranging.conversions.stereo_camera import StereoCamera
from stereo_ranging.conversions.topic_names import names_rectified_images
from stereo_ranging.conversions.upright import upright_boxes
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.objects import Detection
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.errors import InputError
from stereo_ranging.health.boxes import OffImageCheck
from stereo_ranging.parameters import Parameters


class StereoInput:
    """Takes camera_info and TF whenever they come. The rig stays one object until either changes."""

    def __init__(self, parameters: Parameters, transforms: StaticTransforms, left_topic: str) -> None:
        self._parameters = parameters
        self._transforms = transforms
        self._left_topic = left_topic
        self._file = given_cameras(parameters.camera)
        self._camera = StereoCamera(parameters.camera)
        self.findings = self._camera.findings
        self._models: dict[Side, CameraModel] = {}
        self._infos: dict[Side, object] = {}
        self._info_frame = ""
        self._has_frame = False
        self._off_image = OffImageCheck()
        self._placed_for: tuple[str, int] | None = None
        self._given_rig: StereoRig | None = None
        self.rig: StereoRig | None = None
        self.mount_warning = ""
        """Says so while the camera's mount is only assumed, or is suspect."""

    @property
    def rectifies(self) -> bool:
        return self._camera.rectifies

    def name_topic(self, left_topic: str) -> None:
        """Its name says whether the images are raw."""
        if left_topic != self._left_topic and not self._given_rig:
            self._left_topic, self.rig = left_topic, None

    def holds_both(self, image: Any) -> bool:
        """Whether a message holds the two cameras' images, side by side."""
        camera = self._file.left if self._file else self._models.get("left")
        return camera is not None and is_side_by_side(size_of_message(image), camera)

    def boxes(self, message: Any, pair: StereoPair) -> tuple[Detection, ...]:
        """Another detector's, in the pixels of the pair's left image."""
        assert self.rig
        found = boxes_from_message(message, self._parameters)
        return self.placed(
            in_image_pixels(found, self.rig, self._parameters.input), message.header.frame_id, pair
        )

    def placed(self, boxes: tuple[Detection, ...], frame_id: str, pair: StereoPair) -> tuple[Detection, ...]:
        """For boxes that should be in the left camera's rectified pixels already."""
        assert self.rig
        theirs, ours = frame_name(frame_id), self.rig.camera_frame_id
        is_stated = bool(self._parameters.input.box_pixels)
        warning = ""
        if theirs and theirs != ours and self._has_frame and not is_stated:
            warning = (
                f"their frame_id is {theirs!r} but the left image's is {ours!r}; if that is another camera, "
                "run the detector on the left image, or set input.box_pixels to 'camera FX FY CX CY'"
            )
        elif self.rectifies and not is_stated:
            warning = (
                "the images are raw, but the detector's boxes are taken as in rectified pixels; "
                "run that detector on rectified images"
            )
        self.findings.note("boxes of another image", warning)
        self.findings.note("boxes off the image", self._off_image.warning(boxes, self.rig))
        return boxes if pair.rig is self.rig else upright_boxes(boxes, pair)

    def add_info(self, side: Side, camera_info: Any) -> None:
        if side == "left":
            self._info_frame = camera_info.header.frame_id
        # Most drivers repeat it with every image.
        if not self._file and (content := _content_of(camera_info)) != self._infos.get(side):
            self._use_model(side, CameraModel.from_camera_info(camera_info))
            self._infos[side] = content

    def _use_model(self, side: Side, model: CameraModel) -> None:
        if not self._given_rig and not (side in self._models and model.equals(self._models[side])):
            self._models[side] = model
            self.rig = None

    def use_rig(self, rig: StereoRig) -> None:
        """A ready rig for rectified images, in place of camera_info and the mount."""
        self.rig, self._given_rig, self._file, self._placed_for = rig, rig, None, None
        self._camera.expect_rectified_images()

    def pair(self, left_image: Any, right_image: Any, colour: bool = False) -> StereoPair:
        """From Image or CompressedImage messages, or one that `holds_both`, given twice.

        An InputError spoils this pair only.
        """
        stamp_ns = stamp_ns_of(left_image)
        if not stamp_ns:
            raise InputError(ZERO_STAMPS.format("left"))
        left = _pixels("left", left_image, colour)
        left, right = (
            left.halves()
            if left_image is right_image and self.holds_both(left_image)
            else (left, _pixels("right", right_image, colour))
        )
        if self._file and self.rig is None:
            self._models = dict(zip(SIDES, models_for(self._file, left.size_px), strict=True))
        frame = frame_name(left_image.header.frame_id or self._info_frame)
        self._has_frame = bool(frame)
        gap_ns = stamp_ns_of(right_image) - stamp_ns
        return self._camera.pair(stamp_ns, self._rig_for(frame), left, right, colour, gap_ns)

    def _rig_for(self, frame: str) -> StereoRig:
        placed_for = (frame, self._transforms.revision)
        if self.rig and placed_for == self._placed_for:
            return self.rig
        rig = self._given_rig or self._calibrated_rig(frame)
        if ground_z_m := self._transforms.ground_z_m(self._parameters.input.vehicle_frame):
            # A ready rig is placed in the vehicle frame. Any other mount counts from the ground already.
            mount = raised(rig.vehicle_from_camera, -ground_z_m if self._given_rig else 0.0)
            rig = replace(rig, vehicle_from_camera=mount, ground_z_m=ground_z_m)
        if self.rig is None or not _is_placed_alike(rig, self.rig):
            self.rig = rig
        self._placed_for = placed_for
        return self.rig

    def _calibrated_rig(self, frame: str) -> StereoRig:
        for side in SIDES:
            if side not in self._models:
                raise InputError(
                    f"no camera_info has come for the {side} camera; check its topic's name, or "
                    f"set camera.calibration_file to {FORMS}"
                )
        left, right = self._models["left"], self._models["right"]
        rig = stereo_rig(
            left,
            right,
            self._mount(frame),
            self._parameters.camera.baseline_m,
            frame or StereoRig.camera_frame_id,
        )
        if self.rig is None:
            self._expect_images(left, right)
        return rig

    def _expect_images(self, left: CameraModel, right: CameraModel) -> None:
        images, is_sure = self._parameters.camera.images, bool(self._file and self._file.is_rectified_by_us)
        if images == "raw" or (
            images == "auto" and (is_sure or not names_rectified_images(self._left_topic))
        ):
            self._camera.expect_raw_images(left, right, is_sure)
        else:
            self._camera.expect_rectified_images()

    def _mount(self, frame: str) -> Transform:
        camera, vehicle_frame = self._parameters.camera, self._parameters.input.vehicle_frame
        ground_frame = self._transforms.ground_frame(vehicle_frame)
        recorded = self._transforms.lookup(ground_frame, frame) if camera.mount == "auto" else None
        if recorded:
            check_optical(frame, recorded)
        self.mount_warning = ""
        if recorded and looks_sideways(recorded):
            self.mount_warning = (
                f"by TF the camera looks sideways; if it does not, {frame!r} is not its optical "
                "frame (z ahead, x right, y down)"
            )
        elif recorded and self._transforms.has_moved(ground_frame, frame):
            self.mount_warning = (
                f"by /tf the camera's frame {frame!r} moves in {vehicle_frame!r}, but only a fixed mount is "
                "supported, so positions and speeds may be wrong; hold the camera still"
            )
        elif recorded is None and not is_given(camera):
            self.mount_warning = (
                f"/tf_static does not place the camera's frame {frame!r} in {vehicle_frame!r}, nor does /tf, "
                f"so it is taken as level and {camera.z_m:g} m above the road; publish that transform, or "
                "set input.vehicle_frame, or camera.z_m and the rest"
            )
        return camera_mount(camera, recorded)


def _content_of(info: Any) -> object:
    matrices = (getattr(info, name if hasattr(info, "p") else name.upper()) for name in "pkrd")
    sizes = info.width, info.height, info.binning_x, info.binning_y
    return sizes, info.roi, info.distortion_model, [np.asarray(matrix).tobytes() for matrix in matrices]


def _pixels(side: Side, image: Any, colour: bool) -> Pixels:
    try:
        return pixels_from_message(image, colour)
    except InputError as error:
        raise InputError(f"the {side} image cannot be used: {error}") from error


def _is_placed_alike(first: StereoRig, second: StereoRig) -> bool:
    one, other = first.vehicle_from_camera, second.vehicle_from_camera
    return (
        first.camera_frame_id == second.camera_frame_id
        and first.ground_z_m == second.ground_z_m
        and np.array_equal(one.rotation, other.rotation)
        and np.array_equal(one.translation_m, other.translation_m)
    )
