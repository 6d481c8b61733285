"""Seeded scenes of a few shapes in general position, for finding the mesher's failures."""

import random
from typing import Any

Shape = dict[str, Any]


def _primitive(draw: random.Random) -> Shape:
    def length(low: float = 1, high: float = 4) -> float:
        return round(draw.uniform(low, high), 2)

    height = length(2, 7)
    kinds: list[Shape] = [
        {"sphere": {"radius": length()}},
        {"box": {"size": [length(2, 7) for _ in range(3)]}},
        {"box": {"size": [length(3, 7) for _ in range(3)], "round": length(0.5, 1.2)}},
        {"cylinder": {"radius": length(0.6, 3), "height": height}},
        {"cone": {"from": [0, 0, -2], "to": [0, 0, height - 2], "radius": length()}},
        {"capsule": {"from": [0, 0, -2], "to": [0, 1, height - 2], "radius": length(0.6, 2)}},
        {"torus": {"major_radius": length(2.2, 4), "minor_radius": length(0.6, 1.5)}},
        {"ellipsoid": {"radii": [length(1.5, 4) for _ in range(3)]}},
    ]
    shape = draw.choice(kinds)
    if draw.random() < 0.7:
        shape["rotate"] = [draw.randrange(180) for _ in range(3)]
    return shape | {"translate": [length(-2, 2) for _ in range(3)]}


def _shape(draw: random.Random, depth: int) -> Shape:
    if depth == 0:
        return _primitive(draw)
    operation = draw.choice(["union", "union", "difference", "intersection"])
    shape: Shape = {operation: [_shape(draw, depth - 1), _primitive(draw)]}
    if draw.random() < 0.2:
        shape["blend"] = round(draw.uniform(0.4, 1.2), 2)
    return shape


def scene(seed: int) -> Shape:
    """Half of them have a second material in a region of its own."""
    draw = random.Random(seed)
    made: Shape = {"geometry": _shape(draw, draw.choice([1, 2]))}
    if draw.random() < 0.5:
        made["materials"] = {"a": {}, "b": {}}
        made["fill"] = {"base": "a", "layers": [{"region": _primitive(draw), "fill": "b"}]}
    return made
