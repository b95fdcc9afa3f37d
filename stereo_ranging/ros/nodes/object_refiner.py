"""Learns template matching's disparity offset, from the objects that radar sees too."""

from stereo_ranging.calibration.object_refiner import ObjectRefiner
from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.objects import read_disparities
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.refiner_node import RefinerNode
from stereo_ranging.ros.runtime.stage_node import LinkFactory


class ObjectRefinerNode(RefinerNode):
    groups = ("input", "camera", "radar", "calibration", "checks", "object_refiner")

    def __init__(self, make_link: LinkFactory) -> None:
        super().__init__("object_refiner", make_link, ObjectRefiner, read_disparities)
        self.listen_to_frames("stereo_ranging/msg/ObjectDisparities", topics.OBJECT_DISPARITIES, qos.SMALL)


def main() -> None:
    run_node(ObjectRefinerNode)


if __name__ == "__main__":
    main()
