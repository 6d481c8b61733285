"""The benchmark scenes. Each is 256³ voxels, of shapes that Fidget can express too."""

import itertools
import json
import random
from pathlib import Path
from typing import Any

Shape = dict[str, Any]
Model = tuple[Shape, list[Shape]]

SIDE = 64
BLOCK = {"box": {"min": [2, 2, 2], "max": [62, 62, 62]}}


def _box(low: list[float], high: list[float]) -> Shape:
    return {"box": {"min": low, "max": high}}


def _rod(kind: str, start: list[float], end: list[float], radius: float) -> Shape:
    return {kind: {"from": start, "to": end, "radius": radius}}


def _ball(center: list[float], radius: float) -> Shape:
    return {"sphere": {"center": center, "radius": round(radius, 3)}}


def _near(dice: random.Random, center: list[float], reach: float) -> list[float]:
    return [round(value + dice.uniform(-reach, reach), 3) for value in center]


def _balls(dice: random.Random, count: int, least: float, most: float) -> list[Shape]:
    return [_ball(_near(dice, [32] * 3, 32), dice.uniform(least, most)) for _ in range(count)]


def bracket() -> Model:
    """A small part, where memory traffic and overheads dominate."""

    def bolts(radius: float) -> list[Shape]:
        places = itertools.product((28.3, 51.6), (14, 50))
        return [_rod("cylinder", [x, y, 0], [x, y, 12], radius) for x, y in places]

    def bore(radius: float) -> Shape:
        return _rod("cylinder", [0, 32, 42], [24, 32, 42], radius)

    plates = [_box([2, 4, 2], [62, 60, 10]), _box([2, 4, 2], [10, 60, 62])]
    boss, rib = (
        _rod("cylinder", [2, 32, 42], [22, 32, 42], 14),
        _rod("capsule", [8, 32, 26], [44, 32, 8], 4),
    )
    body = {"union": [*plates, boss, rib]}
    return {"difference": [body, bore(8), *bolts(3.5)]}, [{"union": bolts(6)}, bore(10)]


def foam(pores: int = 2000) -> Model:
    """Pores, graded between two plates."""
    plates = [_box([0, 0, 0], [SIDE, SIDE, 8]), _box([0, 0, 56], [SIDE, SIDE, SIDE])]
    return {"difference": [BLOCK, *_balls(random.Random(1), pores, 1, 3)]}, plates


def lattice() -> Model:
    """1,728 struts of a jittered body-centred lattice, cut to a ball."""
    dice, struts = random.Random(1), []
    for cell in itertools.product(range(2, 62, 10), repeat=3):
        hub = _near(dice, [low + 5 for low in cell], 1)
        corners = itertools.product(*((low, low + 10) for low in cell))
        struts += [_rod("capsule", hub, list(corner), 1.1) for corner in corners]
    regions = [_ball([32] * 3, 8), {"complement": _ball([32] * 3, 27)}]
    return {"intersection": [{"union": struts}, _ball([32] * 3, 30)]}, regions


def composite() -> Model:
    """A block whose three material regions hold 1,200 particles and fibres."""
    dice = random.Random(1)
    starts = [_near(dice, [32] * 3, 32) for _ in range(200)]
    fibres = [_rod("capsule", start, _near(dice, start, 10), 0.6) for start in starts]
    groups = [_balls(dice, 500, 0.6, 1.5), _balls(dice, 500, 0.6, 1.5), fibres]
    return BLOCK, [{"union": group} for group in groups]


MODELS = {"bracket": bracket, "foam": foam, "lattice": lattice, "composite": composite}


def save(path: Path, model: Model, family: str = "sardf", voxel: float = 0.25) -> Path:
    """Also saves it as JSON beside `path`, for the peer."""
    geometry, regions = model
    parts = [{"region": region, "fill": "abc"[index]} for index, region in enumerate(regions)]
    scene = {
        "operators": {"family": family} | ({"radius": 0.5} if family == "sardf" else {}),
        "materials": {name: {} for name in "abc"[: len(regions)]},
        "fill": {"partitions": parts},
        "grid": {"voxel": voxel, "bounds": {"min": [0] * 3, "max": [SIDE] * 3}},
    }
    lines = [f"{key}: {json.dumps(value)}" for key, value in scene.items()]
    [(kind, operands)] = geometry.items()
    if isinstance(operands, list):
        lines += ["geometry:", f"  {kind}:", *(f"    - {json.dumps(shape)}" for shape in operands)]
    else:
        lines.append(f"geometry: {json.dumps(geometry)}")
    path.write_text("\n".join(lines))
    path.with_suffix(".json").write_text(json.dumps(scene | {"geometry": geometry}))
    return path
