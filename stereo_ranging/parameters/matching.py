"""Parameters of the stereo method and of template matching."""

from dataclasses import dataclass

from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class StereoParameters:
    method: str = parameter(
        "template", "Matching method that gives the ranges", choices=("template", "bm", "sgm"), live=False
    )
    backend: str = parameter(
        "auto",
        "Whether matching runs on the CPU or on a CUDA GPU",
        choices=("auto", "cpu", "cuda"),
        live=False,
    )
    min_disparity: int = parameter(
        -4,
        "Smallest disparity searched; negative so that far objects still match after the rig drifts",
        "px",
        (-64, 256),
    )
    disparity_range: int = parameter(128, "Number of disparities searched", "px", (16, 512))
    lens_sigma_px: float = parameter(
        1.0,
        "Sigma of the rectification error 45 degrees off the optical axis; it scales with tan(angle)^2",
        "px",
        (0, 10),
    )

    @property
    def end_disparity_px(self) -> int:
        """The first disparity beyond the usual search."""
        return self.min_disparity + self.disparity_range


@dataclass(frozen=True)
class TemplateParameters:
    max_objects: int = parameter(100, "Maximum number of objects matched per frame", "", (1, 10_000))
    frontal_width: float = parameter(
        0.4, "Objects in this central fraction of the image's width have priority for max_objects", "", (0, 1)
    )
    search_period_s: float = parameter(
        0.25,
        "Longest time between full searches for an object; 0 searches in every frame",
        "s",
        (0, 2),
    )
    close_side_px: float = parameter(
        48.0,
        "A box with a side at least this long is matched as close, and a smaller one as far",
        "px",
        (8, 1024),
    )
    close_scale: int = parameter(2, "Close objects are matched on images reduced by this factor", "", (1, 8))
    min_depth_m: float = parameter(
        1.5,
        "For very large boxes, the search extends beyond stereo.disparity_range to this depth",
        "m",
        (0.2, 1000),
    )
    far_side_points: int = parameter(16, "Maximum sample points along one side of a far object", "", (4, 64))
    far_max_points: int = parameter(192, "Maximum sample points in a far object", "", (16, 4096))
    close_columns: int = parameter(8, "Maximum columns of blocks in a close object", "", (2, 16))
    close_rows: int = parameter(5, "Maximum rows of blocks in a close object", "", (2, 16))
    close_side_points: int = parameter(5, "Maximum sample points along one side of such a block", "", (4, 32))
    row_search_px: int = parameter(1, "Rows searched on each side of the vertical offset", "px", (0, 8))
    subpixel_fit: str = parameter(
        "v", "Curve fitted to three matching costs to get a sub-pixel disparity", choices=("v", "parabola")
    )
    return_tolerance_px: int = parameter(
        2,
        "The backward search's error must be below this, in pixels at the matched resolution",
        "px",
        (1, 16),
    )
    min_distinctness: float = parameter(
        2.0,
        "Minimum cost margin to the second-best match, in bits divided by sqrt(sample points)",
        "",
        (0, 100),
    )
    max_cost_bits: float = parameter(
        8.0,
        "Maximum mean Hamming distance per point, out of 24 bits; a random match gives about 10",
        "",
        (0, 24),
    )
    run_gap_px: float = parameter(
        1.0, "Smallest disparity difference that separates two groups of blocks", "px", (0.05, 16)
    )
    min_run_blocks: int = parameter(3, "Minimum number of agreeing blocks for a close object", "", (1, 256))
    min_sigma_px: float = parameter(0.01, "Minimum sigma of a match", "px", (0.001, 2))


@dataclass(frozen=True)
class RefinementParameters:
    enabled: bool = parameter(
        True, "Refine the disparity on the object's nearest surface (its face); predicted matching needs this"
    )
    surface_sigma_m: float = parameter(
        0.15, "Sigma of the distance between the matched face and the object's closest point", "m", (0, 2)
    )
