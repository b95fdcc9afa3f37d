"""The detection stage: the road, and the boxes of whatever is to be ranged."""

from collections.abc import Sequence
from math import inf

from stereo_ranging.core.objects import Detection, Detections
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.core.planning import NO_PATH, OwnPath
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road
from stereo_ranging.core.sensors import StereoPair
from stereo_ranging.detection import tuning
from stereo_ranging.detection.cleaning import clean_detections
from stereo_ranging.detection.obstacles.finder import find_obstacles
from stereo_ranging.detection.practice import practice_pair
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
        self._cnn = None
        if parameters.detection.boxes == "model":
            from stereo_ranging.detection.cnn.finder import CnnDetector  # ONNX Runtime is slow to import.

            self._cnn = CnnDetector(parameters)
        self.provider = self._cnn.provider if self._cnn else ""
        """What ONNX Runtime runs the CNN on."""
        self.detect(practice_pair(), None)

    @property
    def seeks_obstacles(self) -> bool:
        return self.parameters.detection.boxes == "stereo" or self.parameters.obstacles.add_to_boxes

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
        objects = clean_detections(self._boxes(pair, recorded, road), pair.rig)
        if self.seeks_obstacles:
            objects += self._obstacles(pair, vertical_offset_px, road, path, objects)
        return Detections(pair.stamp_ns, objects, road)

    def _boxes(
        self, pair: StereoPair, recorded: Sequence[Detection] | None, road: Road | None
    ) -> Sequence[Detection]:
        if self._cnn is None:
            return recorded if recorded and self.parameters.detection.boxes == "recorded" else ()
        image = pair.left if pair.left_colour is None else pair.left_colour
        return self._cnn.detect(image, _far_road_pixel(road, pair.rig), self.parameters.detection)

    def _obstacles(
        self,
        pair: StereoPair,
        vertical_offset_px: float,
        road: Road | None,
        path: OwnPath,
        known: Sequence[Detection],
    ) -> tuple[Detection, ...]:
        ground = _ground(road, pair.rig)
        if ground is None:
            return ()
        found = find_obstacles(self._kernels, pair, vertical_offset_px, ground, path, self.parameters, known)
        return clean_detections(found, pair.rig)


def _ground(road: Road | None, rig: StereoRig) -> Ground | None:
    """Where no road is seen the mount must serve, as what hides the road may be the very thing to find."""
    return Ground.of_road(road) if road else Ground.of_mount(rig, straight_ahead(rig)[0])


def _far_road_pixel(road: Road | None, rig: StereoRig) -> tuple[float, float]:
    column_px, row_px = straight_ahead(rig)
    if ground := _ground(road, rig):
        row_px = float(ground.row_at(column_px, rig.focal_baseline_px_m / tuning.FAR_ROAD_M))
    return column_px, row_px
