"""Vehicles, people and cargo. Each shape fills its size exactly, about the middle of its footprint."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from stereo_ranging.core.objects import OBSTACLE_LABEL
from stereo_ranging.simulator.models import Finish, Model, Ring, Solid, block, board, decal, hull
from stereo_ranging.simulator.scenario import Actor
from stereo_ranging.simulator.skins import AXLE_SHARES, HEAD_GLOW, SHADOW, TAIL_GLOW, skin

GLOW_SIZE_M = 1.5
CAB_LENGTH_M = 2.2
CAB_SOLID = -4
"""Drawn before chassis, trailer and rims; but from the front it hides the first two."""


def actor_model(actor: Actor, night: bool) -> Model:
    return _model(actor.label, actor.size_m, actor.look, night)


@lru_cache(maxsize=256)
def _model(label: str, size_m: tuple[float, float, float], look: int, night: bool) -> Model:
    length_m, width_m, _ = size_m
    solids = [decal(0, 0, length_m * 1.12, width_m * 1.25, SHADOW), *_BUILDERS[label](*size_m, look)]
    from_front = list(range(len(solids)))
    if label == "truck":
        from_front.insert(-1, from_front.pop(CAB_SOLID))
    if label == "bicycle":
        from_front[1:] = from_front[:0:-1]
    if night and label not in ("person", "bicycle", OBSTACLE_LABEL):
        solids += _lamps(length_m, width_m)
    return Model(solids, [*from_front, *range(len(from_front), len(solids))])


def _car(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    end_m, half_m, waist_m = length_m / 2, width_m / 2, 0.68 * height_m
    body = [
        Ring(0.2, 0.12 - end_m, end_m - 0.1, half_m - 0.05),
        Ring(0.36, -end_m, end_m, half_m),
        Ring(waist_m - 0.13, -end_m, end_m, half_m),
        Ring(waist_m, 0.08 - end_m, end_m - 0.3, half_m - 0.07),
    ]
    boot_m, rake_m = (0.2, 0.45) if look % 2 else (0.6, 0.65)
    cabin = [
        Ring(waist_m - 0.01, boot_m - end_m, 0.5 * end_m, half_m - 0.09),
        Ring(height_m - 0.045, boot_m + rake_m - end_m, 0.18 * end_m, half_m - 0.25),
        Ring(height_m, boot_m + rake_m + 0.2 - end_m, 0.08 * end_m, half_m - 0.38),
    ]
    hulls = [hull(body, skin("car", look)), hull(cabin, skin("cabin", look))]
    return _on_wheels(hulls, (length_m, width_m), AXLE_SHARES, 0.32, 0.24)


def _van(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    body = _rounded_body(-length_m / 2, length_m / 2, width_m, 0.3, height_m, rake_m=0.9)
    return _on_wheels([hull(body, skin("van", look))], (length_m, width_m), AXLE_SHARES, 0.35, 0.24)


def _bus(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    body = _rounded_body(-length_m / 2, length_m / 2, width_m, 0.35, height_m, rake_m=0.2)
    return _on_wheels([hull(body, skin("bus", look))], (length_m, width_m), AXLE_SHARES, 0.5, 0.5)


def _truck(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    end_m, deck_m = length_m / 2, 1.1
    cab = _rounded_body(end_m - CAB_LENGTH_M, end_m, width_m - 0.1, 0.45, 0.82 * height_m, rake_m=0.15)
    load_end_m = end_m - CAB_LENGTH_M - 0.2
    body = [
        hull(cab, skin("cab", look)),
        block(-end_m, load_end_m, width_m, 0.45, deck_m + 0.02, skin("chassis", look)),
        block(-end_m, load_end_m, width_m, deck_m, height_m, skin("trailer", look)),
    ]
    return _on_wheels(body, (length_m, width_m), (0.14, 0.25, 0.89), 0.5, 0.55)


def _person(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    return [block(-length_m / 2, length_m / 2, width_m, 0, height_m, skin("person", look))]


def _bicycle(length_m: float, width_m: float, height_m: float, look: int) -> list[Solid]:
    """The front wheel, the frame, the rider as two crossed cut-outs, and the rear wheel."""
    end_m, wheel_m, thin_m, seat_m = length_m / 2, 0.7, 0.05, -0.15
    return [
        block(end_m - wheel_m, end_m, thin_m, 0, wheel_m, skin("spoked wheel")),
        block(wheel_m / 2 - end_m, end_m - wheel_m / 2, thin_m, wheel_m, wheel_m + thin_m, skin("cab", look)),
        block(seat_m - 0.25, seat_m + 0.25, thin_m, 0.25, height_m, skin("person", look)),
        block(seat_m, seat_m + thin_m, width_m, 0.25, height_m, skin("person", look)),
        block(-end_m, wheel_m - end_m, thin_m, 0, wheel_m, skin("spoked wheel")),
    ]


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


def _on_wheels(
    body: list[Solid],
    size_m: tuple[float, float],
    axle_shares: Sequence[float],
    radius_m: float,
    tread_m: float,
) -> list[Solid]:
    """Tyres show under the body, and the outer side of each wheel lies over its arch."""
    length_m, width_m = size_m
    treads, rims = [], []
    for share in axle_shares:
        axle_m = (share - 0.5) * length_m
        for side in (-1, 1):
            left_m = side * (width_m - tread_m - 0.02) / 2
            rear, right, front, left = block(
                axle_m - radius_m, axle_m + radius_m, tread_m, 0, 2 * radius_m, skin("wheel"), left_m
            )
            # A round tyre shows its full height above its axle.
            to_axle_m = np.array([0.7 * radius_m, 0, 0])
            treads.append([rear._replace(corners_m=rear.corners_m + to_axle_m)])
            treads.append([front._replace(corners_m=front.corners_m - to_axle_m)])
            rims.append(left if side > 0 else right)
    return [*treads, *body, rims]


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
    "bicycle": _bicycle,
    OBSTACLE_LABEL: _crate,
}
