"""Parameters of the stereo method and of template matching."""

from dataclasses import dataclass

from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class StereoParameters:
    method: str = parameter(
        "template", "The primary depth method", choices=("template", "bm", "sgm"), live=False
    )
    backend: str = parameter("auto", "Where the kernels run", choices=("auto", "cpu", "cuda"), live=False)
    min_disparity: int = parameter(
        -4, "The least disparity searched; below zero, so that a drifted rig still matches", "px", (-64, 256)
    )
    disparity_range: int = parameter(128, "How many disparities are searched", "px", (16, 512))


@dataclass(frozen=True)
class TemplateParameters:
    pass


@dataclass(frozen=True)
class RefinementParameters:
    enabled: bool = parameter(
        True, "Refine on intensities and find the face; off gives the plain census method"
    )
