"""Sets in every kind of mesh, and the loads that CalculiX puts on them."""

import re
from pathlib import Path

import meshio
import numpy as np
import pytest
from calculix import solve
from support import run, write

PROPERTIES = "{properties: {youngs_modulus: 2e5, poisson_ratio: 0.3, conductivity: 4, density: 2}}"
STEEL = f"materials:\n  steel: {PROPERTIES}\n"
SOLIDS = ["hex", "tet", "tet --order 2"]
PLANES = ["hex", "tri", "tri --order 2"]
HEAT = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0\n*STEP\n*HEAT TRANSFER, STEADY STATE\n1, 1"


def mesh(scene, flags):
    return run("mesh", write(STEEL + scene), "-o", "part.inp", "--element", *flags.split())


def listed(done, name):
    """The nodes, elements, faces and area in a set's line of the summary."""
    line = re.search(rf"^set {name}: (.*)", done.stdout, re.M)[1]
    return [float(number) for number in re.findall(r"\d[\d.e+-]*", line)]


def reaction(held, load, at):
    printed = f"*NODE PRINT, NSET={at}, TOTALS=ONLY\nRF"
    return solve(f"*BOUNDARY\n{held}\n*STEP\n*STATIC\n{load}\n{printed}")[0]


def prism(radius, sides, height):
    """An STL of a cylinder, in single precision, with two long triangles for each side."""
    turns = 2 * np.pi * np.arange(sides) / sides + 0.1
    rim = np.column_stack([radius * np.cos(turns), radius * np.sin(turns), 0 * turns])
    points = np.vstack([rim, rim + [0, 0, height]])
    ends = [(at, (at + 1) % sides) for at in range(sides)]
    faces = [[a, b, b + sides] for a, b in ends] + [[a, b + sides, a + sides] for a, b in ends]
    faces += [[0, b, a] for a, b in ends[1:-1]]
    faces += [[sides, a + sides, b + sides] for a, b in ends[1:-1]]
    meshio.write("prism.stl", meshio.Mesh(points, [("triangle", faces)]), binary=True)
    return "mesh: {file: prism.stl}"


# CalculiX gives the forces on a body of revolution for two degrees of it.
SECTIONS = {
    "--section plane-stress --thickness 0.5": 4 * 0.5,
    "--section plane-strain": 4,
    "--section axisymmetric": np.pi * (6**2 - 2**2) / 180,
}
MODELS = [(element, 4 * 3) for element in SOLIDS] + [
    (f"{element} {section}", area) for element in PLANES for section, area in SECTIONS.items()
]


@pytest.mark.parametrize("flags, area", MODELS)
def test_every_load_gives_its_total_on_every_element_and_section(flags, area):
    bar = "box: {min: [2, 0, 0], max: [6, 8, 3]}"
    if "section" in flags:
        bar = "rectangle: {min: [2, 0], max: [6, 8]}"
    scene = f"""  twin: {PROPERTIES}
geometry: {{{bar}}}
shapes: {{upper: {{halfspace: {{point: [0, 4, 0], normal: -y}}}}}}
fill: {{base: steel, layers: [{{region: upper, fill: twin}}]}}
sets: {{upper: upper, end: {{halfspace: {{point: [0, 8, 0], normal: -y}}}}}}"""
    mesh(scene, f"{flags} --size 1")
    # CalculiX's wedge of linear elements has straight sides, which takes 0.02% of its area.
    within = 3e-4 if "axisymmetric" in flags else 1e-4
    held = "YMIN, 1, 2" if "section" in flags else "YMIN, 1, 3"
    for name in ("END_FACES", "YMAX_FACES"):
        force = reaction(held, f"*DSLOAD\n{name}, P, 100", "YMIN")
        assert force[1] == pytest.approx(100 * area, rel=within)
    # What acts on the nodes of a support is not in its reaction, so only the upper half has weight.
    force = reaction(held, "*DLOAD\nUPPER, GRAV, 10, 0, -1, 0", "YMIN")
    assert force[1] == pytest.approx(2 * 10 * 4 * area, rel=within)

    mesh(scene, f"{flags} --size 1 --physics heat")
    cooled = f"{HEAT}\n*BOUNDARY\nYMIN, 11, 11, 0"
    # Through the bar's length of 8 and a film of 0.5 in series.
    loads = {"*FILM\nEND_FACES, F0, 100, 0.5": 100 / (8 / 4 + 2)}
    loads |= {"*DFLUX\nEND_FACES, S, 7": 7, "*DFLUX\nUPPER, BF, 2": 2 * 4}
    for load, flux in loads.items():
        flows = solve(f"{cooled}\n{load}\n*NODE PRINT, NSET=YMIN\nRFL")
        assert -flows[:, 1].sum() == pytest.approx(flux * area, rel=within)


