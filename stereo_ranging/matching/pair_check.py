"""Names a pair that stereo cannot trust: swapped, mirrored, unrectified, or with one camera frozen."""

from stereo_ranging.core.sensors import NS_PER_S, StereoPair
from stereo_ranging.matching import tuning
from stereo_ranging.matching.corners.image import CornerImage
from stereo_ranging.matching.pair_freeze import FreezeWatch
from stereo_ranging.matching.pair_geometry import judge_geometry
from stereo_ranging.parameters import Parameters


class PairCheck:
    """Looks for a freeze in every frame; at a sound pair's geometry now and then, at a suspect's always."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.reset()

    def reset(self) -> None:
        self._stamp_ns = 0
        self._size = (0, 0)
        self._freeze = FreezeWatch()
        self._sound_at_ns: int | None = None
        self._suspect_frames = 0
        self._geometry_fault = ""

    def fault(self, pair: StereoPair, vertical_offset_px: float) -> str:
        """Why the pair cannot be trusted, with the mend; empty when it can."""
        if not self.parameters.pair_check.enabled:
            return ""
        if pair.left.shape != self._size or pair.stamp_ns < self._stamp_ns:
            self.reset()
        self._stamp_ns, self._size = pair.stamp_ns, pair.left.shape
        if frozen := self._freeze.fault(pair):
            return frozen
        period_ns = round(self.parameters.pair_check.period_s * NS_PER_S)
        if self._sound_at_ns is None or pair.stamp_ns - self._sound_at_ns >= period_ns:
            self._check_geometry(pair, vertical_offset_px)
        return self._geometry_fault

    def _check_geometry(self, pair: StereoPair, vertical_offset_px: float) -> None:
        images = CornerImage(pair.left), CornerImage(pair.right)
        fault, is_clear = judge_geometry(pair, images, vertical_offset_px, self.parameters)
        self._suspect_frames = self._suspect_frames + 1 if fault else 0
        # The first wording of a fault stays, so that a log of changes holds one line for it.
        is_new = fault.partition(":")[0] != self._geometry_fault.partition(":")[0]
        if is_new and (is_clear or self._suspect_frames >= tuning.FAULT_CONFIRMING_FRAMES):
            self._geometry_fault = fault
        self._sound_at_ns = None if fault or self._geometry_fault else pair.stamp_ns
