"""Parameters of dense disparity. Those that `stereo_image_proc` also has carry its names."""

from dataclasses import dataclass

from stereo_ranging.errors import InputError
from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class DenseParameters:
    enabled: bool = parameter(
        False, "Also compute a disparity map when stereo.method is template", live=False
    )
    algorithm: str = parameter("bm", "Algorithm for that additional map", choices=("bm", "sgm"), live=False)
    downscale: int = parameter(1, "Factor by which the images are reduced before matching", "", (1, 8))
    correlation_window_size: int = parameter(9, "BM's window size; must be odd", "px", (5, 51))
    sgm_window_size: int = parameter(5, "SGM's window size; must be odd", "px", (1, 11))
    prefilter_cap: int = parameter(31, "BM clips image gradients to this value", "", (1, 63))
    texture_threshold: int = parameter(
        10, "BM rejects a window whose sum of gradients is below this", "", (0, 10_000)
    )
    uniqueness_ratio: int = parameter(
        10, "Margin by which the best match must beat the second best", "%", (0, 99)
    )
    P1: int = parameter(200, "SGM's penalty for a disparity change of 1 px between neighbours", "", (1, 4000))
    P2: int = parameter(800, "SGM's penalty for a larger change; must be above P1", "", (2, 4000))
    disp12_max_diff: int = parameter(1, "Tolerance of SGM's left-right check", "px", (1, 128))
    speckle_size: int = parameter(
        50, "Speckles of up to this many pixels are removed; 0 turns this off", "", (0, 1000)
    )
    speckle_range: int = parameter(1, "Largest disparity step within one speckle", "px", (0, 31))
    refine: bool = parameter(
        True, "Refine sub-pixel disparities on image intensities, and remove pixels that correlate poorly"
    )
    near_percentile: float = parameter(
        75.0, "Percentile of a box's disparities that selects the surface to range", "%", (50, 99)
    )
    observation_variance_px2: float = parameter(
        0.25,
        "Variance of one pixel's disparity; it is divided by the surface's number of samples",
        "px^2",
        (0, 25),
    )
    spread_gain: float = parameter(
        0.02,
        "An object's variance grows by this times (surface disparity - mean box disparity)^2",
        "",
        (0, 10),
    )
    system_variance_px2: float = parameter(
        0.004, "Constant term of an object's disparity variance", "px^2", (1e-6, 25)
    )

    def __post_init__(self) -> None:
        for name in ("correlation_window_size", "sgm_window_size"):
            if getattr(self, name) % 2 == 0:
                raise InputError(f"parameter dense.{name} must be odd, not {getattr(self, name)}")
        if self.P2 <= self.P1:
            raise InputError(f"parameter dense.P2 ({self.P2}) must be above dense.P1 ({self.P1})")
