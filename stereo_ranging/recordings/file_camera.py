"""The camera of image files and videos, which say nothing of it themselves."""

import logging
from pathlib import Path

from stereo_ranging.conversions.camera_files.lenses import CameraPair
from stereo_ranging.conversions.camera_files.reading import FORMS, cameras_in, given_cameras, models_for
from stereo_ranging.conversions.camera_model import stereo_rig
from stereo_ranging.conversions.mounts import camera_mount, is_given
from stereo_ranging.conversions.pixels import Pixels
from stereo_ranging.conversions.stereo_camera import StereoCamera
from stereo_ranging.core.geometry import Transform
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.errors import InputError
from stereo_ranging.parameters.inputs import CameraParameters


def cameras_for(folder: Path, parameters: CameraParameters) -> CameraPair:
    """The calibration that is given, or else the one that lies in the folder."""
    if cameras := given_cameras(parameters) or cameras_in(folder):
        return cameras
    raise InputError(
        f"the calibration is missing from {folder}; put there, or give as --camera-calibration "
        f"(not --calibration, which saves the learnt offsets), {FORMS}"
    )


class FileCamera:
    """The rig is made for the first pair, as a calibration may not state its size."""

    def __init__(
        self, cameras: CameraPair, parameters: CameraParameters, recorded_mount: Transform | None = None
    ) -> None:
        self._cameras, self._parameters = cameras, parameters
        self._mount = camera_mount(parameters, recorded_mount)
        self._is_mount_assumed = recorded_mount is None and not is_given(parameters)
        self._camera = StereoCamera(parameters)
        self._rig: StereoRig | None = None
        self.takes_raw = parameters.images != "rectified" and any(
            model.needs_rectifying for model in (cameras.left, cameras.right)
        )
        if any(cameras.left.size_px):
            self._rig_for(cameras.left.size_px)

    def pair(self, stamp_ns: int, left: Pixels, right: Pixels) -> StereoPair:
        rig = self._rig or self._rig_for(left.size_px)
        pair = self._camera.pair(stamp_ns, rig, left, right, colour=True)
        if self._rig is None and self._is_mount_assumed:
            logging.getLogger(__name__).warning(
                "mount assumed: these files do not say where the camera sits, so it is taken as level and "
                "%g m above the road; set camera.z_m and camera.pitch_deg",
                self._parameters.z_m,
            )
        self._rig = rig
        return pair

    def _rig_for(self, size_px: tuple[int, int]) -> StereoRig:
        left, right = models_for(self._cameras, size_px)
        try:
            rig = stereo_rig(left, right, self._mount, self._parameters.baseline_m)
            if self._parameters.images != "rectified":
                self._camera.expect_raw_images(left, right, self._cameras.is_rectified_by_us)
        except InputError as error:
            raise InputError(f"{self._cameras.path}: {error}") from error
        return rig
