"""Materials with directions in solvers' files, held to closed forms through CalculiX."""

import json
import re
from pathlib import Path

import damask
import meshio
import numpy as np
import pytest
from calculix import solve
from support import SCENES, run, write
from tensors import PLY, gathered, rotation, stiffness, turned

BLOCK = {"box": {"min": [0, 0, 0], "max": [4, 3, 2]}}
ANGLES = (20, -35, 50)
PRINTED = "*EL PRINT, ELSET=EALL, GLOBAL=YES\n"


def scene(properties, geometry=BLOCK, **keys):
    return write(
        json.dumps({"materials": {"ply": {"properties": properties}}, "geometry": geometry, **keys})
    )


def along(axes):
    return {"orient": {"fill": "ply", "x": list(axes[:, 0]), "y": list(axes[:, 1])}}


def nodes():
    text = Path("part.inp").read_text().split("*NODE, NSET=NALL\n")[1].split("*")[0]
    return np.loadtxt(text.splitlines(), delimiter=",")[:, 1:]


def node_at(*point):
    return 1 + np.linalg.norm(nodes() - point, axis=1).argmin()


def prescribed(values, first=1):
    rows = ((node + 1, first + axis, value) for (node, axis), value in np.ndenumerate(values))
    return "".join(f"{node},{axis},{axis},{value:.12e}\n" for node, axis, value in rows)


def straining(strain, loads):
    """A step that moves every node, and prints the stresses."""
    return f"*STEP\n*STATIC\n*BOUNDARY\n{prescribed(nodes() @ strain)}{loads}{PRINTED}S"


STRAIN = 1e-3 * np.array([[1, 0.2, -0.4], [0.2, -0.5, 0.3], [-0.4, 0.3, 0.7]])


def engineering(strain):
    return strain[[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]] * [1, 1, 1, 2, 2, 2]


def in_our_order(rows):
    return rows[:, [2, 3, 4, 7, 6, 5]]


def test_a_fully_anisotropic_material_has_its_stress_when_strained_and_heated():
    random = np.random.default_rng(2).normal(size=(6, 6))
    matrix, free = (
        random @ random.T + np.eye(6),
        1e-5 * np.array([[1, 2, 3], [2, -4, 1], [3, 1, 5]]),
    )
    constants = {f"c{i + 1}{j + 1}": matrix[i, j] for i in range(6) for j in range(i, 6)}
    names = {"x": (0, 0), "y": (1, 1), "z": (2, 2), "yz": (1, 2), "xz": (0, 2), "xy": (0, 1)}
    constants |= {f"thermal_expansion_{name}": free[at] for name, at in names.items()}
    axes = rotation(*ANGLES)
    run("mesh", scene(constants, fill=along(axes)), "-o", "part.inp", "--size", 1)
    cold = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0\n"
    found = in_our_order(solve(cold + straining(STRAIN, "*TEMPERATURE\nNALL, 10\n")))
    expected = turned(matrix, axes) @ engineering(STRAIN - 10 * turned(free, axes))
    np.testing.assert_allclose(found, np.broadcast_to(expected, found.shape), atol=1e-7)


@pytest.mark.parametrize("physics", ["heat", "stress"])
def test_heat_flows_along_the_fibres(physics):
    own = np.array([[9, 1, 0.5], [1, 2, 0.2], [0.5, 0.2, 1]])
    constants = {
        "conductivity_x": 9,
        "conductivity_y": 2,
        "conductivity_z": 1,
        "conductivity_xy": 1,
    }
    constants |= {
        "conductivity_xz": 0.5,
        "conductivity_yz": 0.2,
        "thermal_expansion": 1,
        "thermal_expansion_x": 2,
    }
    axes, gradient = rotation(*ANGLES), np.array([[1], [2], [-3]])
    path = scene(PLY | constants, fill=along(axes))
    done = run(
        "mesh", path, "-o", "part.inp", "--size", 1, "--physics", physics, "--inp-type", "C3D8"
    )
    assert "as CalculiX reads it" in done.stderr
    step = f"*STEP\n*HEAT TRANSFER, STEADY STATE\n*BOUNDARY\n{prescribed(nodes() @ gradient, 11)}"
    found = solve(f"*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0\n{step}{PRINTED}HFL")
    np.testing.assert_allclose(found[0, 2:], -turned(own, axes) @ gradient[:, 0], rtol=1e-5)


