"""The free distance and the lead's status: what is overlooked, and how often we cannot tell.

python -m benchmarks.free_road [cubes] [empty] [drives]
"""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.calibration_loop import real_data
from benchmarks.obstacles import BY_STEREO, play
from benchmarks.planning import DRIVES, GIVEN_BOXES, real_steps
from stereo_ranging.core.planning import LeadStatus
from stereo_ranging.core.results import FrameResult
from stereo_ranging.parameters import Parameters
from stereo_ranging.simulator import SCENARIOS, Motion, Scenario, Simulation, cargo

MAX_OVERSHOOT = 0.1
HIGHWAY = Scenario("highway", radar_rate_hz=0, colour=False)
WEATHERS = {
    "day": {},
    "dusk": {"light": 0.25},
    "fog": {"visibility_m": 250.0},
    "rain": {"rain": 1.0, "visibility_m": 900.0, "light": 0.7},
    "night": {"night": True, "noise": 1.5},
}


class Cube(NamedTuple):
    gap_m: float
    free_m: float

    @property
    def is_passed(self) -> bool:
        return self.free_m > (1 + MAX_OVERSHOOT) * self.gap_m


def unboxed_cubes(scenario: Scenario, gaps_m: tuple[float, float], count: int) -> Iterator[Cube]:
    """Each is 0.5 to 1.2 m wide, lies somewhere in our path, and is judged by one frame of its own."""
    random = np.random.default_rng(scenario.seed)
    for number, gap_m in enumerate(np.geomspace(*gaps_m, count).tolist()):
        piece = cargo(random.choice([0.5, 0.5, 0.8, 1.2]), gap_m)
        # Each starts on another stretch of the road.
        start_m, left_m = random.uniform(0, 500), random.uniform(-0.65, 0.65)
        motion = replace(piece.motion, along_m=piece.motion.along_m + start_m, left_m=left_m)
        actors, ego = (replace(piece, motion=motion, look=number),), Motion(start_m, speed_m_s=20.0)
        still = replace(scenario, frame_count=1, seed=number, ego=ego, actors=actors)
        ((frame, result, _),) = play(Simulation(still), GIVEN_BOXES)
        assert not frame.boxes
        yield Cube(gap_m, result.scene.free.distance_m)


def drive_results(name: str, parameters: Parameters) -> list[FrameResult]:
    return [result for _, result, _ in real_steps(name, parameters)]


def summary(results: list[FrameResult]) -> str:
    leads, free_m = [one.scene.lead for one in results], [one.scene.free.distance_m for one in results]
    statuses = Counter(lead.status for lead in leads)
    causes = Counter(lead.cause for lead in leads if lead.reason).most_common()
    return (
        f"{len(results)} frames: {', '.join(f'{statuses[one]} {one.value}' for one in LeadStatus)} "
        f"({', '.join(f'{count} {cause}' for cause, count in causes)}); "
        f"free for {np.median(free_m):.0f} m at the median, and {min(free_m):.0f} m at least"
    )


def cubes() -> None:
    for name, weather in WEATHERS.items():
        found = list(unboxed_cubes(replace(HIGHWAY, **weather), (6, 140), 60))
        passed = [f"{one.free_m:.0f} m for {one.gap_m:.0f} m" for one in found if one.is_passed]
        reached = [one.gap_m for one in found if abs(one.free_m / one.gap_m - 1) < MAX_OVERSHOOT]
        print(
            f"{name}: of {len(found)} cubes, {len(passed)} passed {passed}; the free distance ends at "
            f"{len(reached)}, the furthest at {max(reached, default=0):.0f} m",
            flush=True,
        )


def empty() -> None:
    scenes = {name: replace(HIGHWAY, frame_count=100, **weather) for name, weather in WEATHERS.items()}
    scenes["day, over crests"] = replace(SCENARIOS["empty"](), frame_count=200, colour=False)
    for name, scenario in scenes.items():
        results = [result for _, result, _ in play(Simulation(scenario), GIVEN_BOXES)]
        print(f"{name}, {summary(results)}", flush=True)


def drives() -> None:
    by_model = Parameters().with_values({"detection.model": str(real_data("models/yolox_nano.onnx"))})
    for name in DRIVES:
        for source, parameters in (("the CNN", by_model), ("stereo's boxes", BY_STEREO)):
            print(f"{name}, with {source}, {summary(drive_results(name, parameters))}", flush=True)


if __name__ == "__main__":
    cv2.setNumThreads(1)
    studies = {"cubes": cubes, "empty": empty, "drives": drives}
    for study in sys.argv[1:] or studies:
        studies[study]()
