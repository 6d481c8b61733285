"""How each command's time grows when a scene has ten times as many things in it."""

import itertools
import json
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from harness import isograde, seconds, table

Keys = dict[str, Any]

TWO: Keys = {"materials": {"a": {}, "b": {}}}
BY_DEPTH = {"gradient": {"from": "a", "to": "b", "by": "depth", "range": [0, 1]}}
SIDE = 10


def _places(count: int) -> list[list[int]]:
    side = math.ceil(count ** (1 / 3))
    return [list(place) for place in itertools.product(range(0, 3 * side, 3), repeat=3)][:count]


def _own_fills(_: Path, count: int) -> Keys:
    balls = [{"sphere": {"radius": 1, "center": at}, "fill": BY_DEPTH} for at in _places(count)]
    return TWO | {"geometry": {"union": balls}}


def _parts(folder: Path, count: int) -> Keys:
    block = {"difference": [{"box": {"size": 2}}, {"cylinder": {"radius": 0.5}}]}
    (folder / "part.yaml").write_text(json.dumps(TWO | {"geometry": block, "fill": BY_DEPTH}))
    parts = [{"part": {"file": "part.yaml"}, "translate": at} for at in _places(count)]
    return {"geometry": {"union": parts}}


def _foam(_: Path, count: int) -> Keys:
    keys = {"min": [0] * 3, "max": [count ** (1 / 3)] * 3, "spacing": 1, "radius": 0.1}
    return {"geometry": {"foam": keys}}


def _graded_by(file: str) -> Keys:
    fill = {"gradient": {"from": "a", "to": "b", "by": "s", "range": [0, SIDE]}}
    cube = {"box": {"min": [0] * 3, "max": [SIDE] * 3}}
    return TWO | {"attributes": {"s": {"file": file}}, "geometry": cube, "fill": fill}


def _scattered(folder: Path, count: int) -> Keys:
    points = SIDE * np.random.default_rng(1).random((count, 3))
    rows = np.column_stack([points, points[:, 0]])
    np.savetxt(folder / "data.csv", rows, delimiter=",", header="x,y,z,s", comments="")
    return _graded_by("data.csv")


def _tetrahedra(folder: Path, count: int) -> Keys:
    along = round((count / 6) ** (1 / 3)) + 1
    points = np.indices([along] * 3).reshape(3, -1).T * SIDE / (along - 1)
    firsts = np.arange(along**3).reshape([along] * 3)[:-1, :-1, :-1].reshape(-1, 1)
    ways = [np.cumsum([0, *steps]) for steps in itertools.permutations([1, along, along**2])]
    cells = [("tetra", np.concatenate([firsts + way for way in ways]))]
    meshio.write(folder / "data.vtu", meshio.Mesh(points, cells, point_data={"s": points[:, 0]}))
    return _graded_by("data.vtu")


SCENES: list[tuple[str, Callable[[Path, int], Keys], int]] = [
    ("shapes with their own fills", _own_fills, 100),
    ("parts", _parts, 100),
    ("cells of foam", _foam, 1000),
    ("scattered points of data", _scattered, 10_000),
    ("tetrahedra of data", _tetrahedra, 100_000),
]


def tenfold(folder: Path) -> None:
    scene = folder / "a.yaml"
    commands: dict[str, list[object]] = {
        "`check`": ["check", scene],
        "`build`": ["build", scene, "-o", folder / "a.vti", "--compression", "none"],
        "`slice`": ["slice", scene, "-o", folder / "a.png"],
        "`render`": ["render", scene, "-o", folder / "a.png"],
        "hexahedra, 48 along": ["mesh", scene, "-o", folder / "a.vtu", "--resolution", 48],
    }

    def row(name: str, make: Callable[[Path, int], Keys], usual: int) -> list[object]:
        times = []
        for count in (usual, 10 * usual):
            scene.write_text(json.dumps(make(folder, count)))
            times.append([seconds(partial(isograde, *words), 1) for words in commands.values()])
        return [f"{usual:,} {name}", *(f"{a:.2f}, {b:.2f}" for a, b in zip(*times, strict=True))]

    title = "Seconds at a usual size, and at ten times that"
    table(title, ["scene", *commands], itertools.starmap(row, SCENES))

    def banded(levels: int) -> float:
        return seconds(
            partial(isograde, "mesh", scene, "-o", folder / "a.3mf", "--levels", levels), 1
        )

    scene.write_text(json.dumps(TWO | {"geometry": {"sphere": {"radius": 1.2}}, "fill": BY_DEPTH}))
    table(
        "Bands of a graded ball to .3mf (s)", ["5 levels", "50 levels"], [[banded(5), banded(50)]]
    )
