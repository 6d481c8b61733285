"""`map` on meshes that Gmsh and meshio write, and on decks as preprocessors lay them out."""

import re
from pathlib import Path

import meshio
import numpy as np
import pytest
from cad import cad, gmsh
from calculix import solve
from fields import box, saved
from support import run, write


def elastic(modulus):
    return {"properties": {"youngs_modulus": modulus, "poisson_ratio": 0}}


BAR = {
    "materials": {"a": elastic(1000), "b": elastic(4000)},
    "geometry": box([0, 0, 0], [8, 2, 2]),
    "fill": {"gradient": {"from": "a", "to": "b", "by": "x", "range": [0, 8]}},
}
# The force that stretches that bar by 0.1.
FORCE = 0.1 * 4 * 3000 / (8 * np.log(4))
PULL = (
    "*BOUNDARY\nLEFT,1,3\n*STEP\n*STATIC\n*BOUNDARY\nRIGHT,1,1,0.1\n"
    "*NODE PRINT,NSET=RIGHT,TOTALS=ONLY\nRF"
)
SHAPES = {
    "tetrahedra": "Extrude{8, 0, 0}{Surface{1};}",
    "wedges": "Extrude{8, 0, 0}{Surface{1}; Layers{16}; Recombine;}",
    "mixed": "Mesh.RecombinationAlgorithm = 0; Recombine Surface{1};\n"
    "Extrude{8, 0, 0}{Surface{1}; Layers{16}; Recombine;}",
}
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def gmsh_bar(name, shape, *flags):
    script = f"""Point(1) = {{0, 0, 0, 0.6}}; Point(2) = {{0, 2, 0, 0.9}};
Point(3) = {{0, 2, 2, 0.5}}; Point(4) = {{0, 0, 2, 0.7}};
Line(1) = {{1, 2}}; Line(2) = {{2, 3}}; Line(3) = {{3, 4}}; Line(4) = {{4, 1}};
Curve Loop(1) = {{1:4}}; Plane Surface(1) = {{1}};
{SHAPES[shape]}
Physical Surface("left") = {{1}}; Physical Surface("right") = {{26}};
Physical Volume("bar") = {{1}}; Physical Volume("again") = {{1}};
"""
    gmsh(write(script, "bar.geo"), "-3", "-o", name, *flags)
    return name


def bricks(first=0):
    """The nodes and elements of the bar along x, with gaps in their numbers."""

    def number(i, j, k):
        return 1000 + 40 * i + 7 * j + 3 * k

    places = [(i, j, k) for i in range(17) for j in (0, 1) for k in (0, 1)]
    nodes = [f"{number(i, j, k)}, {first + i / 2}, {2 * j}.D0, {2 * k}" for i, j, k in places]
    rows = [[500 + 2 * i, *(number(i + a, b, c) for a, b, c in CORNERS)] for i in range(16)]
    elements = [f"{str(row[:5])[1:-1]},\n{str(row[5:])[1:-1]}" for row in rows]
    return "\n".join(["*Node", *nodes, "*Element, type=C3D8", *elements, ""])


SETS = """*Nset, nset=Left, generate
1000, 1010
*NSET, NSET=RIGHT
1640, 1643, 1647, 1650,
*Elset, elset=first, generate
500, 514, 2
*ELSET, ELSET=Mix1
first, 516, 518, 520, 522, 524, 526, 528, 530
"""
OLD = "*Material, name=Old\n*Elastic\n1, 0.3\n*Plastic\n1, 0\n"
SECTION = "** Sections\n*Solid Section, elset=MIX1,\n material=OLD\n"


def mapped(source, *outputs, scene=BAR, code=0):
    return run("map", saved(scene), source, *(f"-o{own}" for own in outputs), code=code)


def assert_graded(path):
    """Each element of these bars has the fraction at its centre, which is near its nodes' mean."""
    mesh = meshio.read(path)
    for block, shares in zip(mesh.cells, mesh.cell_data["fraction_b"], strict=True):
        assert shares.ravel() == pytest.approx(
            mesh.points[block.data, 0].mean(axis=1) / 8, abs=2e-3
        )


