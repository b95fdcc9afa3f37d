"""Parameters of dense disparity. Those that `stereo_image_proc` also has carry its names."""

from dataclasses import dataclass

from stereo_ranging.errors import InputError
from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class DenseParameters:
    enabled: bool = parameter(
        False, "Make a disparity map even when the primary method is template", live=False
    )
    algorithm: str = parameter(
        "bm", "Makes the map when the primary method is template", choices=("bm", "sgm"), live=False
    )
    downscale: int = parameter(1, "Match images reduced by this factor", "", (1, 8))
    correlation_window_size: int = parameter(9, "Side of BM's window; odd", "px", (5, 51))
    sgm_window_size: int = parameter(5, "Side of SGM's window; odd", "px", (1, 11))
    prefilter_cap: int = parameter(31, "BM clips image gradients to this", "", (1, 63))
    texture_threshold: int = parameter(10, "BM drops a window whose gradients sum to less", "", (0, 10_000))
    uniqueness_ratio: int = parameter(10, "By how much a match must beat its best rival", "%", (0, 99))
    P1: int = parameter(200, "SGM's penalty for a step of one pixel between neighbours", "", (1, 4000))
    P2: int = parameter(800, "SGM's penalty for a larger step; above P1", "", (2, 4000))
    disp12_max_diff: int = parameter(1, "Tolerance of SGM's left-right check", "px", (1, 128))
    speckle_size: int = parameter(
        50, "Islands of up to this many pixels are dropped; 0 is off", "", (0, 1000)
    )
    speckle_range: int = parameter(1, "The largest step of disparity within one island", "px", (0, 31))
    refine: bool = parameter(
        True, "Refine the map on intensities, which ends pixel locking, and drop what does not correlate"
    )
    near_percentile: float = parameter(
        75.0, "The percentile of a box's disparities that picks its near surface", "%", (50, 99)
    )
    observation_variance_px2: float = parameter(
        0.25, "Variance of one pixel's disparity; divided by the count of near pixels", "px^2", (0, 25)
    )
    spread_gain: float = parameter(
        0.02,
        "Weight, in an object's variance, of the squared gap between its near and mean disparity",
        "",
        (0, 10),
    )
    system_variance_px2: float = parameter(0.004, "Floor of an object's variance", "px^2", (1e-6, 25))

    def __post_init__(self) -> None:
        for name in ("correlation_window_size", "sgm_window_size"):
            if getattr(self, name) % 2 == 0:
                raise InputError(f"parameter dense.{name} must be odd, not {getattr(self, name)}")
        if self.P2 <= self.P1:
            raise InputError(f"parameter dense.P2 ({self.P2}) must be above dense.P1 ({self.P1})")
