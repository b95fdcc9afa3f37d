"""Do both images stand still while we move? The pair check finds one camera that does."""

from stereo_ranging.core.sensors import Odometry
from stereo_ranging.health import tuning


class FreezeCheck:
    """Images that repeat at a standstill may be a still that someone plays to us, so they are ranged."""

    def __init__(self) -> None:
        self._repeated_s = self._speed_m_s = 0.0
        self._has_moved = False

    def fault(self, change: int, elapsed_s: float, told: Odometry | None, seen: Odometry | None) -> str:
        """Frozen images show a standstill, so without odometry our speed from before them counts."""
        if own := told or (seen if change else None):
            self._speed_m_s = abs(own.forward_m_s)
        # An encoder adds a little noise to a frozen image. A live one changes as little only at a crawl.
        is_fast = told is not None and self._speed_m_s > tuning.MIN_INFORMATIVE_SPEED_M_S
        is_repeat = change <= tuning.FROZEN_CHANGE * is_fast
        self._repeated_s = self._repeated_s + elapsed_s if is_repeat else 0.0
        self._has_moved = is_repeat and (self._has_moved or self._speed_m_s > tuning.FROZEN_SPEED_M_S)
        if not (self._has_moved and self._repeated_s >= tuning.FROZEN_S):
            return ""
        return (
            f"the same image has come for {self._repeated_s:.1f} s while we moved; check the cameras' driver"
        )
