"""What one key costs: each case's time over that of its plain counterpart, in the same run."""

import json
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from harness import ROOT, cost_of_warnings, isograde, peak_mebibytes, sampling, seconds, table
from models import MODELS, bracket, foam, save

Keys = dict[str, Any]
Row = list[object]

TWO: Keys = {"materials": {"a": {}, "b": {}}}
BLOCK = {"box": {"size": 60}}
GYROID = "sin(x) * cos(y) + sin(y) * cos(z) + sin(z) * cos(x)"
GRID = {"grid": {"resolution": 192, "bounds": {"min": [-32] * 3, "max": [32] * 3}}}


def _time(folder: Path, scene: Keys, *fields: str) -> float:
    path = folder / "a.yaml"
    path.write_text(json.dumps(GRID | scene))
    return sampling(path, *fields)["sample"]


def _graded(**keys: Any) -> Keys:
    return {"gradient": {"from": "a", "to": "b", "by": "depth", "range": [0, 30]} | keys}


def _spheres(count: int) -> Keys:
    copies = {"sphere": {"radius": 0.4}, "repeat": {"count": [count] * 3, "step": 1}}
    return {"geometry": copies, "grid": {"resolution": 128}}


def slow_corners(folder: Path) -> None:
    timed, path = partial(_time, folder), folder / "a.yaml"

    def rows() -> Iterator[Row]:
        plain = timed(_spheres(40) | {"operators": {"family": "minmax"}}, "distance")
        slow = timed(_spheres(40), "distance")
        yield ["A `repeat` of 40³ spheres, SARDF ÷ min/max", slow / plain]
        yield ["A `repeat` of 100³ spheres on 128³ voxels (s)", timed(_spheres(100), "distance")]
        cage = {"difference": [{"box": {"size": 40}}, {"sphere": {"radius": 25}}]}
        centred = {"translate": [-32] * 3}
        parts = {"40 pores": foam(40)[0] | centred, "bracket": bracket()[0] | centred}
        for name, geometry in (parts | {"a box less a ball": cage}).items():
            slow, plain = (
                timed({"geometry": geometry, "operators": {"family": family}}, "distance")
                for family in ("exact", "minmax")
            )
            yield [f"`exact` ÷ min/max, {name}", slow / plain]
        scenes = {name: save(folder / f"{name}.yaml", model()) for name, model in MODELS.items()}
        for name, scene in (scenes | {"gyroid": ROOT / "scenes/gyroid.yaml"}).items():
            slow, plain = (sampling(scene, field)["sample"] for field in ("gradient", "distance"))
            yield [f"`gradient` ÷ `distance`, {name}", slow / plain]
        for name, scene in scenes.items():
            yield [f"`sample` with its warnings ÷ without, {name}", cost_of_warnings(scene)]
        fills = _graded(profile={"power": 2.5}), _graded()
        slow, plain = (timed(TWO | {"geometry": BLOCK, "fill": fill}) for fill in fills)
        yield ["A `power` profile ÷ `linear`", slow / plain]

        dots = [{"sphere": {"center": [9 * i, 5 * i, -7 * i], "radius": 0.6}} for i in (-2, 1, 3)]
        fill = {"base": "a", "layers": [{"region": {"union": dots}, "fill": "b"}]}
        path.write_text(json.dumps(TWO | {"geometry": BLOCK, "fill": fill}))
        output = folder / "a.vti"
        build = partial(isograde, "build", path, "--resolution", 256, "-o", output)
        ratio = seconds(partial(isograde, "check", path)) / seconds(build, made=[output])
        yield ["`check` of a box with three small inclusions ÷ `build` at 256³", ratio]

        ball = trimesh.creation.icosphere(7)
        ball.export(folder / "ball.stl")
        path.write_text("geometry: {mesh: {file: ball.stl}}")
        words, count = ["probe", path, "--at", "0,0,0"], len(ball.faces)
        yield [f"Loading an STL of {count:,} triangles (s)", seconds(partial(isograde, *words))]
        yield ["The same, in bytes a triangle", peak_mebibytes(folder, *words) * 2**20 / count]

    table("Slow corners", ["case", "result"], rows())


def features(folder: Path) -> None:
    def cut(shape: Keys) -> Keys:
        return {"geometry": {"intersection": [BLOCK, shape]}}

    gyroid = {"type": "gyroid", "cell": 8}
    sheet = cut({"tpms": gyroid | {"thickness": 1}})
    ball = {"sphere": {"center": [-25] * 3, "radius": 4}}
    copies = {"repeat": {"count": [6] * 3, "step": 10}}
    ring = (24 * np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])).tolist()
    ends = [{"z": z, "profile": {"circle": {"radius": r}}} for z, r in ((-30, 30), (30, 10))]
    cone = {"from": [0, 0, -30], "to": [0, 0, 30], "radius": 30, "top_radius": 10}
    pairs = {
        "`density` as a field ÷ a thickness": (
            cut({"tpms": gyroid | {"density": "0.4 + x / 100"}}),
            sheet,
        ),
        "Wrapped cells ÷ plain ones": (
            cut({"tpms": gyroid | {"thickness": 1, "wrap": {"cylinder": 20}}}),
            sheet,
        ),
        "216 copies with their own fill ÷ one fill for all": (
            TWO | {"geometry": ball | {"fill": _graded()} | copies},
            TWO | {"geometry": ball | copies, "fill": _graded()},
        ),
        "A smooth `sweep` ÷ a torus": (
            {"geometry": {"sweep": {"path": ring, "closed": True, "smooth": True, "radius": 6}}},
            {"geometry": {"torus": {"major_radius": 24, "minor_radius": 6}}},
        ),
        "A gyroid as a `function` ÷ as a `tpms`": (
            {"geometry": {"function": {"expression": GYROID}}},
            {"geometry": {"tpms": {"type": "gyroid", "cell": "2 * pi", "level": 0}}},
        ),
        "A `loft` ÷ a cone": (
            {"geometry": {"loft": {"sections": ends}}},
            {"geometry": {"cone": cone}},
        ),
    }
    rows = (
        [name, _time(folder, own) / _time(folder, plain)] for name, (own, plain) in pairs.items()
    )
    table("Features against their plain counterparts", ["case", "time ratio"], rows)

    path = folder / "a.yaml"
    keys = {"min": [0] * 3, "max": [43.76] * 3, "radius": 1, "fraction": 0.5, "periodic": True}
    path.write_text(json.dumps({"geometry": {"packing": keys}}))
    table("Packing", ["10,000 spheres at 0.5 (s)"], [[sampling(path, "distance")["load"]]])


def commands(folder: Path) -> None:
    def row(scene: Path) -> Row:
        times: Row = [scene.stem]
        for command, *flags in (
            ["check"],
            ["build", "-o", folder / "a.vti"],
            ["slice", "-o", folder / "a.png"],
            ["render", "-o", folder / "a.png"],
            ["mesh", "-o", folder / "a.vtu", "--resolution", "64"],
        ):
            start = time.perf_counter()
            isograde(command, scene, *flags)
            times.append(time.perf_counter() - start)
        return times

    columns = ["scene", "`check`", "`build`", "`slice`", "`render`", "hexahedra, 64 along"]
    table("Every bundled scene (s)", columns, map(row, sorted((ROOT / "scenes").glob("*.yaml"))))
