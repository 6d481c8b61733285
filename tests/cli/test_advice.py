"""The mistakes that a newcomer makes first are each answered with what to do next."""

from subprocess import run

import pytest
from support import write

BOX = "geometry: {box: {size: 4}}\n"
STEEL = "materials: {steel: {properties: {youngs_modulus: 1e5, poisson_ratio: 0.3}}}\n"
PULLED = "cases: {c: {supports: [{at: xmin, hold: xyz}], loads: [{at: xmax, pressure: 1}]}}"
NOTHING = "geometry: {difference: [{box: {size: 2}}, {box: {size: 4}}]}"


@pytest.mark.parametrize(
    ("text", "command", "advice"),
    [
        ("geometry: {mesh: {file: part.stl}}", "check", "starts at the scene's folder"),
        ("geometry: {box: {size: [1, 2}}", "check", "check the brackets"),
        ("geometry:\n  box:\n size: 3", "check", "the indentation"),
        ("geometry: {box: 3}", "check", "name each value"),
        ("geometry: {sphere: {}}", "check", "add it"),
        (BOX + BOX, "check", "remove one of the two"),
        ("geometry: {sphere: {radius: 2 pi}}", "check", "a product needs its `*`"),
        ("geometry: {sphere: {radius: 1 + x}}", "check", "only parameters can stand here"),
        (BOX, "check --set r=1", "define it first"),
        (BOX + "materials: {a: {}, b: {}}", "build -o a.vti", "use it in a `fill`"),
        (BOX + "grid: {bounds: {min: [0, 0, 0], max: [3, 3, 3]}}", "build -o a.vti", "widen"),
        (BOX, "slice -o a.png --plane z=9", "choose a `--plane`"),
        (BOX, "mesh -o a.vtu --order 1 --levels 3", "leave it out"),
        (NOTHING, "mesh -o a.stl", "a `difference` that removes everything"),
        ("geometry: {shape: {sphere: {radius: 3}}, shell: 1}", "mesh -o a.stl", "a drain hole"),
        ("geometry: {sphere: {radius: 2 mm}}", "check", "a number takes no unit"),
        ("geometry: {sphere: {radius:r}}", "check", "a space after the colon"),
        ("geometry: {circle: {radius: 9, center: [1,500, 0]}}", "check", "a thousand as 1000"),
        (BOX + PULLED.replace("xyz", "[x, y]"), "check", "`hold: xy`"),
        (BOX + PULLED.replace("pressure", "force"), "check", "`[x, y, z]`"),
        (BOX + PULLED.replace("pressure", "moment"), "check", "a `traction` that varies"),
        (BOX + PULLED.replace("pressure: 1", "force: [y, 0, 0]"), "check", "give a `traction`"),
        (BOX + STEEL + PULLED, "solve --accuracy 5", "0.05 for 5%"),
        (BOX + STEEL + PULLED, "solve --at 9,0,0", "give a point within it"),
        (BOX + STEEL + PULLED, "solve --thickness 2", "leave them out"),
    ],
)
def test_a_common_mistake_gets_advice(text, command, advice):
    name, *flags = command.split()
    said = run(["isograde", name, write(text), *flags], capture_output=True, text=True).stderr
    assert any(line.startswith("  help: ") and advice in line for line in said.splitlines()), said
