"""One vote for each object, however long it is seen."""

from collections.abc import Sequence
from dataclasses import dataclass

from stereo_ranging.core.geometry import Box
from stereo_ranging.health import tuning


@dataclass(eq=False)
class _Voter:
    box: Box
    value: float
    count: int = 1


class Votes:
    """The checks come before tracking, so a box that overlaps an earlier one is taken for the same object.

    Two objects that are seen in one place may then share a vote, which errs on the safe side.
    """

    def __init__(self) -> None:
        self._voters: list[_Voter] = []

    def add(self, sightings: Sequence[tuple[Box, float]]) -> None:
        """Those of one frame. An object's vote is the running mean of its values."""
        earlier, now = self._voters, []
        for box, value in sightings:
            voter = next((one for one in earlier if _overlap(one.box, box)), None)
            if voter:
                earlier.remove(voter)
                voter.box, voter.count = box, voter.count + 1
                voter.value += (value - voter.value) / min(voter.count, tuning.VOTE_MEMORY)
            now.append(voter or _Voter(box, value))
        self._voters = (now + earlier)[: tuning.MAX_VOTERS]

    def values(self, min_sightings: int = 1) -> list[float]:
        return [one.value for one in self._voters if one.count >= min_sightings]


def _overlap(first: Box, second: Box) -> bool:
    """Each one's centre lies in the other."""
    across = abs(first.left + first.right - second.left - second.right) < min(first.width, second.width)
    return across and abs(first.top + first.bottom - second.top - second.bottom) < min(
        first.height, second.height
    )
