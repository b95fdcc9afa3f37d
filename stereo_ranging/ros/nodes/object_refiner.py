"""Learns template matching's disparity offset, from the objects that radar sees too."""

from typing import Any

from stereo_ranging.ros import topics
from stereo_ranging.ros.messages.objects import read_disparities
from stereo_ranging.ros.process import run_node
from stereo_ranging.ros.runtime import qos
from stereo_ranging.ros.runtime.refiner_node import RefinerNode


class ObjectRefinerNode(RefinerNode):
    groups = ("input", "camera", "radar", "calibration", "checks", "object_refiner")

    def __init__(self, **options: Any) -> None:
        super().__init__("object_refiner", is_dense=False, **options)
        self.listen_to_frames(
            "stereo_ranging/msg/ObjectDisparities", topics.OBJECT_DISPARITIES, read_disparities, qos.SMALL
        )


def main() -> None:
    run_node(ObjectRefinerNode)


if __name__ == "__main__":
    main()
