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
    lens_sigma_px: float = parameter(
        1.0,
        "The error that rectification leaves 45 degrees off the axis; it grows as the tangent squared",
        "px",
        (0, 10),
    )

    @property
    def end_disparity_px(self) -> int:
        """The first disparity beyond the usual search."""
        return self.min_disparity + self.disparity_range


@dataclass(frozen=True)
class TemplateParameters:
    max_objects: int = parameter(100, "The most objects matched in a frame", "", (1, 10_000))
    frontal_width: float = parameter(
        0.4, "The central share of the image's width whose objects come first in that budget", "", (0, 1)
    )
    search_period_s: float = parameter(
        0.25,
        "An object gets a full search at least this often, and is predicted in between; 0 always searches",
        "s",
        (0, 2),
    )
    close_side_px: float = parameter(48.0, "A box with a side this long is close, else far", "px", (8, 1024))
    close_scale: int = parameter(2, "Close objects are matched on images reduced by this factor", "", (1, 8))
    min_depth_m: float = parameter(
        1.5,
        "A box large enough to be nearer than the search reaches is searched down to this depth",
        "m",
        (0.2, 1000),
    )
    far_side_points: int = parameter(16, "The most points along a side of a far object", "", (4, 64))
    far_max_points: int = parameter(192, "The most points in a far object", "", (16, 4096))
    close_columns: int = parameter(8, "The most blocks across a close object", "", (2, 16))
    close_rows: int = parameter(5, "The most blocks down a close object", "", (2, 16))
    close_side_points: int = parameter(5, "The most points along a side of such a block", "", (4, 32))
    row_search_px: int = parameter(1, "Rows searched on each side of the vertical offset", "px", (0, 8))
    subpixel_fit: str = parameter("v", "The shape fitted through three costs", choices=("v", "parabola"))
    return_tolerance_px: int = parameter(
        2, "The backward search must return nearer than this, in pixels of the matched image", "px", (1, 16)
    )
    min_distinctness: float = parameter(
        2.0, "How far a block's best rival must trail, in bits over the root of its points", "", (0, 100)
    )
    max_cost_bits: float = parameter(
        8.0, "The most bits of 24 that may differ at a block's mean point; chance gives about 10", "", (0, 24)
    )
    run_gap_px: float = parameter(1.0, "The least gap that ends a run of block disparities", "px", (0.05, 16))
    min_run_blocks: int = parameter(3, "The fewest blocks that can range a close object", "", (1, 256))
    min_sigma_px: float = parameter(0.01, "The floor of a match's standard deviation", "px", (0.001, 2))


@dataclass(frozen=True)
class RefinementParameters:
    enabled: bool = parameter(True, "Find the face that looks at us, and align it on intensities")
    surface_sigma_m: float = parameter(
        0.15, "How far an object's closest point may lie from the face that is matched", "m", (0, 2)
    )
