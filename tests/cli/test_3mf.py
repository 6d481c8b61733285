"""3MF in and out, and the bands of `--levels`."""

import json
import struct
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import lib3mf
import numpy as np
import pytest
import trimesh
from packages import box_xml, locale_kept, model_xml, pack, read_strictly, sliced
from support import files, run, write

HARD = 'hård <"5%"> & more'
BAR = f"""
materials: {{soft: {{color: "#0000ff"}}, '{HARD}': {{color: "#ff0000"}}}}
geometry: {{box: {{min: [1, -3, 7], max: [25, 7, 11]}}}}
fill: {{gradient: {{from: soft, to: '{HARD}', by: x, range: [1, 25]}}}}
"""
CUBE = f'<object id="1" name="cube">{box_xml([0, 0, 0], [1, 2, 3])}</object>'
ITEM = '<item objectid="1"/>'


def checked(keys="", head="", name="a.3mf", code=0):
    scene = write(f"{head}\ngeometry: {{mesh: {{file: {name}, {keys}}}}}", "read.yaml")
    return run("check", scene, "--json", code=code)


def assert_solid(done, volume, low, high):
    report = json.loads(done.stdout)
    assert report["volume"] == pytest.approx(volume, rel=0.004)
    np.testing.assert_allclose(
        [report["bounds"]["min"], report["bounds"]["max"]], [low, high], 1e-6, 1e-6
    )


def test_each_material_is_a_named_and_coloured_body():
    assert run("mesh", write(BAR), "-o", "a.3mf").stderr == ""
    model, bodies = read_strictly("a.3mf")
    assert model.GetUnit() == lib3mf.ModelUnit.MilliMeter
    assert [body[:2] for body in bodies] == [("soft", (0, 0, 255)), (HARD, (255, 0, 0))]
    assert [body[2].volume for body in bodies] == pytest.approx([480, 480])
    np.testing.assert_allclose(bodies[1][2].bounds, [[13, -3, 7], [25, 7, 11]], atol=1e-5)
    settings = ElementTree.fromstring(
        zipfile.ZipFile("a.3mf").read("Metadata/model_settings.config")
    )
    parts = [[entry.get("value") for entry in part] for part in settings.iter("part")]
    assert parts == [["soft", "1"], [HARD, "2"]]


def test_levels_cut_a_gradient_into_bands_in_3mf_and_in_stl():
    done = run("mesh", write(BAR), "-o", "a.3mf", "-o", "a.stl", "--levels", 5, "--per-material")
    assert "no effect" not in done.stderr
    bodies = read_strictly("a.3mf")[1]
    ends = [body[2].bounds[:, 0] for body in bodies]
    np.testing.assert_allclose(ends, [[1, 4], [4, 10], [10, 16], [16, 22], [22, 25]], atol=1e-5)
    assert bodies[1][:2] == (f"soft 75% + {HARD} 25%", (64, 0, 191))
    volumes = sorted(trimesh.load(name).volume for name in files() if name.endswith(".stl"))
    assert volumes == pytest.approx([120, 120, 240, 240, 240])


def test_bands_by_depth_are_shells_that_read_back_as_one_ball():
    write("""materials: {a: , b: }
geometry: {sphere: {radius: 10}}
fill: {gradient: {from: a, to: b, by: depth, range: [0, 8]}}""")
    assert run("mesh", "scene.yaml", "-o", "a.3mf", "--levels", 3).stderr == ""
    shells = 4 / 3 * np.pi * -np.diff(np.array([10, 8, 4, 0]) ** 3)
    assert [body[2].volume for body in read_strictly("a.3mf")[1]] == pytest.approx(
        shells, rel=0.005
    )
    whole = checked()
    assert whole.stderr == ""
    assert json.loads(whole.stdout)["volume"] == pytest.approx(shells.sum(), rel=0.006)


def test_a_flat_core_that_is_thinner_than_the_lattice_is_whole():
    write("""materials: {a: , b: }
geometry: {box: {size: [30, 20, 10]}}
fill: {gradient: {from: a, to: b, by: depth, range: [0, 8.75]}}""")
    run("mesh", "scene.yaml", "-o", "a.3mf", "--levels", 2)
    assert read_strictly("a.3mf")[1][1][2].volume == pytest.approx(21.25 * 11.25 * 1.25, rel=0.005)


def test_three_materials_go_to_the_nearest_composition():
    write("""materials: {a: , b: , c: }
geometry: {box: {min: [0, 0, 0], max: [1, 1, 0.2]}}
fill: {mix: {a: x * (1 - y), b: (1 - x) * (1 - y), c: y}}""")
    run("mesh", "scene.yaml", "-o", "a.3mf", "--levels", 3)
    x, y = (np.indices((600, 600)).reshape(2, -1) + 0.5) / 600
    fractions = np.stack([x * (1 - y), (1 - x) * (1 - y), y], axis=-1)
    halves = np.array([[2, 0, 0], [1, 1, 0], [1, 0, 1], [0, 2, 0], [0, 1, 1], [0, 0, 2]]) / 2
    nearest = np.linalg.norm(fractions[:, None] - halves, axis=-1).argmin(axis=1)
    volumes = [body[2].volume for body in read_strictly("a.3mf")[1]]
    assert volumes == pytest.approx(0.2 * np.bincount(nearest) / 600**2, rel=0.01)


