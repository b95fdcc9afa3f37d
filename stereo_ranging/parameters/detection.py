"""Parameters of finding objects: by a CNN, and by stereo alone."""

from dataclasses import dataclass

from stereo_ranging.errors import InputError
from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class DetectionParameters:
    boxes: str = parameter(
        "auto",
        "Source of the boxes; auto uses the first available of model, recorded and stereo",
        choices=("auto", "model", "recorded", "stereo"),
        live=False,
    )
    model: str = parameter("", "Path of the detector's ONNX file", live=False)
    keypoint_names: str = parameter(
        "",
        "A pose model's keypoint names in order, comma-separated; those named face_* bound the matched area",
        live=False,
    )
    min_score: float = parameter(0.3, "Minimum score of a box from the CNN", "", (0.01, 1))
    max_overlap: float = parameter(0.5, "CNN boxes with a higher IoU than this are merged", "", (0.1, 1))
    pixel_budget: int = parameter(
        230_000,
        "Number of pixels that the CNN reads per frame; its run time is proportional to this",
        "px",
        (50_000, 8_000_000),
    )
    background: bool = parameter(
        True,
        "In live nodes, run the CNN in a low-priority thread, so that frames do not wait for it",
        live=False,
    )
    imitated_delay_s: float = parameter(
        0.0,
        "In a replay, imitate a detector that takes this long and skips the images in between",
        "s",
        (0, 2),
    )
    threads: int = parameter(1, "Number of CPU threads for the CNN", "", (1, 64), live=False)


@dataclass(frozen=True)
class RoadParameters:
    enabled: bool = parameter(
        True, "Estimate the road by stereo in each frame; if false, derive it from the camera's mount"
    )


@dataclass(frozen=True)
class ObstacleParameters:
    add_to_boxes: bool = parameter(False, "Add the obstacles that stereo finds to the detector's boxes")
    corridor_half_width_m: float = parameter(
        30.0, "Search distance to each side of our path", "m", (0.5, 100)
    )
    path_half_width_m: float = parameter(
        4.0,
        "Beyond this distance to the side, only vehicle-sized obstacles count, and only with stereo boxes",
        "m",
        (0.5, 100),
    )
    max_range_m: float = parameter(150.0, "Search distance ahead", "m", (5, 500))
    min_height_m: float = parameter(0.15, "Minimum height of an obstacle", "m", (0.05, 3))
    max_height_m: float = parameter(2.5, "Points higher than this above the road are ignored", "m", (0.5, 10))
    max_count: int = parameter(
        40, "Maximum number of obstacles per frame; those nearest to our path are kept", "", (1, 1000)
    )

    def __post_init__(self) -> None:
        if self.min_height_m >= self.max_height_m:
            raise InputError("parameter obstacles.min_height_m must be less than obstacles.max_height_m")
