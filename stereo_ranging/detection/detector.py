"""The detection stage: the road, and the boxes of whatever is to be ranged, detected or followed."""

from collections.abc import Sequence
from math import inf

import numpy as np

from stereo_ranging.core.arrays import Image
from stereo_ranging.core.objects import Detection, Detections
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.core.planning import NO_PATH, OwnPath
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.detection import tuning
from stereo_ranging.detection.cleaning import broken_count, clean_detections
from stereo_ranging.detection.following.follower import Follower, warm_up_following
from stereo_ranging.detection.obstacles.finder import find_obstacles
from stereo_ranging.detection.phantoms import is_own_vehicle, on_bare_road, warm_up_phantoms
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.parameters import Parameters
from stereo_ranging.road.finder import find_road, straight_ahead
from stereo_ranging.road.ground import Ground

_UNKNOWN_ROWS = OffsetEstimate(0.0, inf)


class Detector:
    def __init__(self, parameters: Parameters, kernels: Kernels) -> None:
        if parameters.detection.boxes == "auto":
            raise ValueError("settle detection.boxes with with_box_source first")
        self.parameters = parameters
        self._kernels = kernels
        self._samples = np.empty(0, np.int16)
        self._cnn = None
        if parameters.detection.boxes == "model":
            from stereo_ranging.detection.cnn.finder import CnnDetector  # ONNX Runtime is slow to import.

            self._cnn = CnnDetector(parameters)
        self.provider = self._cnn.provider if self._cnn else ""
        """What ONNX Runtime runs the CNN on."""
        self.reset()
        self.detect(warm_up_pair(), None)
        warm_up_phantoms()
        warm_up_following()

    def reset(self) -> None:
        """The next image is of another scene."""
        self._follower = Follower()

    def detect(
        self,
        pair: StereoPair,
        recorded: Sequence[Detection] | None,
        vertical: OffsetEstimate = _UNKNOWN_ROWS,
        path: OwnPath = NO_PATH,
    ) -> Detections:
        """Obstacles are sought along `path`."""
        parameters, road, vertical_offset_px = self.parameters, None, vertical.offset_px
        if parameters.road.enabled:
            is_calibrated = vertical.status is CalibrationStatus.CALIBRATED
            road, vertical_offset_px = find_road(
                self._kernels, pair, vertical_offset_px, is_calibrated, parameters.stereo
            )
        given, ground = self._boxes(pair, recorded, road), Ground.of(road, pair.rig)
        objects = clean_detections(given, pair.rig)
        bare = on_bare_road(pair, vertical_offset_px, ground, objects) if ground else []
        objects = tuple(one for one in objects if one not in bare)
        if ground and (parameters.detection.boxes == "stereo" or parameters.obstacles.add_to_boxes):
            found = find_obstacles(self._kernels, pair, vertical_offset_px, ground, path, parameters, objects)
            objects += clean_detections(found, pair.rig)
        bonnet_share = parameters.vehicle.bonnet_share
        objects = tuple(one for one in objects if not is_own_vehicle(one, pair.rig, ground, bonnet_share))
        objects = self._follower.update(pair, objects, parameters.tracking.max_coast_s)
        return Detections(
            pair.stamp_ns, objects, road, self._change_of(pair.left), broken_count(given, pair.rig)
        )

    def _change_of(self, image: Image) -> int:
        """An image without contrast stays the same however we move, so its change is unknown."""
        rows, columns = (max(side // tuning.CHANGE_SAMPLES, 1) for side in image.shape)
        last, self._samples = self._samples, image[::rows, ::columns].astype(np.int16)
        is_known = last.shape == self._samples.shape and np.ptp(last) > tuning.MIN_CONTRAST
        return int(abs(self._samples - last).max()) if is_known else 255

    def _boxes(
        self, pair: StereoPair, recorded: Sequence[Detection] | None, road: Road | None
    ) -> Sequence[Detection]:
        if self._cnn is None:
            return recorded if recorded and self.parameters.detection.boxes == "recorded" else ()
        image = pair.left if pair.left_colour is None else pair.left_colour
        return self._cnn.detect(image, _far_road_pixel(road, pair.rig), self.parameters.detection)


def _far_road_pixel(road: Road | None, rig: StereoRig) -> tuple[float, float]:
    column_px, row_px = straight_ahead(rig)
    if ground := Ground.of(road, rig):
        row_px = float(ground.row_at(column_px, rig.focal_baseline_px_m / tuning.FAR_ROAD_M))
    return column_px, row_px
