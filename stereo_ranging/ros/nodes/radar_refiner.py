"""Learns the dense map's disparity offset, from the votes of radar targets."""

from typing import Any

from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.images import read_map
from stereo_ranging.ros.messages.objects import read_disparities
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.refiner_node import RefinerNode


class RadarRefinerNode(RefinerNode):
    groups = ("input", "camera", "radar", "calibration", "checks", "radar_refiner", "dense")
    is_slow = True

    def __init__(self, **options: Any) -> None:
        super().__init__("radar_refiner", is_dense=True, **options)
        self.listen_to_frames("stereo_ranging/msg/DisparityMap", topics.DISPARITY_MAP, read_map, qos.LARGE)
        self.listen(
            "stereo_ranging/msg/ObjectDisparities",
            topics.OBJECT_DISPARITIES,
            lambda arrival: self.radar.update(read_disparities(arrival.message)),
        )


def main() -> None:
    run_node(RadarRefinerNode)


if __name__ == "__main__":
    main()
