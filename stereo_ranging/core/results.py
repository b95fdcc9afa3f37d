"""What one frame yields, whether through the nodes or in one process."""

from dataclasses import dataclass, replace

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
from stereo_ranging.core.planning import Lead
from stereo_ranging.core.sensors import Frame, Odometry

_SKIPPED = "no boxes: the detector gave no answer for this pair"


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


def skipped_result(frame: Frame, last: FrameResult | None, box_source: str) -> FrameResult | None:
    """The empty result of a pair that the recorded detector left out; None for a pair to be worked on.

    Live nodes skip such a pair too. To take it for an empty road would count a miss against every track.
    """
    if last is None or frame.unrelated or frame.boxes is not None or box_source != "recorded":
        return None
    scene = TrackedScene(frame.pair.stamp_ns, (), (), lead=Lead(reason=_SKIPPED))
    return replace(last, scene=scene, detect_ms=0.0, match_ms=0.0, total_ms=0.0, disparity_map=None)
