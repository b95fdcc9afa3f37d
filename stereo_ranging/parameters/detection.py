"""Parameters of finding objects: by a CNN, and by stereo alone."""

from dataclasses import dataclass

from stereo_ranging.errors import InputError
from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class DetectionParameters:
    boxes: str = parameter(
        "auto",
        "Where boxes come from; auto takes the first of model, recorded and stereo that is available",
        choices=("auto", "model", "recorded", "stereo"),
        live=False,
    )
    model: str = parameter("", "The ONNX detector's file", live=False)
    keypoint_names: str = parameter(
        "",
        "A pose detector's keypoints in order, between commas; those named face_* outline what is matched",
        live=False,
    )
    min_score: float = parameter(0.3, "The least score of a box from the CNN", "", (0.01, 1))
    max_overlap: float = parameter(
        0.5, "Two of the CNN's boxes with a greater IoU are taken for one object", "", (0.1, 1)
    )
    pixel_budget: int = parameter(
        230_000, "Pixels that the CNN reads in a frame; its time grows in step", "px", (50_000, 8_000_000)
    )
    background: bool = parameter(
        True,
        "In live nodes, run the CNN beside the frames and at a lower priority, so that none waits for it",
        live=False,
    )
    imitated_delay_s: float = parameter(
        0.0,
        "For replays: imitate a detector that takes this long, and leaves out the images in between",
        "s",
        (0, 2),
    )
    threads: int = parameter(1, "CPU threads of the CNN", "", (1, 64), live=False)


@dataclass(frozen=True)
class RoadParameters:
    enabled: bool = parameter(
        True, "Estimate the road from stereo in each frame; off trusts the camera's mount instead"
    )


@dataclass(frozen=True)
class ObstacleParameters:
    add_to_boxes: bool = parameter(False, "Add what stereo finds on the road to a detector's boxes")
    corridor_half_width_m: float = parameter(
        30.0, "How far to each side of our path obstacles are sought", "m", (0.5, 100)
    )
    path_half_width_m: float = parameter(
        4.0,
        "Further aside only what is as large as a vehicle counts, and nothing is added to a detector's boxes",
        "m",
        (0.5, 100),
    )
    max_range_m: float = parameter(150.0, "How far ahead obstacles are sought", "m", (5, 500))
    min_height_m: float = parameter(0.15, "What rises less above the road is no obstacle", "m", (0.05, 3))
    max_height_m: float = parameter(
        2.5, "What hangs higher above the road is ignored; taller things are cut here", "m", (0.5, 10)
    )
    max_count: int = parameter(
        40, "The most obstacles in a frame; those nearest to our path are kept", "", (1, 1000)
    )

    def __post_init__(self) -> None:
        if self.min_height_m >= self.max_height_m:
            raise InputError("parameter obstacles.min_height_m must be less than obstacles.max_height_m")