@pytest.mark.parametrize("order", ["1", "2"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_mesh_from_gmsh_becomes_a_deck_that_has_the_stiffness_of_the_bar(shape, order):
    source = gmsh_bar(
        "bar.msh", shape, "-order", order, "-setnumber", "Mesh.SecondOrderIncomplete", "1"
    )
    done = mapped(source, "part.inp", "part.msh", "part.vtu")
    assert "volume 32 " in done.stdout and done.stderr == ""
    assert solve(PULL)[0, 0] == pytest.approx(FORCE, rel=0.005)
    assert "volume 32 " in mapped("part.msh", "again.vtu").stdout
    assert "volume 32 " in mapped("part.vtu", "again.vtu").stdout


@pytest.mark.parametrize(
    "flags", ["msh2", "msh2 -bin", "msh41 -bin", "vtk", "inp", "msh41 -order 2"]
)
def test_each_format_of_gmsh_gives_every_element_once(flags):
    source = gmsh_bar(f"bar.{flags[:3]}", "mixed", "-format", *flags.split())
    assert "volume 32 " in mapped(source, "m.vtu", "m.xdmf").stdout
    assert_graded("m.vtu")
    assert "volume 32 " in mapped("m.xdmf", "again.vtu").stdout
    # meshio reads no hexahedra of 27 nodes from a mixed topology.
    assert_graded("again.vtu" if "order" in flags else "m.xdmf")


def test_a_deck_keeps_all_but_its_materials_and_sections():
    Path("mesh").mkdir()
    write(bricks(), "mesh/bar.inp")
    rest = "*AMPLITUDE, NAME=Ramp\n0, 0, 1, 1\n"
    done = mapped(
        write(f"** Mine\n*INCLUDE, INPUT=mesh/bar.inp\n{SETS}{OLD}{SECTION}{rest}", "own.inp"),
        "part.inp",
    )
    text = Path("part.inp").read_text()
    assert text.startswith(f"** Mine\n{bricks()}{SETS}** Sections\n{rest}") and "Old" not in text
    assert "had *PLASTIC, which the new ones lack" in done.stderr
    assert solve(PULL)[0, 0] == pytest.approx(FORCE, rel=0.002)


def test_a_part_is_mapped_where_its_instance_lies():
    # It is moved to x = 8 … 16, and then turned about the line x = 8, y = 1.
    instance = (
        "*Instance, name=Bar-1, part=Bar\n5., 0., 0.\n8., 1., 0., 8., 1., 1., 180.\n*End Instance\n"
    )
    assembly = (
        f"*Assembly, name=A\n{instance}*Elset, elset=Tip, instance=Bar-1\n500\n*End Assembly\n"
    )
    part = f"*Part, name=Bar\n{bricks(3)}{SETS}{SECTION},\n*End Part\n"
    deck = f"{part}{assembly}{OLD}*Step\n*Static\n*End Step\n"
    mapped(write(deck, "own.inp"), "m.inp", "m.vtu")
    assert_graded("m.vtu")
    data = meshio.read("m.vtu").cell_data
    assert data["fraction_b"][0].ravel()[data["set_Tip"][0].ravel() == 1] == pytest.approx(
        [31 / 32]
    )
    keywords = re.findall(
        r"^\*(SOLID SECTION|End Part|End Assembly|MATERIAL|Step)", Path("m.inp").read_text(), re.M
    )
    assert list(dict.fromkeys(keywords)) == [
        "SOLID SECTION",
        "End Part",
        "End Assembly",
        "MATERIAL",
        "Step",
    ]
    twice = write(deck.replace(instance, instance + instance.replace("Bar-1", "Bar-2")), "own.inp")
    assert "placed twice" in mapped(twice, "m.inp", code=2).stderr


def test_plane_elements_keep_their_thickness_and_a_beam_its_material():
    deck = """*NODE
1, 0, 0
2, 4, 0
3, 4, 2
4, 0, 2
5, 8, 0
*ELEMENT, TYPE=CPS4, ELSET=PLATE
1, 1, 2, 3, 4
*ELEMENT, TYPE=CPS3, ELSET=PLATE
2, 2, 5, 3
*ELEMENT, TYPE=T3D2, ELSET=ROD
3, 1, 5
*MATERIAL, NAME=STEEL
*ELASTIC
2e5, 0.3
*SOLID SECTION, ELSET=PLATE, MATERIAL=STEEL
0.25
*SOLID SECTION, ELSET=ROD, MATERIAL=STEEL
3
"""
    flat = BAR | {"geometry": {"rectangle": {"min": [0, 0], "max": [8, 2]}}}
    done = mapped(write(deck, "own.inp"), "m.inp", scene=flat)
    text = Path("m.inp").read_text()
    assert "no material is given to 1 element of the type T3D2" in done.stderr
    assert "NAME=STEEL" in text and "ELSET=ROD, MATERIAL=STEEL\n3\n" in text
    assert len(re.findall(r"MATERIAL=MIX\d\n0.25\n", text)) == 2
    moduli = sorted(map(float, re.findall(r"\*ELASTIC\n(\S+),0\n", text)))
    assert moduli == pytest.approx([1750, 3000], rel=1e-4)


def test_a_layer_between_the_nodes_keeps_its_volume():
    fill = {"base": "a", "layers": [{"region": box([-1, -1, 0.71], [9, 3, 0.73]), "fill": "b"}]}
    mapped(gmsh_bar("bar.msh", "tetrahedra"), "m.vtu", scene=BAR | {"fill": fill})
    mesh = meshio.read("m.vtu")
    corners = mesh.points[mesh.cells[0].data]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6
    assert volumes @ mesh.cell_data["fraction_b"][0].ravel() == pytest.approx(16 * 0.02, rel=0.03)


def test_a_mesh_outside_the_object_or_in_another_unit_is_reported():
    source = write(bricks(), "own.inp")
    short = mapped(source, "m.vtu", scene=BAR | {"geometry": box([0, 0, 0], [6, 2, 2])})
    assert "25% of the mesh lies outside the object, with all of 4 elements" in short.stderr
    large = mapped(source, "m.vtu", scene=BAR | {"geometry": box([0, 0, 0], [8000, 2000, 2000])})
    assert "0.001 times as large as the object" in large.stderr
    apart = mapped(source, "m.vtu", scene=BAR | {"geometry": box([0, 5, 0], [8, 7, 2])}, code=2)
    assert "all of the mesh lies outside" in apart.stderr


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("*NGEN\n1, 5", "`*NGEN` is not understood"),
        ("*NODE, SYSTEM=C\n1, 5, 0, 0", "`SYSTEM` here is not understood"),
        ("*INCLUDE, INPUT=own.inp", "does one include itself?"),
        ("*ELEMENT, TYPE=C3D4\n1, 1000, 1003, 1007, 9", "the node 9, which the deck lacks"),
        ("*SOLID SECTION, ELSET=NONE, MATERIAL=A", "names no set"),
    ],
)
def test_what_is_not_understood_is_refused_with_its_line(lines, cause):
    said = mapped(write(f"** First\n{lines}\n{bricks()}", "own.inp"), "m.inp", code=2).stderr
    assert cause in said and "own.inp:2:" in said
    assert not Path("m.inp").exists()


