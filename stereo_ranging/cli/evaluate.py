"""`evaluate`: errors against a recording's labels, or in hindsight where it has none."""

from argparse import Namespace
from collections.abc import Mapping
from itertools import pairwise
from math import inf

from stereo_ranging.cli.evaluate_hindsight import score_in_hindsight
from stereo_ranging.cli.replay import Replay, open_replay
from stereo_ranging.cli.text_table import figure, print_table
from stereo_ranging.evaluation.comparison import BYTE_TRACK, OURS, Comparison
from stereo_ranging.evaluation.group_scores import GroupScores
from stereo_ranging.evaluation.range_scores import RangeScores
from stereo_ranging.evaluation.tracking_scores import TrackingScores

_BAND_EDGES_M = (0, 20, 40, 80, 130, 200, inf)
_MEASURES = (
    ("found", "found_share", ".1%"),
    ("of those, ranged by stereo", "stereo_share", ".1%"),
    ("median error", "median_error", ".2%"),
    ("95th percentile", "p95_error", ".2%"),
    ("median disparity error, px", "median_disparity_error_px", ".3f"),
    ("within 2 sigma", "within_2_sigma_share", ".1%"),
    ("beyond 4 sigma", "beyond_4_sigma_share", ".1%"),
)
_GROUP_MEASURES = (
    ("labelled", "labelled", "d"),
    ("found", "found", "d"),
    ("answered", "answered_share", ".1%"),
    ("median error", "median_error", ".2%"),
    ("median sigma", "median_sigma", ".2%"),
    ("within 2 sigma", "within_2_sigma_share", ".1%"),
    ("beyond 4 sigma", "beyond_4_sigma_share", ".1%"),
)


def run(arguments: Namespace) -> None:
    replay = open_replay(arguments)
    recording, parameters = replay.recording, replay.parameters
    print(f"input: {recording.description}")
    print(f"boxes: {parameters.detection.boxes}; method: {parameters.stereo.method}\n", flush=True)
    score = score_in_hindsight if recording.truth(replay.first.index) is None else _score_by_labels
    score(replay, arguments.from_frame)


def _score_by_labels(replay: Replay, first_scored_frame: int) -> None:
    recording, comparison = replay.recording, Comparison(replay.parameters, first_scored_frame)
    for frame in replay.frames():
        comparison.add(frame, recording.truth(frame.index))
    print_bands(comparison.ranges)
    figures = {name: scores.figures() for name, scores in comparison.ranges.items()}
    rows = [
        [title, *(figure(getattr(one, key), form) for one in figures.values())]
        for title, key, form in _MEASURES
    ]
    counts = f"{figures[OURS].sightings} sightings of {figures[OURS].vehicles} clear vehicles"
    print_table([[counts, *figures], *rows])
    print_groups("each frame's range", comparison.frame_groups)
    if not replay.first.unrelated:
        print_groups("published tracks", comparison.track_groups)
        _print_tracking(comparison.tracking)
        if BYTE_TRACK not in comparison.tracking:
            print("ByteTrack is left out, as it needs the trackers package.")


def print_bands(methods: Mapping[str, RangeScores]) -> None:
    rows = [["median closest-point error", "sightings", *methods]]
    for nearest_m, farthest_m in pairwise(_BAND_EDGES_M):
        band = [scores.figures(nearest_m, farthest_m) for scores in methods.values()]
        if band[0].sightings:
            title = f"{nearest_m} to {farthest_m} m" if farthest_m < inf else f"beyond {nearest_m} m"
            rows.append([title, str(band[0].sightings), *(figure(one.median_error, ".2%") for one in band)])
    print_table(rows)


def print_groups(title: str, scores: GroupScores) -> None:
    rows = [
        [group.value, *(figure(getattr(figures, key), form) for _, key, form in _GROUP_MEASURES)]
        for group, figures in scores.figures().items()
    ]
    print_table([[title, *(heading for heading, _, _ in _GROUP_MEASURES)], *rows])


def _print_tracking(methods: Mapping[str, TrackingScores]) -> None:
    scores = methods.values()
    print_table(
        [
            ["tracking", *methods],
            [
                "median speed error within 100 m, m/s",
                *(figure(one.median_speed_error_m_s(), ".2f") for one in scores),
            ],
            ["identity switches", *(str(one.identity_switches) for one in scores)],
            ["of those, unoccluded", *(str(one.unoccluded_switches) for one in scores)],
            ["HOTA of cars (needs TrackEval)", *(figure(one.hota(), ".1f") for one in scores)],
        ]
    )
