"""Parameters of online calibration."""

from dataclasses import dataclass

from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class CalibrationParameters:
    file: str = parameter(
        "", "File from which the online calibration is loaded, and to which it is saved", live=False
    )
    save: bool = parameter(True, "Let the nodes write to that file; if false, they only read it", live=False)
    learn_mount: bool = parameter(True, "Estimate and correct the camera's yaw and pitch while driving")
    factory_sigma_px: float = parameter(
        0.5, "Sigma of the disparity offset before it is calibrated", "px", (0.001, 5)
    )
    factory_row_sigma_px: float = parameter(
        0.3, "Sigma of the vertical offset before it is calibrated", "px", (0.001, 5)
    )
    max_disparity_offset_px: float = parameter(
        3.0, "Largest disparity offset; above it, the calibration is invalid", "px", (0.1, 16)
    )
    radar_range_sigma_m: float = parameter(0.25, "Sigma of a radar target's range", "m", (0.01, 5))
    radar_bias_sigma_m: float = parameter(
        0.5, "Sigma of the range bias that all radar targets share", "m", (0.01, 5)
    )
    radar_azimuth_sigma_deg: float = parameter(0.3, "Sigma of a radar target's azimuth", "deg", (0.01, 5))
    radar_max_gap_s: float = parameter(
        0.11, "Largest time between a radar scan and the image that it is compared with", "s", (0, 1)
    )


@dataclass(frozen=True)
class PairCheckParameters:
    enabled: bool = parameter(True, "Give no stereo ranges for a swapped, unrectified or frozen pair")
    period_s: float = parameter(0.6, "Time between checks for swapped or unrectified images", "s", (0, 60))
    row_tolerance_px: float = parameter(
        1.5, "Largest row error in a rectified pair, apart from the vertical offset", "px", (0.5, 20)
    )


@dataclass(frozen=True)
class RectificationParameters:
    enabled: bool = parameter(
        True, "Estimate the vertical offset, roll and scale; if false, they keep their values"
    )
    period_s: float = parameter(
        0.25, "Time between calibration's keyframes; values above 0.5 act as 0.5", "s", (0, 60)
    )
    max_offset_px: int = parameter(4, "Largest vertical offset, up or down", "px", (1, 16))
    roi_width_px: int = parameter(
        384, "Width of the region in which the row search checks the vertical offset", "px", (32, 8192)
    )
    roi_height_px: int = parameter(64, "Height of that region", "px", (16, 8192))
    roi_right_px: int = parameter(
        0, "Shift of that region to the right of the principal point", "px", (-4096, 4096)
    )
    roi_down_px: int = parameter(0, "Shift of that region down from the principal point", "px", (-4096, 4096))
    median_window: int = parameter(5, "Number of pairs in the vertical offset's sliding median", "", (1, 101))
    max_step_px: float = parameter(1.0, "Largest change of the vertical offset per pair", "px", (0.01, 16))


@dataclass(frozen=True)
class MotionParameters:
    enabled: bool = parameter(True, "Estimate the disparity offset and our own speed from the static scene")
    corners: int = parameter(
        200, "Maximum number of corners that calibration matches per pair", "", (30, 2000)
    )


@dataclass(frozen=True)
class RadarRefinerParameters:
    enabled: bool = parameter(
        True, "Estimate the disparity offset for bm and sgm; if false, it keeps its value"
    )
    search_range_px: float = parameter(
        4.0, "Largest offset, positive or negative, in the histogram of votes", "px", (0.5, 20)
    )
    smoothing_sigma_bins: float = parameter(
        1.0, "Sigma of the Gaussian that smooths the votes", "1/16 px", (0.1, 16)
    )
    update_rate: float = parameter(
        0.2, "Weight of a new scan in the moving averages of the votes and of the offset", "", (0.001, 1)
    )


@dataclass(frozen=True)
class ObjectRefinerParameters:
    enabled: bool = parameter(
        True, "Estimate the disparity offset for template matching; if false, it keeps its value"
    )
    search_range_px: float = parameter(
        4.0, "Largest offset, positive or negative, in the coarse search", "px", (0.5, 20)
    )
    search_step_px: float = parameter(0.1, "Step size of the coarse search", "px", (0.02, 1))
    max_distance_sigmas: float = parameter(
        4.0, "Largest distance at which an object is paired with a radar target", "sigma", (1, 20)
    )
    temporal_bonus: float = parameter(
        0.3, "Score bonus for the current offset in the coarse search", "", (0, 10)
    )
    tolerance_px: float = parameter(
        0.05,
        "A vehicle supports an offset that is within this plus two sigmas of its own estimate",
        "px",
        (0, 2),
    )
    prior_weight: float = parameter(
        0.5, "Weight of the current offset, relative to the new estimate", "", (0, 100)
    )
    max_step_px: float = parameter(0.1, "Largest change of the offset per radar scan", "px", (0.001, 3))