def test_a_chequerboard_is_manifold():
    corner = "{box: {min: [0, 0, -9], max: [9, 9, 9]}}, {box: {min: [-9, -9, -9], max: [0, 0, 9]}}"
    layers = f"[{{region: {{union: [{corner}]}}, fill: b}}]"
    write(f"""materials: {{a: , b: }}
geometry: {{box: {{size: 4}}}}
fill: {{base: a, layers: {layers}}}""")
    run("mesh", "scene.yaml", "-o", "a.3mf", "--size", 1)
    assert [body[2].volume for body in read_strictly("a.3mf")[1]] == pytest.approx([32, 32])


@pytest.mark.parametrize("units, millimetres", [("um", 1e-3), ("in", 25.4), ("km", 1e6)])
@pytest.mark.parametrize("slicer", ["standard", "prusa"])
def test_both_forms_are_valid_and_keep_their_units_and_names(units, millimetres, slicer):
    run("mesh", write(f"units: {units}\n{BAR}"), "-o", "a.3mf", "--slicer", slicer)
    assert sum(body[2].volume for body in read_strictly("a.3mf")[1]) > 0
    low, high = np.array([[13, -3, 7], [25, 7, 11]]) * millimetres
    assert_solid(checked(f"body: '{HARD}'"), 480 * millimetres**3, low, high)


def test_bad_options_are_refused_or_named():
    assert (
        "did you mean `prusa`"
        in run("mesh", write(BAR), "-o", "a.3mf", "--slicer", "prussa", code=2).stderr
    )
    assert (
        "from 2 to 1000"
        in run("mesh", "scene.yaml", "-o", "a.3mf", "--levels", 5000, code=2).stderr
    )
    assert files() == ["scene.yaml"]
    idle = run("mesh", "scene.yaml", "-o", "a.stl", "--slicer", "prusa", "--levels", 3).stderr
    assert idle.count("has no effect") == 2


def test_lib3mf_writes_nested_components_in_inches_and_one_is_mirrored():
    def placed(rows):
        transform = lib3mf.Transform()
        for index, value in np.ndenumerate(np.array(rows, float)):
            transform.Fields[index[0]][index[1]] = value
        return transform

    model = lib3mf.get_wrapper().CreateModel()
    model.SetUnit(lib3mf.ModelUnit.Inch)
    box, mesh = trimesh.creation.box(bounds=[[0, 0, 0], [1, 2, 3]]), model.AddMeshObject()
    mesh.SetName("brick")
    corners = [lib3mf.Position(tuple(vertex)) for vertex in box.vertices]
    mesh.SetGeometry(corners, [lib3mf.Triangle(tuple(face)) for face in box.faces.tolist()])
    pair = model.AddComponentsObject()
    pair.AddComponent(mesh, placed([[0, 1, 0], [-1, 0, 0], [0, 0, 1], [10, 0, 0]]))
    pair.AddComponent(mesh, placed([[-1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 5, 0]]))
    model.AddBuildItem(pair, placed([[2, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 7]]))
    with locale_kept():
        model.QueryWriter("3mf").WriteToFile("a.3mf")

    assert_solid(checked("body: 0", "units: in"), 12, [16, 0, 7], [20, 1, 10])
    mirrored = checked("body: 1", "units: cm")
    assert mirrored.stderr == ""
    assert_solid(mirrored, 12 * 2.54**3, *np.array([[-2, 5, 7], [0, 7, 10]]) * 2.54)
    assert "2 bodies are named `brick`" in checked("body: brick").stderr
    assert "0 `brick`, 1 `brick`" in checked("body: 2", code=2).stderr


def test_the_production_extension_as_bambu_studio_lays_it_out():
    boxes = [([0, 0, 0], [10, 10, 10]), ([2, 2, -5], [4, 5, 15]), ([-20, 0, 0], [5, 5, 5])]
    kinds = ["normal_part", "negative_part", "modifier_part"]
    objects = parts = links = ""
    for id, (box, kind) in enumerate(zip(boxes, kinds, strict=True), 1):
        objects += (
            f'<object id="{id}" type="{"other" if id > 1 else "model"}">{box_xml(*box)}</object>'
        )
        parts += f'<part id="{id}" subtype="{kind}"><metadata key="name" value="p{id}"/></part>'
        links += f'<component p:path="/3D/Objects/K%C3%B6rper_1.model" objectid="{id}"/>'
    # The root has an object of the same id as one in the other model.
    root = f'<object id="2"><components>{links}</components></object>'
    item = '<item objectid="2" transform="1 0 0 0 1 0 0 0 1 128 120 5" printable="1"/>'
    others = {
        "3D/Objects/Körper_1.model": model_xml(objects),
        "Metadata/model_settings.config": f'<config><object id="2">{parts}</object></config>',
    }
    pack(model_xml(root, item, 'requiredextensions="p"'), others, root="3D/Main.model")
    done = checked("body: p1")
    assert_solid(done, 940, [128, 120, 5], [138, 130, 15])
    assert "1 of its objects are left out" in done.stderr


