"""What else a frame has shown, for the stages that no longer have its images."""

from dataclasses import dataclass, field
from typing import NamedTuple

from stereo_ranging.core.offsets import ALIGNED, Misalignment
from stereo_ranging.core.planning import RoadView
from stereo_ranging.core.sensors import NS_PER_S


class StampStep(NamedTuple):
    """From one frame's stamp to the next one's."""

    start_ns: int
    end_ns: int

    @property
    def duration_s(self) -> float:
        return (self.end_ns - self.start_ns) / NS_PER_S


NO_STEP = StampStep(0, 0)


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
    wrong_step: StampStep = NO_STEP
    """The latest in which the stamps repeated or jumped, for a few seconds after it."""


NO_EVIDENCE = FrameEvidence()
