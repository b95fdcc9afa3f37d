"""What one frame yields, whether through the nodes or in one process."""

from dataclasses import dataclass

from stereo_ranging.disparity_map import DisparityMap
from stereo_ranging.objects import TrackedScene
from stereo_ranging.offsets import OffsetEstimate


@dataclass(frozen=True, eq=False)
class FrameResult:
    scene: TrackedScene
    vertical_offset: OffsetEstimate
    disparity_offset: OffsetEstimate
    """Both as applied to this frame, so learnt from the frames before it."""
    detect_ms: float
    match_ms: float
    total_ms: float
    pair_fault: str = ""
    disparity_map: DisparityMap | None = None
    """Where one was made in this process."""