@pytest.mark.parametrize("element", SOLIDS)
def test_a_set_with_elements_is_pointed_out_and_has_its_faces_under_a_name_of_their_own(element):
    done = mesh(
        """geometry: {box: {min: [0, 0, 0], max: [10, 4, 4]}}
sets:
  end: {box: {min: [8, -1, -1], max: [11, 5, 5]}}
  xmax faces: {halfspace: {normal: y}}""",
        f"{element} --size 1",
    )
    assert "put a pressure or a flux on END_FACES" in done.stderr
    assert "the faces of the set `XMAX` are named XMAX_FACES_2" in done.stderr
    assert "*SURFACE, NAME=END," in Path("part.inp").read_text()
    force = reaction("XMIN, 1, 3", "*DSLOAD\nXMAX_FACES_2, P, 100", "XMIN")
    assert force[0] == pytest.approx(1600, rel=1e-4)


@pytest.mark.parametrize("element", SOLIDS + ["hex --thickness 2", "tri --thickness 2"])
def test_a_pressure_in_a_bore_gives_its_whole_force(element):
    ring = "{cylinder: {radius: 10}}, {box: {min: [0, 0, 0], max: [11, 11, 2]}}"
    bore = "{cylinder: {radius: 6}}"
    held = "XMIN, 1, 1\nYMIN, 2, 2\nZMIN, 3, 3"
    if "thickness" in element:
        ring = "{circle: {radius: 10}}, {rectangle: {min: [0, 0], max: [11, 11]}}"
        bore, held = "{circle: {radius: 6}}", "XMIN, 1, 1\nYMIN, 2, 2"
    scene = (
        f"geometry: {{difference: [{{intersection: [{ring}]}}, {bore}]}}\nsets: {{bore: {bore}}}"
    )
    done = mesh(scene, f"{element} --size 0.5")
    force = reaction(held, "*DSLOAD\nBORE_FACES, P, 100", "XMIN")
    assert force[0] == pytest.approx(-100 * 6 * 2, rel=0.01)
    arc = 3 * np.pi * (1 if "thickness" in element else 2)
    if element.startswith("hex"):
        assert listed(done, "bore")[3] == pytest.approx(4 / np.pi * arc)
        told = float(re.search(r"where the object has (\S+)", done.stderr)[1])
        assert told == pytest.approx(arc, rel=0.01)
    else:
        assert listed(done, "bore")[3] == pytest.approx(arc, rel=0.002) and not done.stderr


def test_a_staircase_has_all_the_nodes_of_a_bore_and_of_a_face_between_two_layers_of_voxels():
    scene = """shapes: {bore: {cylinder: {from: [0, 0, 0], to: [0, 0, 2.3], radius: 3}}}
geometry: {difference: [{box: {min: [-5, -5, 0], max: [5, 5, 2.3]}}, bore]}
sets: {bore: bore, top: {halfspace: {point: [0, 0, 2.3], normal: -z}}}"""
    done = mesh(scene, "hex --voxel 0.5")
    part = meshio.read("part.inp")
    radii = np.hypot(*part.points.T[:2])
    # A node is on the bore if one of the four voxels around it is void.
    nearest = np.hypot(*np.abs(np.abs(part.points.T[:2]) - 0.25))
    assert set(part.point_sets["BORE"]) == set(np.flatnonzero((nearest < 3) & (radii < 4)))
    assert set(part.point_sets["TOP"]) == set(part.point_sets["ZMAX"])
    assert listed(done, "top")[2] == listed(done, "ZMAX")[2]


