"""Parameters of online calibration."""

from dataclasses import dataclass

from stereo_ranging.parameters.schema import parameter


@dataclass(frozen=True)
class CalibrationParameters:
    file: str = parameter("", "Learnt offsets are loaded from this file and saved to it", live=False)
    save: bool = parameter(True, "Nodes write to that file; off only reads it", live=False)
    learn_mount: bool = parameter(
        True, "Learn the camera's yaw and pitch from our direction of travel and the road, and apply them"
    )
    factory_sigma_px: float = parameter(
        0.5, "How far disparities may be off, until an offset is learnt", "px", (0.001, 5)
    )
    factory_row_sigma_px: float = parameter(
        0.3, "How far rows may be off, until an offset is learnt", "px", (0.001, 5)
    )
    max_disparity_offset_px: float = parameter(
        3.0, "The disparity offset is clamped to this; a rig that needs more is invalid", "px", (0.1, 16)
    )
    radar_range_sigma_m: float = parameter(0.25, "Noise of a radar target's range", "m", (0.01, 5))
    radar_bias_sigma_m: float = parameter(
        0.5, "How far all echoes alike may lie behind the bumpers, or before them", "m", (0.01, 5)
    )
    radar_azimuth_sigma_deg: float = parameter(0.3, "Noise of a radar target's azimuth", "deg", (0.01, 5))
    radar_max_gap_s: float = parameter(
        0.11, "A scan further than this from an image's stamp is not compared with it", "s", (0, 1)
    )


@dataclass(frozen=True)
class PairCheckParameters:
    enabled: bool = parameter(True, "Withhold stereo ranges from a swapped, unrectified or frozen pair")
    period_s: float = parameter(0.6, "Time between checks of a sound pair's geometry", "s", (0, 60))
    row_tolerance_px: float = parameter(
        1.5, "How far rows may disagree across a rectified pair, a common offset aside", "px", (0.5, 20)
    )


@dataclass(frozen=True)
class RectificationParameters:
    enabled: bool = parameter(
        True, "Learn the vertical offset, roll and scale; off holds them where they are"
    )
    period_s: float = parameter(
        0.25, "Time between the pairs that calibration sees of a stiff rig", "s", (0, 60)
    )
    max_offset_px: int = parameter(4, "Row offsets up to this are searched, either way", "px", (1, 16))
    roi_width_px: int = parameter(384, "Width of the region searched", "px", (32, 8192))
    roi_height_px: int = parameter(64, "Height of the region searched", "px", (16, 8192))
    roi_right_px: int = parameter(0, "From the principal point to the region's middle", "px", (-4096, 4096))
    roi_down_px: int = parameter(0, "From the principal point to the region's middle", "px", (-4096, 4096))
    median_window: int = parameter(5, "Pairs in the sliding median", "", (1, 101))
    max_step_px: float = parameter(1.0, "The most that one pair moves the offset", "px", (0.01, 16))


@dataclass(frozen=True)
class MotionParameters:
    enabled: bool = parameter(True, "Learn the disparity offset and our own speed from the static scene")
    corners: int = parameter(200, "The most corners matched in a pair, for the rows too", "", (30, 2000))


@dataclass(frozen=True)
class RadarRefinerParameters:
    enabled: bool = parameter(True, "Learn the dense map's disparity offset; off holds it where it is")
    search_range_px: float = parameter(4.0, "The histogram of votes spans this, either way", "px", (0.5, 20))
    smoothing_sigma_bins: float = parameter(1.0, "Gaussian smoothing of the votes", "1/16 px", (0.1, 16))
    update_rate: float = parameter(
        0.2, "Weight of a new scan in the moving averages of the votes and of the offset", "", (0.001, 1)
    )


@dataclass(frozen=True)
class ObjectRefinerParameters:
    enabled: bool = parameter(True, "Learn template matching's disparity offset; off holds it where it is")
    search_range_px: float = parameter(4.0, "The coarse search spans this, either way", "px", (0.5, 20))
    search_step_px: float = parameter(0.1, "Step of the coarse search", "px", (0.02, 1))
    max_distance_sigmas: float = parameter(
        4.0, "An object and a radar target further apart than this are no pair", "sigma", (1, 20)
    )
    temporal_bonus: float = parameter(0.3, "Added to the coarse score of the present offset", "", (0, 10))
    tolerance_px: float = parameter(
        0.05, "A vehicle agrees with an offset within this plus twice its own sigma", "px", (0, 2)
    )
    prior_weight: float = parameter(
        0.5, "Pull of the present offset, as a share of the weight of the evidence", "", (0, 100)
    )
    max_step_px: float = parameter(0.1, "The most that one scan moves the offset", "px", (0.001, 3))
