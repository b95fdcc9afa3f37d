"""What else a frame has shown, for the stages that no longer have its images."""

from dataclasses import dataclass, field

from stereo_ranging.core.offsets import ALIGNED, Misalignment
from stereo_ranging.core.planning import RoadView


@dataclass(frozen=True)
class FrameEvidence:
    view: RoadView = field(default_factory=RoadView)
    image_change: int = 255
    broken_box_count: int = 0
    misalignment: Misalignment = ALIGNED
    shift_px: float = 0.0
    """These two are as `corrected` was given them."""
    stamp_gap_ns: int = 0
    """As in `StereoPair`."""
    awaits_calibration: bool = False
    """The rig moves, so the frame is to be ranged with what calibration learns from it."""
    has_new_boxes: bool = True
    boxes_age_s: float = 0.0
    """These two are as in `Detections`."""


NO_EVIDENCE = FrameEvidence()