@pytest.mark.parametrize("element", SOLIDS)
def test_a_set_allows_for_the_facets_of_an_imported_face_and_for_no_more(element):
    scene = f"""geometry: {{{prism(8, 24, 20)}, translate: [0, 0, 0.1]}}
shapes: {{outside: {{complement: {{cylinder: {{radius: 8}}}}}}}}
sets:
  journal: outside
  seat: {{intersection: [outside, {{halfspace: {{point: [0, 0, 10.1], normal: z}}}}]}}
  top: {{halfspace: {{point: [0, 0, 20.1], normal: -z}}}}
  above: {{halfspace: {{point: [0, 0, 20.11], normal: -z}}}}
  around: {{shape: outside, offset: -0.3}}"""
    done = mesh(scene, f"{element} --size {1 if element == 'hex' else 2}")
    wall = 4 * 16 * 20 if element == "hex" else 24 * 16 * np.sin(np.pi / 24) * 20
    assert listed(done, "journal")[3] == pytest.approx(wall, rel=0.01)
    assert listed(done, "seat")[3] == pytest.approx(wall / 2, rel=0.03)
    assert listed(done, "top") == listed(done, "ZMAX")
    assert "`above` is empty" in done.stderr and listed(done, "around")[2] == 0


def test_an_imported_shape_picks_the_face_that_it_stands_for():
    scene = f"""geometry:
  difference: [{{box: {{min: [-12, -12, 0], max: [12, 12, 5]}}}}, {{cylinder: {{radius: 8}}}}]
sets: {{bore: {{{prism(8, 24, 5)}}}}}"""
    done = mesh(scene, "tet --order 2")
    assert listed(done, "bore")[3] == pytest.approx(2 * np.pi * 8 * 5, rel=0.002)


@pytest.mark.parametrize("element", SOLIDS)
def test_an_interface_has_its_faces_from_one_side(element):
    """The wall of a quarter of a channel, which reaches the object's surface."""
    scene = f"""  fluid: {PROPERTIES}
geometry: {{box: {{min: [0, 0, 0], max: [5, 5, 3]}}}}
shapes: {{channel: {{cylinder: {{radius: 2}}}}}}
fill: {{base: steel, layers: [{{region: channel, fill: fluid}}]}}
sets: {{wetted: {{trim: {{surface: channel, region: {{box: {{size: 20}}}}}}}}}}"""
    done = mesh(scene, f"{element} --size 0.5")
    area = 12 if element == "hex" else 3 * np.pi
    assert listed(done, "wetted")[3] == pytest.approx(area, rel=0.005)
    assert ("`wetted`" in done.stderr) == (element == "hex")
    force = reaction("XMAX, 1, 3", "*DSLOAD\nWETTED_FACES, P, 100", "XMAX")
    np.testing.assert_allclose(force[:2], -100 * 2 * 3, rtol=1e-3)


@pytest.mark.parametrize("height", [2, 2.5, 2.7])
def test_a_plane_within_voxels_has_one_layer_of_faces_wherever_it_lies(height):
    scene = f"""geometry: {{box: {{min: [0, 0, 0], max: [4, 4, 4]}}}}
sets:
  cut:
    trim:
      surface: {{halfspace: {{point: [0, 0, {height}], normal: z}}}}
      region: {{box: {{size: 20}}}}"""
    nodes, _, faces, area = listed(mesh(scene, "hex --voxel 1"), "cut")
    assert (nodes, faces, area) == (25, 16, 16)


@pytest.mark.parametrize("element", SOLIDS)
@pytest.mark.parametrize("radius", [0.6, 3, 7])
def test_a_patch_has_its_area_or_a_warning_that_gives_it(element, radius):
    scene = f"""geometry: {{box: {{min: [0, 0, 0], max: [30, 20, 4]}}}}
sets: {{pad: {{cylinder: {{from: [14, 9.3, 4], to: [14, 9.3, 6], radius: {radius}}}}}}}"""
    done = mesh(scene, f"{element} --size 2")
    area, right = listed(done, "pad")[3], np.pi * radius**2
    if told := re.search(r"where the object has (\S+)", done.stderr):
        assert float(told[1]) == pytest.approx(right, rel=0.08 if radius < 1 else 0.01)
    elif area == 0:
        assert "too small for the mesh" in done.stderr
    else:
        assert area == pytest.approx(right, rel=0.03)


def test_a_periodic_tube_is_free_to_swell():
    scene = "geometry: {rectangle: {min: [10, 0], max: [20, 2]}}"
    mesh(scene, "hex --voxel 0.5 --section axisymmetric --periodic y")
    moves = solve("""*STEP\n*STATIC\n*BOUNDARY\nREFY, 1, 2\n*DSLOAD\nXMIN_FACES, P, 100
*NODE PRINT, NSET=XMIN\nU""")
    lame = 1.3 * 100 * 10**2 / (2e5 * (20**2 - 10**2)) * (0.4 * 10 + 20**2 / 10)
    np.testing.assert_allclose(moves[:, 1], lame, rtol=0.005)


