"""What one frame yields, whether through the nodes or in one process."""

from dataclasses import dataclass

from stereo_ranging.core.disparity_map import DisparityMap
from stereo_ranging.core.objects import TrackedScene
from stereo_ranging.core.offsets import (
    ALIGNED,
    AS_STATED,
    STEADY,
    Misalignment,
    MountError,
    OffsetEstimate,
    RigDynamics,
)
from stereo_ranging.core.sensors import Odometry


@dataclass(frozen=True, eq=False)
class FrameResult:
    scene: TrackedScene
    vertical_offset: OffsetEstimate
    disparity_offset: OffsetEstimate
    """Both as applied to this frame, so learnt from the frames before it, unless the rig moves."""
    detect_ms: float
    match_ms: float
    total_ms: float
    pair_fault: str = ""
    disparity_map: DisparityMap | None = None
    """Where one was made in this process."""
    misalignment: Misalignment = ALIGNED
    """As it was taken out of this frame."""
    own_motion: Odometry | None = None
    """From odometry, else from the images. None where neither has it."""
    mount_error: MountError = AS_STATED
    """As it was taken out of this frame's mount."""
    dynamics: RigDynamics = STEADY
    """As learnt up to and including this frame."""
