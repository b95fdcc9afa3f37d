"""Learns the dense map's disparity offset, from the votes of radar targets."""

from stereo_ranging.calibration.radar_refiner import RadarRefiner
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.images import read_map
from stereo_ranging.ros.messages.objects import read_disparities
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.refiner_node import RefinerNode
from stereo_ranging.ros.runtime.stage_node import LinkFactory


class RadarRefinerNode(RefinerNode):
    groups = ("input", "camera", "radar", "calibration", "checks", "radar_refiner", "dense")

    def __init__(self, make_link: LinkFactory) -> None:
        super().__init__("radar_refiner", make_link, RadarRefiner, read_map)
        self.listen_to_frames("stereo_ranging/msg/DisparityMap", topics.DISPARITY_MAP, qos.LARGE)
        self.listen(
            "stereo_ranging/msg/ObjectDisparities",
            topics.OBJECT_DISPARITIES,
            lambda arrival: self.check_radar(read_disparities(arrival.message)),
        )


def main() -> None:
    run_node(RadarRefinerNode)


if __name__ == "__main__":
    main()
