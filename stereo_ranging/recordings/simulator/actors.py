"""The shapes of vehicles, people and cargo. Each fills its size exactly, about the middle of its footprint."""

from collections.abc import Sequence
from functools import lru_cache

from stereo_ranging.objects import OBSTACLE_LABEL
from stereo_ranging.recordings.simulator.models import Finish, Model, Ring, Solid, block, board, decal, hull
from stereo_ranging.recordings.simulator.scenario import Actor
from stereo_ranging.recordings.simulator.skins import AXLE_SHARES, HEAD_GLOW, SHADOW, TAIL_GLOW, skin

GLOW_SIZE_M = 1.5
CAB_LENGTH_M = 2.2


def actor_model(actor: Actor, night: bool) -> Model:
    return _model(actor.label, actor.size_m, actor.look, night)


@lru_cache(maxsize=256)
def _model(label: str, size_m: tuple[float, float, float], look: int, night: bool) -> Model:
    length_m, width_m, _ = size_m
    solids = [decal(0, 0, length_m * 1.12, width_m * 1.25, SHADOW), *_BUILDERS[label](*size_m, look)]
    from_front = list(range(len(solids)))
    if label == "truck":
        from_front.append(from_front.pop(-3))
    if night and label not in ("person", OBSTACLE_LABEL):
        solids += _lamps(length_m, width_m)
    return Model(solids, [*from_front, *range(len(from_front), len(solids))])


def _car(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    end_m, half_m, waist_m = length_m / 2, width_m / 2, 0.68 * height_m
    body = [
        Ring(0.24, 0.1 - end_m, end_m - 0.1, half_m - 0.05),
        Ring(0.38, -end_m, end_m, half_m),
        Ring(waist_m - 0.13, -end_m, end_m, half_m),
        Ring(waist_m, 0.08 - end_m, end_m - 0.3, half_m - 0.07),
    ]
    boot_m, rake_m = (0.2, 0.45) if look % 2 else (0.6, 0.65)
    cabin = [
        Ring(waist_m - 0.01, boot_m - end_m, 0.5 * end_m, half_m - 0.09),
        Ring(height_m - 0.045, boot_m + rake_m - end_m, 0.18 * end_m, half_m - 0.25),
        Ring(height_m, boot_m + rake_m + 0.2 - end_m, 0.08 * end_m, half_m - 0.38),
    ]
    wheels = _wheels(length_m, width_m, AXLE_SHARES, 0.32, 0.23)
    return [*wheels, hull(body, skin("car", look)), hull(cabin, skin("cabin", look))]


def _van(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    body = _rounded_body(-length_m / 2, length_m / 2, width_m, 0.3, height_m, rake_m=0.9)
    return [*_wheels(length_m, width_m, AXLE_SHARES, 0.35, 0.24), hull(body, skin("van", look))]


def _bus(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    body = _rounded_body(-length_m / 2, length_m / 2, width_m, 0.35, height_m, rake_m=0.2)
    return [*_wheels(length_m, width_m, AXLE_SHARES, 0.5, 0.5), hull(body, skin("bus", look))]


def _truck(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    """The cab comes third from last: behind chassis and trailer, unless seen from the front."""
    end_m, deck_m = length_m / 2, 1.1
    cab = _rounded_body(end_m - CAB_LENGTH_M, end_m, width_m - 0.1, 0.45, 0.82 * height_m, rake_m=0.15)
    load_end_m = end_m - CAB_LENGTH_M - 0.2
    return [
        *_wheels(length_m, width_m, (0.14, 0.25, 0.89), 0.5, 0.55),
        hull(cab, skin("cab", look)),
        block(-end_m, load_end_m, width_m, 0.45, deck_m + 0.02, skin("chassis", look)),
        block(-end_m, load_end_m, width_m, deck_m, height_m, skin("trailer", look)),
    ]


def _person(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    return [block(-length_m / 2, length_m / 2, width_m, 0, height_m, skin("person", look))]


def _crate(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    return [block(-length_m / 2, length_m / 2, width_m, 0, height_m, skin("crate", look))]


def _rounded_body(
    rear_m: float, front_m: float, width_m: float, bottom_m: float, top_m: float, rake_m: float
) -> list[Ring]:
    half_m = width_m / 2
    return [
        Ring(bottom_m, rear_m, front_m, half_m),
        Ring((bottom_m + top_m) / 2, rear_m, front_m, half_m),
        Ring(top_m - 0.1, rear_m, front_m - rake_m, half_m - 0.07),
        Ring(top_m, rear_m + 0.1, front_m - rake_m - 0.2, half_m - 0.2),
    ]


def _wheels(
    length_m: float, width_m: float, axle_shares: Sequence[float], radius_m: float, tread_m: float
) -> list[Solid]:
    """All in one solid: they are too dark for their order to show."""
    axles_m = [(share - 0.5) * length_m for share in axle_shares]
    track_m = (width_m - tread_m) / 2 - 0.02
    return [
        block(axle_m - radius_m, axle_m + radius_m, tread_m, 0, 2 * radius_m, skin("wheel"), side * track_m)
        for axle_m in axles_m
        for side in (-1, 1)
    ]


def _lamps(length_m: float, width_m: float) -> list[Solid]:
    foot_m, left_m = 0.85 - GLOW_SIZE_M / 2, width_m / 2 - 0.22
    return [
        board(
            (end * length_m / 2, side * left_m, foot_m), GLOW_SIZE_M, GLOW_SIZE_M, glow, Finish.GLOWING, end
        )
        for end, glow in ((-1, TAIL_GLOW), (1, HEAD_GLOW))
        for side in (-1, 1)
    ]


_BUILDERS = {
    "car": _car,
    "van": _van,
    "bus": _bus,
    "truck": _truck,
    "person": _person,
    OBSTACLE_LABEL: _crate,
}
