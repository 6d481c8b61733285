"""The scenes that `optimize` and `fit` write are those that they measured."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import run, write

RANGE = "min: 0.5, max: 5"
# In each, the box is r by 1 by 1.
ALIASED = {
    "an anchored value": f"parameters: {{r: {{value: &v 1, {RANGE}}}}}\n"
    "geometry: {box: {size: [r, *v, 1]}}",
    "an alias as the value": f"parameters: {{one: &v 1, r: {{value: *v, {RANGE}}}}}\n"
    "geometry: {box: {size: [r, one, *v]}}",
    "a merged mapping": "parameters:\n  one: &p\n    value: 1\n"
    f"  r: {{<<: *p, {RANGE}}}\ngeometry: {{box: {{size: [r, one, 1]}}}}",
    "a folded value": "parameters:\n  r:\n    value: >-\n      2 -\n      1\n"
    "    min: 0.5\n    max: 5\ngeometry: {box: {size: [r, 1, 1]}}",
}


def volume(path):
    return json.loads(run("check", path, "--json").stdout)["volume"]


@pytest.mark.parametrize("text", ALIASED.values(), ids=ALIASED)
def test_only_the_parameter_changes(text):
    write(text + " # kept\n")
    run("optimize", "scene.yaml", "-o", "best.yaml", "--minimize", "(r - 3)^2")
    written = Path("best.yaml").read_text()
    assert yaml.safe_load(written)["parameters"]["r"]["value"] == pytest.approx(3, abs=0.01)
    assert volume("best.yaml") == pytest.approx(3, rel=0.01) and written.endswith("# kept\n")


@pytest.mark.parametrize(
    "path", [">-\n        it's.txt", "|-\n        it's.txt", "'it''s.txt'", "&f it's.txt"]
)
@pytest.mark.parametrize("command", ["optimize --minimize (h-2)^2", "fit points.xyz"])
def test_paths_hold_in_another_folder(path, command):
    Path("parts").mkdir()
    write("0 0\n4 0\n0 4\n", "parts/it's.txt")
    write("0 0\n1 0\n0 1\n", "it's.txt")
    write("parameters: {file: 1}", "parts/shared.yaml")
    write(
        f"include: [shared.yaml]\nparameters: {{h: {{value: 1, {RANGE}}}}}\n"
        f"shapes:\n  outline:\n    polygon:\n      file: {path}\n"
        "geometry: {extrude: {profile: outline, height: h * file}}\n",
        "parts/scene.yaml",
    )
    np.savetxt("points.xyz", [[x, y, z] for x in (1, 1.2) for y in (1, 1.2) for z in (-1, 1)])
    name, *words = command.split()
    run(name, "parts/scene.yaml", *words, "-o", "best.yaml")
    assert volume("best.yaml") == pytest.approx(16, rel=0.01)
