"""The matching and calibration stages alone, for several methods over one pass through the frames."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from stereo_ranging.calibration.object_refiner import ObjectRefiner
from stereo_ranging.calibration.radar_refiner import RadarRefiner
from stereo_ranging.calibration.rectification import RectificationEstimator
from stereo_ranging.kernels import choose_kernels
from stereo_ranging.matching.dense import DenseMatcher
from stereo_ranging.matching.dense_objects import object_disparities
from stereo_ranging.matching.template import TemplateMatcher
from stereo_ranging.objects import Detections, ObjectDisparities
from stereo_ranging.offsets import OffsetEstimate
from stereo_ranging.parameters import Parameters
from stereo_ranging.sensors import Frame

METHODS = ("template", "bm", "sgm")
FROM_25_M = Parameters().with_values({"stereo.disparity_range": 32})
"""All that a small simulated image shows, at a quarter of the cost."""


class Method:
    """One matcher with its refiner."""

    def __init__(self, name: str, parameters: Parameters) -> None:
        self.parameters = parameters = parameters.with_values({"stereo.method": name})
        kernels = choose_kernels("cpu")
        self.matcher = (TemplateMatcher if name == "template" else DenseMatcher)(parameters, kernels)
        self.refiner = (ObjectRefiner if name == "template" else RadarRefiner)(parameters)

    def step(self, frame: Frame, vertical: OffsetEstimate) -> ObjectDisparities:
        detections = Detections(frame.pair.stamp_ns, frame.boxes or ())
        for scan in frame.radar:
            self.refiner.add_radar(scan)
        if isinstance(self.matcher, TemplateMatcher) and isinstance(self.refiner, ObjectRefiner):
            disparities = self.matcher.match(frame.pair, detections, vertical)
            self.refiner.update(disparities)
            return disparities
        assert isinstance(self.matcher, DenseMatcher) and isinstance(self.refiner, RadarRefiner)
        disparity_map = self.matcher.submit(frame.pair, vertical.offset_px).result()
        self.refiner.update(disparity_map)
        return object_disparities(disparity_map, detections, self.parameters)


class Step(NamedTuple):
    frame: Frame
    offsets: dict[str, OffsetEstimate]
    """As they apply to this frame: `vertical`, and one for each method."""
    disparities: dict[str, ObjectDisparities]


def calibrate(
    frames: Iterable[Frame], parameters: Parameters, names: Sequence[str] = METHODS
) -> Iterator[Step]:
    rectification = RectificationEstimator(parameters, choose_kernels("cpu"))
    methods = {name: Method(name, parameters) for name in names}
    for frame in frames:
        vertical = rectification.estimate
        offsets = {"vertical": vertical} | {name: method.refiner.estimate for name, method in methods.items()}
        yield Step(frame, offsets, {name: method.step(frame, vertical) for name, method in methods.items()})
        rectification.submit(frame.pair).result()
