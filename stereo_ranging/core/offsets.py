"""What the calibration estimators report."""

from dataclasses import dataclass
from enum import Enum


class CalibrationStatus(str, Enum):
    UNCALIBRATED = "uncalibrated"
    CALIBRATED = "calibrated"
    RECALIBRATING = "recalibrating"
    INVALID = "invalid"


@dataclass(frozen=True)
class OffsetEstimate:
    """A vertical offset (right row minus left row) or a disparity offset (added to raw disparity)."""

    offset_px: float
    sigma_px: float
    status: CalibrationStatus = CalibrationStatus.UNCALIBRATED
    stamp_ns: int = 0
    """Of the last frame that it has seen. It applies from the next frame on."""
    progress: float = 0.0
    """From 0 to 1: how much of the evidence needed for CALIBRATED is in."""
    detail: str = ""
    """Why the estimate is holding still, if it is."""