def test_a_reader_that_takes_one_tag_of_a_msh_gets_the_scenes_set():
    write(
        "{geometry: {box: {size: 4}}, sets: {inlet: {halfspace: {point: [-2, 0, 0], normal: x}}}}"
    )
    run("mesh", "scene.yaml", "-o", "part.msh", "--element", "tet", "--size", 2)
    tags = meshio.read("part.msh").cell_data_dict["gmsh:physical"]["triangle"]
    assert set(tags) == {2, 3, 4, 5, 6, 7}


def area_vectors(name):
    """Those of a surface's faces in part.inp, which is of linear tetrahedra or of hexahedra."""
    part = meshio.read("part.inp")
    block = re.search(rf"\*SURFACE, NAME={name},.*\n([^*]*)", Path("part.inp").read_text())[1]
    sides = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]
    if part.cells[0].type == "hexahedron":
        sides = [[0, 3, 1], [4, 5, 7], [0, 1, 4], [1, 2, 5], [2, 3, 6], [3, 0, 7]]
    rows = [row.split(",S") for row in block.split()]
    corners = [part.cells[0].data[int(cell) - 1][sides[int(side) - 1]] for cell, side in rows]
    a, b, c = part.points[corners].transpose(1, 0, 2)
    return np.cross(b - a, c - a) / (2 if len(sides) == 4 else 1)


@pytest.mark.parametrize(
    "flags", ["hex --size 1", "hex --size 0.5", "tet --size 1", "tet --size 0.6"]
)
@pytest.mark.parametrize("normal", ["z", "[0.2, 0.1, -1]"])
def test_a_flat_sheet_has_its_lower_side_in_every_mesh(flags, normal):
    scene = f"""geometry: {{box: {{min: [0, 0, 0], max: [4, 4, 4]}}}}
sets:
  cut:
    trim:
      surface: {{halfspace: {{point: [2, 2, 2.1], normal: {normal}}}}}
      region: {{box: {{size: 20}}}}"""
    mesh(scene, flags)
    assert area_vectors("CUT_FACES")[:, 2].sum() == pytest.approx(16)


def test_a_set_has_no_node_of_the_surface_that_is_outside_its_shape():
    scene = """geometry: {sphere: {radius: 10}}
sets: {cap: {halfspace: {point: [0, 0, 9], normal: -z}}}"""
    mesh(scene, "tet --order 2 --size 3")
    part = meshio.read("part.inp")
    assert set(part.point_sets["CAP"]) == set(np.flatnonzero(part.points[:, 2] >= 9))


def test_the_extremes_of_an_import_far_from_the_origin_are_flat():
    mesh(f"geometry: {{{prism(8, 24, 4)}, translate: [5e5, 5.4e6, 0]}}", "tet --size 2")
    part = meshio.read("part.inp")
    np.testing.assert_allclose(part.points[part.point_sets["ZMAX"], 2], 4)


def test_a_set_reaches_facets_that_sag_by_more_than_a_voxel():
    scene = f"""geometry: {{{prism(8, 12, 0.2)}}}
sets: {{rim: {{complement: {{cylinder: {{radius: 8}}}}}}}}"""
    done = mesh(scene, "hex --voxel 0.05")
    told = float(re.search(r"where the object has (\S+)", done.stderr)[1])
    assert told == pytest.approx(12 * 16 * np.sin(np.pi / 12) * 0.2, rel=0.02)


def test_steps_that_miss_a_bores_width_are_reported_though_their_area_is_right():
    scene = """shapes: {bore: {cylinder: {radius: 2.55}}}
geometry: {difference: [{box: {size: [40, 40, 8]}}, bore]}
sets: {bearing: {intersection: [bore, {halfspace: {normal: x}}]}}"""
    told = re.search(r"any load on it is out by about (\S+)%", mesh(scene, "hex --size 2").stderr)
    assert float(told[1]) == pytest.approx(100 * (1 - 4 / 5.1), abs=1)


@pytest.mark.parametrize("element", ["hex", "tet"])
def test_a_set_that_picks_a_corner_gets_no_warning(element):
    scene = """geometry: {box: {min: [0, 0, 0], max: [4, 4, 4]}}
sets: {corner: {sphere: {radius: 0.1}}}"""
    done = mesh(scene, f"{element} --size 1")
    assert listed(done, "corner") == [1, 0, 0, 0] and not done.stderr
