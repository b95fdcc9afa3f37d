"""What does not add up. One finding serves standard error, the report and `/diagnostics` alike."""

import logging
from collections import Counter
from typing import NamedTuple

_MAX_WARNINGS_A_HEADING = 3


class Finding(NamedTuple):
    heading: str
    """Fixed words, under which the troubleshooting page explains it."""
    detail: str
    is_grave: bool = False
    """Results are withheld because of it."""

    def __str__(self) -> str:
        return f"{self.heading}: {self.detail}"


class Findings:
    """Those that stand now. Each is logged as a warning when it arises, and nodes show it until it ends."""

    def __init__(self) -> None:
        self.standing: dict[str, Finding] = {}
        self._warnings: Counter[str] = Counter()

    def note(self, heading: str, detail: str, is_grave: bool = False) -> None:
        """An empty `detail` ends the finding."""
        earlier = self.standing.get(heading)
        if not detail:
            self.standing.pop(heading, None)
            return
        self.standing[heading] = finding = Finding(heading, detail, is_grave)
        if earlier is None or is_grave > earlier.is_grave:
            self._warnings[heading] += 1
            if self._warnings[heading] <= _MAX_WARNINGS_A_HEADING:
                logging.getLogger(__name__).warning("%s", finding)