def test_no_file_that_is_read_is_replaced():
    write(bricks(), "bar.inp")
    write("*INCLUDE, INPUT=bar.inp\n", "own.inp")
    for name in ("own.inp", "bar.inp"):
        before = Path(name).read_text()
        mapped("own.inp", name, code=2)
        assert Path(name).read_text() == before


def test_nodes_lie_where_their_system_puts_them():
    # The local x points along the scene's −x, from (8, 2, 0).
    mapped(write(f"*SYSTEM\n8, 2, 0, 7, 2, 0\n{bricks()}", "own.inp"), "m.vtu")
    points = meshio.read("m.vtu").points
    assert (points[0].tolist(), points[-1].tolist()) == ([8, 2, 0], [0, 0, 2])


def test_what_the_old_materials_did_is_named_whatever_their_cards():
    old = "*Material, name=Old\n*Elastic, type=ORTHO\n1, 2\n*Drucker Prager\n30\n*Density\n1\n"
    said = mapped(write(f"{bricks()}{SETS}{old}{SECTION}", "own.inp"), "m.inp").stderr
    assert "had *DENSITY, *DRUCKERPRAGER, *ELASTIC of the type ORTHO," in said


def test_inverted_elements_are_turned_and_a_free_node_is_on_no_side():
    points = [[1, 0, 0], [1, 1, 0], [2, 0, 0], [1, 0, 1], [7, 1, 1]]
    meshio.write("own.vtu", meshio.Mesh(np.array(points, float), [("tetra", [[0, 1, 2, 3]])]))
    mapped("own.vtu", "m.inp")
    mesh = meshio.read("m.inp")
    corners = mesh.points[mesh.cells[0].data[0]]
    assert np.linalg.det(corners[1:] - corners[0]) == pytest.approx(1)
    assert mesh.point_sets["XMAX"].tolist() == [2]


def test_the_faces_of_a_deck_from_gmsh_become_sets_of_nodes():
    mapped(gmsh_bar("bar.inp", "tetrahedra"), "m.vtu")
    mesh = meshio.read("m.vtu")
    assert (mesh.point_data["node_set_right"].ravel() == (mesh.points[:, 0] == 8)).all()


@pytest.mark.parametrize("is_imported", [False, True])
def test_a_curved_mesh_lies_within_its_part_and_a_face_has_all_its_nodes(is_imported):
    script = "Cylinder(1) = {0, 0, 0, 0, 0, 3, 9}; Cylinder(2) = {0, 0, 0, 0, 0, 3, 4};\n"
    gmsh(
        cad(script + "BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}"),
        "-3",
        "-order",
        "2",
        "-o",
        "a.msh",
    )
    outer, inner = (
        {"cylinder": {"from": [0, 0, 0], "to": [0, 0, 3], "radius": own}} for own in (9, 4)
    )
    ring = {"mesh": {"file": "a.step"}} if is_imported else {"difference": [outer, inner]}
    scene = {
        "shapes": {"ring": ring},
        "geometry": "ring",
        "sets": {"bore": {"face": {"of": "ring", "near": [4, 0, 1.5]}}},
    }
    assert mapped("a.msh", "m.vtu", scene=scene).stderr == ""
    mesh = meshio.read("m.vtu")
    is_on = np.hypot(*mesh.points.T[:2]) < 4.0001
    assert is_on.sum() > 30 and (mesh.point_data["node_set_bore"].ravel() == is_on).all()