def test_a_mapped_deck_gets_the_axes_of_each_element_in_its_part():
    corners = "\n".join(f"{1 + n},{n % 3},{n // 3 % 2},{n // 6}" for n in range(12))
    deck = f"*PART, NAME=P\n*NODE\n{corners}\n*ELEMENT, TYPE=C3D8, ELSET=ALL\n"
    deck += "7,1,2,5,4,7,8,11,10\n9,2,3,6,5,8,9,12,11\n"
    deck += (
        "*SOLID SECTION, ELSET=ALL, MATERIAL=OLD, ORIENTATION=STALE\n*END PART\n*ASSEMBLY, NAME=A\n"
    )
    deck += "*INSTANCE, NAME=I, PART=P\n0,0,0\n0,0,0,0,0,1,90\n*END INSTANCE\n*END ASSEMBLY\n"
    deck += "*MATERIAL, NAME=OLD\n*ELASTIC\n1,0.3\n"
    fill = {"orient": {"fill": "ply", "turn": "30 * floor(y)"}}
    run("map", scene(PLY, {"box": {"size": 9}}, fill=fill), write(deck, "own.inp"), "-o", "new.inp")
    text = Path("new.inp").read_text()
    rows = re.search(r"\*DISTRIBUTION, .*\n.*\n(.*\n.*)\n", text)[1].splitlines()
    expected = [
        [number, *rotation(angle - 90)[:, :2].T.ravel()] for number, angle in [(7, 0), (9, 30)]
    ]
    np.testing.assert_allclose(np.loadtxt(rows, delimiter=","), expected, atol=1e-9)
    assert "STALE" not in text and text.index("*ORIENTATION") < text.index("*END PART")


def test_a_wound_ring_has_its_closed_form_in_the_plane():
    ring = {
        "difference": [
            {
                "intersection": [
                    {"circle": {"radius": 2}},
                    {"rectangle": {"min": [0, 0], "max": [3, 3]}},
                ]
            },
            "bore",
        ]
    }
    fill = {"orient": {"fill": "ply", "x": {"around": "z"}, "z": "z"}}
    path = scene(
        PLY, ring, fill=fill, shapes={"bore": {"circle": {"radius": 1}}}, sets={"bore": "bore"}
    )
    run("mesh", path, "-o", "part.inp", "--element", "tri", "--order", 2, "--size", 0.04)
    step = "*BOUNDARY\nXMIN, 1, 1\nYMIN, 2, 2\n"
    step += "*STEP\n*STATIC\n*DSLOAD\nBORE_FACES, P, 1\n*NODE PRINT, NSET=BORE\nU"
    k, b = 14**0.5, 2 ** (2 * 14**0.5)
    moved = (k * (b + 1) / (b - 1) + 0.3) / 140
    assert np.linalg.norm(solve(step)[:, 1:], axis=1).mean() == pytest.approx(moved, rel=0.005)


@pytest.mark.parametrize("angles", [(0, 45, -45, 90), (30, -30, 0, 75)])
def test_a_symmetric_laminate_agrees_with_lamination_theory(angles):
    stack, ply, sides = [*angles, *angles[::-1]], 0.125, [200, 100]
    plies = [{"orient": {"fill": "ply", "turn": angle}} for angle in stack]
    layers = [
        {"region": {"halfspace": {"point": [0, 0, k * ply], "normal": "-z"}}, "fill": plies[k]}
        for k in range(1, 8)
    ]
    path = scene(
        PLY,
        {"box": {"min": [0, 0, 0], "max": [*sides, 1]}},
        fill={"base": plies[0], "layers": layers},
    )
    run(
        "mesh",
        path,
        "-o",
        "part.inp",
        "-o",
        "m.vtu",
        "--element",
        "tet",
        "--order",
        2,
        "--size",
        25,
        "--flat-layers",
    )
    assert len(meshio.read("m.vtu").cells[0]) < 4000
    # The edges are moved as one strain says, and the faces are free.
    places, strain = nodes(), 1e-3 * np.array([[1, 0.3], [0.3, -0.1]])
    is_edge = ((places[:, :2] == 0) | (places[:, :2] == sides)).any(axis=1)
    lines = prescribed(places[:, :2] @ strain).splitlines()
    held = "\n".join(line for line in lines if is_edge[int(line.split(",")[0]) - 1])
    lowest = "\n".join(f"{node_at(*corner, 0)},3,3" for corner in [(0, 0), (200, 0), (0, 100)])
    rows = solve(f"*STEP\n*STATIC\n*BOUNDARY\n{held}\n{lowest}\n*NODE PRINT, NSET=NALL\nRF")
    found = rows[:, 1:3].T @ places[:, :2] / np.prod(sides)
    in_plane = np.ix_([0, 1, 5], [0, 1, 5])
    reduced = [
        np.linalg.inv(np.linalg.inv(turned(stiffness(), rotation(angle)))[in_plane])
        for angle in stack
    ]
    expected = ply * sum(reduced) @ [strain[0, 0], strain[1, 1], 2 * strain[0, 1]]
    np.testing.assert_allclose([found[0, 0], found[1, 1], found[0, 1]], expected, rtol=0.01)


