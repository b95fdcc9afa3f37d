"""The detection stage: the road, and the boxes of whatever is to be ranged, detected or followed."""

from math import inf

import numpy as np

from stereo_ranging.core.arrays import Image
from stereo_ranging.core.objects import Detections
from stereo_ranging.core.offsets import CalibrationStatus, OffsetEstimate
from stereo_ranging.core.planning import NO_PATH, OwnPath
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.core.road import Road
from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.detection import tuning
from stereo_ranging.detection.cleaning import broken_count, clean_detections
from stereo_ranging.detection.following.follower import Follower, warm_up_following
from stereo_ranging.detection.obstacles.finder import find_obstacles
from stereo_ranging.detection.phantoms import is_own_vehicle, on_bare_road, warm_up_phantoms
from stereo_ranging.detection.scheduling import Answer, Background, InStep, Interval, patience_s
from stereo_ranging.detection.warm_up import warm_up_pair
from stereo_ranging.kernels.interface import Kernels
from stereo_ranging.kernels.jit import hot_loop
from stereo_ranging.parameters import Parameters
from stereo_ranging.road.finder import find_road, straight_ahead
from stereo_ranging.road.ground import Ground

_UNKNOWN_ROWS = OffsetEstimate(0.0, inf)


class Detector:
    def __init__(self, parameters: Parameters, kernels: Kernels, is_live: bool = False) -> None:
        """Only if it `is_live` may the CNN run in the background, as that is not repeatable."""
        if parameters.detection.boxes == "auto":
            raise ValueError("settle detection.boxes with with_box_source first")
        self.parameters = parameters
        self._kernels = kernels
        self._samples = np.empty(0, np.uint8)
        self._cnn = None
        self._background: Background | None = None
        if parameters.detection.boxes == "model":
            from stereo_ranging.detection.cnn.finder import CnnDetector  # ONNX Runtime is slow to import.

            if is_live and parameters.detection.background:
                self._background = Background()
                # Made there, so that its own threads have the low priority too.
                self._cnn = self._background.thread.submit(CnnDetector, parameters).result()
            else:
                self._cnn = CnnDetector(parameters)
        self.provider = self._cnn.provider if self._cnn else ""
        """What ONNX Runtime runs the CNN on."""
        self.reset()
        self.detect(warm_up_pair(), None)
        self._change_of(warm_up_pair().left)
        self.reset()
        warm_up_phantoms()
        warm_up_following()

    def reset(self) -> None:
        """The next image is of another scene."""
        self._follower = Follower()
        self._stamp_ns, self._broken_count = -inf, 0
        self._in_step, self._interval = InStep(), Interval()
        if self._background:
            self._background.forget()

    def close(self) -> None:
        """Ends the CNN's thread, once it has finished its present image."""
        if self._background:
            self._background.thread.shutdown(cancel_futures=True)

    def detect(
        self,
        pair: StereoPair,
        recorded: Answer | None,
        vertical: OffsetEstimate = _UNKNOWN_ROWS,
        path: OwnPath = NO_PATH,
    ) -> Detections:
        """`recorded` is another detector's new answer, if any. Obstacles are sought along `path`."""
        parameters, rig, road, vertical_offset_px = self.parameters, pair.rig, None, vertical.offset_px
        if parameters.road.enabled:
            is_calibrated = vertical.status is CalibrationStatus.CALIBRATED
            road, vertical_offset_px = find_road(
                self._kernels, pair, vertical_offset_px, is_calibrated, parameters.stereo
            )
        ground, answer = Ground.of(road, rig), self._answer(pair, recorded, road)
        self._stamp_ns = pair.stamp_ns
        self._follower.advance(pair)
        answer = answer if answer and self._follower.remembers(answer.stamp_ns) else None
        if answer:
            self._broken_count = broken_count(answer.boxes, rig)
            objects = self._follower.carry(clean_detections(answer.boxes, rig), answer.stamp_ns)
            bare = on_bare_road(pair, vertical_offset_px, ground, objects) if ground else []
            objects = [one for one in objects if one not in bare]
        else:
            objects = self._follower.held()
        if ground and (parameters.detection.boxes == "stereo" or parameters.obstacles.add_to_boxes):
            found = find_obstacles(self._kernels, pair, vertical_offset_px, ground, path, parameters, objects)
            objects = [*objects, *clean_detections(found, rig)]
        objects = [
            one for one in objects if not is_own_vehicle(one, rig, ground, parameters.vehicle.bonnet_share)
        ]
        return Detections(
            pair.stamp_ns,
            self._follower.link(objects, parameters.tracking.max_coast_s),
            road,
            self._change_of(pair.left),
            self._broken_count,
            has_new_boxes=bool(answer),
            boxes_age_s=self._follower.boxes_age_s,
        )

    def _change_of(self, image: Image) -> int:
        """An image without contrast stays the same however we move, so its change is unknown."""
        rows, columns = (max(side // tuning.CHANGE_SAMPLES, 1) for side in image.shape)
        last, self._samples = self._samples, image[::rows, ::columns].copy()
        return (
            _greatest_change(last.ravel(), self._samples.ravel())
            if last.shape == self._samples.shape
            else 255
        )

    def _answer(self, pair: StereoPair, recorded: Answer | None, road: Road | None) -> Answer | None:
        cnn, settings, stamp_ns = self._cnn, self.parameters.detection, pair.stamp_ns
        if recorded and self._interval.is_skipped(recorded):
            recorded = None
        if settings.boxes == "stereo":
            return Answer(stamp_ns, ())

        def job() -> Answer | None:
            if cnn is None:
                return recorded
            image = pair.left if pair.left_colour is None else pair.left_colour
            return Answer(stamp_ns, cnn.detect(image, _far_road_pixel(road, pair.rig), settings))

        if self._background is None:
            return self._in_step.answer(job, stamp_ns, settings.imitated_delay_s)
        step_s, duration_s = (stamp_ns - self._stamp_ns) / NS_PER_S, self._background.last_duration_s
        return self._background.answer(job, patience_s(step_s, duration_s, self.parameters.input.box_wait_s))


@hot_loop
def _greatest_change(before: Image, now: Image) -> int:
    darkest, brightest, change = 255, 0, 0
    for index in range(len(now)):
        old, new = np.int64(before[index]).item(), np.int64(now[index]).item()
        darkest, brightest, change = min(darkest, old), max(brightest, old), max(change, abs(new - old))
    return change if brightest - darkest > tuning.MIN_CONTRAST else 255


def _far_road_pixel(road: Road | None, rig: StereoRig) -> tuple[float, float]:
    column_px, row_px = straight_ahead(rig)
    if ground := Ground.of(road, rig):
        row_px = float(ground.row_at(column_px, rig.focal_baseline_px_m / tuning.FAR_ROAD_M))
    return column_px, row_px
