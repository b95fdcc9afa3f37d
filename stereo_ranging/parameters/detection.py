"""Parameters of finding objects: by a CNN, and by stereo alone."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class RoadParameters:
    pass


@dataclass(frozen=True)
class ObstacleParameters:
    pass