def long_tube(layers, pressure, axial_force):
    """The mean axial and hoop stress in each layer of a tube, which stretches and twists freely.

    Each layer is its radii and its stiffness in the axes r, theta, z. The radial displacement is
    linear in each of many rings, and minimizes the energy.
    """
    rings = [(a + (b - a) * k / 20, (b - a) / 20, own) for a, b, own in layers for k in range(20)]
    strains, matrix = [], 0
    for k, (start, width, own) in enumerate(rings):
        radius, rows = start + width / 2, np.zeros((6, len(rings) + 3))
        rows[0, k : k + 2], rows[1, k : k + 2] = [-1 / width, 1 / width], 0.5 / radius
        rows[2, -2], rows[3, -1] = 1, radius
        strains.append(rows)
        matrix = matrix + 2 * np.pi * radius * width * rows.T @ own @ rows
    loads = np.zeros(len(rings) + 3)
    loads[0], loads[-2] = 2 * np.pi * layers[0][0] * pressure, axial_force
    stresses = [
        own @ rows @ np.linalg.solve(matrix, loads)
        for (*_, own), rows in zip(rings, strains, strict=True)
    ]
    return np.reshape(stresses, (len(layers), 20, 6)).mean(axis=1)[:, [2, 1]]


def test_the_wound_vessel_has_the_stresses_of_a_long_tube():
    flags = ["--element", "tet", "--order", 2, "--size", 9, "--flat-layers"]
    run("mesh", SCENES / "vessel.yaml", "-o", "part.inp", "-o", "m.vtu", *flags)
    held = f"{node_at(40, 0, 0)},1,3\n{node_at(-40, 0, 0)},2,3\n{node_at(0, 40, 0)},3,3"
    rows = solve(f"*BOUNDARY\n{held}\n*STEP\n*STATIC\n*DSLOAD\nINSIDE_FACES, P, 1\n{PRINTED}S")
    stress = in_our_order(rows).reshape(-1, 4, 6).mean(axis=1)
    mesh = meshio.read("m.vtu")
    corners = mesh.points[mesh.cells[0].data[:, :4]]
    x, y, z = corners.mean(axis=1).T
    hoop = (stress[:, 0] * y**2 + stress[:, 1] * x**2 - 2 * stress[:, 5] * x * y) / (x**2 + y**2)
    radii, volumes = (
        np.hypot(*corners[..., :2].T).mean(axis=0),
        np.linalg.det(corners[:, 1:] - corners[:, :1]),
    )

    def constants(young, across, shears, ratios):
        values = [young, across, across, *shears, *ratios]
        return stiffness(dict(zip(PLY, values, strict=True)))

    carbon = constants(140e3, 10e3, [3500, 5000, 5000], [0.3, 0.3, 0.4])
    liner = constants(70e3, 70e3, [70e3 / 2.66] * 3, [0.33] * 3)

    def wound(degrees):
        return turned(carbon, np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]]) @ rotation(degrees))

    def helix(radius):
        return np.degrees(np.arcsin(12 / radius))

    layers = [
        (37.5, 38.5, liner),
        (38.5, 39, wound(-helix(38.75))),
        (39, 39.5, wound(helix(39.25))),
        (39.5, 40, wound(90)),
    ]
    expected = long_tube(layers, 1, np.pi * (37.5**2 - 12**2))
    for (inner, outer, _), own in zip(layers, expected, strict=True):
        chosen = (abs(z) < 20) & (inner < radii) & (radii < outer)
        found = [
            np.average(values[chosen], weights=volumes[chosen]) for values in (stress[:, 2], hoop)
        ]
        np.testing.assert_allclose(found, own, atol=0.02 * own.max())


def test_damask_turns_a_tetragonal_phase_as_the_fibres_lie():
    ply = PLY | {"youngs_modulus_z": 10, "shear_modulus_xz": 5, "poisson_ratio_xz": 0.3}
    axes = rotation(*ANGLES)
    assert (
        "warning"
        not in run("mesh", scene(ply, fill=along(axes)), "-o", "a.vti", "--size", 1).stderr
    )
    config = damask.ConfigMaterial.load("material.yaml")
    [constituent] = config["material"][0]["constituents"]
    own = config["phase"][constituent["phase"]]["mechanical"]["elastic"]
    own |= {"C_22": own["C_11"], "C_23": own["C_13"], "C_55": own["C_44"]}
    crystal = gathered(
        {f"C_{i}{j}": own.get(f"C_{i}{j}", 0) for i in range(1, 7) for j in range(i, 7)}, "C", 6
    )[0]
    to_sample = damask.Rotation.from_quaternion(constituent["O"]).as_matrix().T
    assert config.is_valid and config.is_complete
    np.testing.assert_allclose(turned(crystal, to_sample), turned(stiffness(ply), axes), atol=1e-6)
    different = scene(PLY | {"youngs_modulus_z": 30})
    assert "tetragonal at most" in run("mesh", different, "-o", "a.vti", "--size", 1).stderr