def test_an_item_that_is_not_printable_is_left_out_unless_it_is_picked():
    spare = '<item objectid="1" printable="0" transform="1 0 0 0 1 0 0 0 1 5 0 0"/>'
    pack(model_xml(CUBE, spare + ITEM))
    assert "not printable" in checked().stdout
    assert json.loads(checked().stdout)["volume"] == pytest.approx(6, rel=0.002)
    assert_solid(checked("body: 0"), 6, [5, 0, 0], [6, 2, 3])


def chain(count, copies):
    def link(id):
        components = f'<component objectid="{id - 1}"/>' * copies
        return f'<object id="{id}"><components>{components}</components></object>'

    return model_xml(CUBE + "".join(map(link, range(2, count + 1))), f'<item objectid="{count}"/>')


LOOP = '<object id="1"><components><component objectid="1"/></components></object>'
FAULTS = {
    "component of itself": model_xml(LOOP, ITEM),
    "more than 100000 objects": chain(40, 2),
    "nested more than 100": chain(200, 1),
    "has no object 7": model_xml(CUBE, '<item objectid="7"/>'),
    "is missing": model_xml(CUBE, '<item objectid="1" p:path="/3D/other.model"/>'),
    "build has no item": model_xml(CUBE),
    "beyond the 8": model_xml(CUBE.replace('v1="1"', 'v1="8"'), ITEM),
    "NaN": model_xml(CUBE.replace('x="0.0"', 'x="nan"'), ITEM),
    "12 finite numbers": model_xml(CUBE, '<item objectid="1" transform="1 0 0"/>'),
    "unknown unit": model_xml(CUBE, ITEM, 'unit="cubit"'),
    "beam lattice": model_xml(CUBE.replace("</mesh>", "<b:beamlattice/></mesh>"), ITEM),
    "requires an extension": model_xml(CUBE, ITEM, 'requiredextensions="q" xmlns:q="urn:new"'),
    "DOCTYPE": '<!DOCTYPE model [<!ENTITY a "b">]>' + model_xml(CUBE, ITEM),
    "truncated": model_xml(CUBE, ITEM)[:-8],
    "times its packed size": model_xml(CUBE, ITEM + " " * 20_000_000),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_faulty_model_is_refused_with_its_cause(words):
    pack(FAULTS[words])
    assert words in checked(code=2).stderr


def test_a_damaged_archive_is_refused():
    pack(model_xml(CUBE, ITEM))
    whole = Path("a.3mf").read_bytes()
    entry = whole.rindex(b"PK\x01\x02")

    def with_field(offset, value):
        return whole[: entry + offset] + struct.pack("<I", value) + whole[entry + offset + 4 :]

    for words, damaged in [
        ("damaged", whole[:-30]),
        ("damaged", with_field(16, 1)),
        ("damaged", with_field(24, 99)),
        ("too large", with_field(24, 4_000_000_000)),
    ]:
        Path("a.3mf").write_bytes(damaged)
        assert words in checked(code=2).stderr


@pytest.mark.viewers
@pytest.mark.parametrize(
    "flags, shares",
    [("", [1, 1]), ("--levels 4", [1, 1]), ("--levels 3 --extruders bands", [1, 2, 1])],
)
def test_prusaslicer_prints_each_body_with_its_extruder_in_its_place(flags, shares):
    upright = BAR.replace("by: x, range: [1, 25]", "by: z, range: [7, 19]").replace("11]", "19]")
    run("mesh", write(upright), "-o", "a.3mf", "--slicer", "prusa", *flags.split())
    volumes, boxes = sliced("a.3mf", len(shares))
    shares = np.array(shares) / sum(shares)
    assert volumes == pytest.approx(2880 * shares, rel=0.1)
    assert [box[1, 2] for box in boxes] == pytest.approx(12 * shares.cumsum(), abs=0.35)


@pytest.mark.viewers
def test_a_project_that_prusaslicer_saved_keeps_its_bodies():
    run("mesh", write(BAR), "-o", "a.3mf", "--slicer", "prusa", "--levels", 3)
    command = "prusa-slicer --export-3mf --duplicate 2 --output b.3mf a.3mf"
    subprocess.run(command.split(), check=True, capture_output=True)
    volumes = [
        json.loads(checked(keys, name="b.3mf").stdout)["volume"] for keys in ("body: soft", "")
    ]
    assert volumes == pytest.approx([2 * 240, 2 * 960], rel=0.004)
