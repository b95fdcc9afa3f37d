"""`evaluate` on a recording that has no labels."""

from collections.abc import Sequence
from math import inf

from stereo_ranging.cli.replay import Replay
from stereo_ranging.cli.text_table import figure, print_table
from stereo_ranging.errors import InputError
from stereo_ranging.evaluation.comparison import OURS, SGBM
from stereo_ranging.evaluation.hindsight import MIN_NEAR_SIGHTINGS, BandFigures, Hindsight
from stereo_ranging.evaluation.own_way import MAX_STEP_S
from stereo_ranging.evaluation.peers import calibrated_sgbm_answers
from stereo_ranging.pipeline import Pipeline

_NOTHING = "the recording has no labels, and nothing can be scored in hindsight"
_ROWS = (
    ("vehicles or obstacles", OURS, "vehicles", "d"),
    ("sightings", OURS, "sightings", "d"),
    ("median error, ours", OURS, "median_error", ".2%"),
    ("median error, SGBM", SGBM, "median_error", ".2%"),
    ("median signed error, ours", OURS, "median_signed_error", "+.2%"),
    ("median signed error, SGBM", SGBM, "median_signed_error", "+.2%"),
    ("ours by stereo", OURS, "stereo_share", ".1%"),
    ("ours within 2 sigma", OURS, "within_2_sigma_share", ".1%"),
    ("ours beyond 4 sigma", OURS, "beyond_4_sigma_share", ".1%"),
)
_LIMITS = """\
Each method is judged by its own near ranges, on the same boxes and with our calibration. SGBM has no sigma.
Hindsight cannot show an error of scale that is common to the ranges and our speed, as a wrong baseline
gives when the speed comes from the images. Any other error in our speed counts as an error of range.
So does a track that passes from one object to another, or an object that moved before we came near.
Sightings of one vehicle share its errors, so a figure that rests on few vehicles says little."""


def score_in_hindsight(replay: Replay, first_scored_frame: int) -> None:
    parameters = replay.parameters
    if replay.first.unrelated:
        raise InputError(f"{_NOTHING}: its pairs are unrelated stills; record a drive past parked vehicles")
    pipeline, hindsight = Pipeline(parameters), Hindsight(first_scored_frame)
    for frame in replay.frames():
        result = pipeline.step(frame)
        by_sgbm = calibrated_sgbm_answers(frame.pair, result, parameters.stereo.disparity_range)
        hindsight.add(frame, result, {SGBM: by_sgbm})
    bands = {name: hindsight.figures(name) for name in (OURS, SGBM)}
    if not bands[OURS]:
        raise InputError(f"{_NOTHING}: {_cause(hindsight, first_scored_frame)}")
    print(
        f"There are no labels, so ranges are scored in hindsight. We drove {hindsight.way.length_m:.0f} m.\n"
        f"Of {hindsight.tracked_count} tracked vehicles or obstacles, {hindsight.parked_count} stood still "
        f"{_near_text(hindsight)}, which gives their true places.\n"
    )
    rows = [
        [title, *(figure(getattr(band, key), form) for band in bands[name])]
        for title, name, key, form in _ROWS
    ]
    print_table([["true range", *_titles(bands[OURS])], *rows])
    print(_LIMITS)


def _titles(bands: Sequence[BandFigures]) -> list[str]:
    return [
        f"{low_m:.0f} to {high_m:.0f} m" if high_m < inf else f"beyond {low_m:.0f} m"
        for low_m, high_m, *_ in bands
    ]


def _near_text(hindsight: Hindsight) -> str:
    return "{:.0f} to {:.0f} m ahead".format(*hindsight.near_m)


def _cause(hindsight: Hindsight, first_scored_frame: int) -> str:
    """The first thing that is lacking, and how to get it."""
    if not hindsight.way.step_count:
        return (
            f"our own motion is not known in any two frames within {MAX_STEP_S} s; "
            "record consecutive frames of a drive, with odometry or with textured surroundings"
        )
    if not hindsight.tracked_count:
        return "no vehicle or obstacle was tracked; record a drive past parked vehicles"
    if not hindsight.parked_count:
        return (
            f"no tracked vehicle or obstacle stood still {_near_text(hindsight)}, ranged by stereo in "
            f"{MIN_NEAR_SIGHTINGS} frames; record a slow drive close past parked vehicles"
        )
    if first_scored_frame:
        return f"nothing that stands was approached from frame {first_scored_frame} on; lower --from-frame"
    return "what stood still was only seen from nearby; record a straight approach from farther away"
