"""Meshes solved by CalculiX, against closed forms."""

import itertools
import re
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
from calculix import solve
from support import ROOT, run, write


@pytest.mark.parametrize("flags, tolerance", [("", 0.005), ("--element tet", 0.02)])
def test_the_example_bar_stretches_by_its_closed_form_at_default_settings(flags, tolerance):
    command = [ROOT / "examples/calculix/run.sh", *flags.split()]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    force = float(re.search(r"CalculiX: +(\S+)", printed)[1])
    stretch = force * 100 * np.log(6) / (100 * (420_000 - 70_000))
    assert stretch == pytest.approx(0.1, rel=tolerance)


def heat_flow_error(*flags):
    """The conductivity is k = r, so that Q = 2π h ΔT / (1/a − 1/b)."""
    write("""
materials: {inner: {properties: {conductivity: 10}}, outer: {properties: {conductivity: 20}}}
shapes: {bore: {cylinder: {radius: 10}}, tube: {cylinder: {radius: 20, height: 2}}}
geometry: {difference: [tube, bore]}
fill: {gradient: {from: inner, to: outer, by: "hypot(x, y)", range: [10, 20]}}
parameters: {skin: 0}
sets: {hot: {shape: bore, offset: skin}, cold: {complement: {cylinder: {radius: 20 - skin}}}}""")
    run("mesh", "scene.yaml", "-o", "part.inp", *flags)
    flows = solve("""*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0
*STEP\n*HEAT TRANSFER, STEADY STATE\n1, 1\n*BOUNDARY\nHOT, 11, 11, 100\nCOLD, 11, 11, 0
*NODE PRINT, NSET=HOT\nRFL""")
    return abs(flows[:, 1].sum() / (2 * np.pi * 2 * 100 / (1 / 10 - 1 / 20)) - 1)


def test_heat_flow_through_a_graded_tube_converges():
    hexahedra = [heat_flow_error("--voxel", h, "--set", f"skin={0.71 * h}") for h in (2, 1, 0.5)]
    assert hexahedra[0] > 1.3 * hexahedra[1] > 1.3**2 * hexahedra[2] and hexahedra[2] < 0.05
    tets = ["--element", "tet", "--set", "skin=0.01"]
    coarse, fine = (heat_flow_error(*tets, "--voxel", h) for h in (2, 1))
    assert fine < coarse and fine < 0.005


@pytest.mark.parametrize("flags", ["", "--element tet --order 2"])
def test_odd_names_and_very_small_numbers_reach_the_solver(flags):
    properties = "{youngs_modulus: 1e-7/3, poisson_ratio: 0, density: 1.2345678912345678e-21}"
    write(f"""
name: "*STEP\\n*END STEP"
materials: {{'Stahl, gehärtet *1': {{properties: {properties}}}}}
geometry: {{box: {{min: [0, 0, 0], max: [4e-4 / 3, 1e-4, 1e-4]}}}}
sets:
  entrée, côté gauche: {{halfspace: {{normal: x}}}}
  xmin: {{halfspace: {{normal: y}}}}
grid: {{voxel: 1e-4 / 3}}""")
    done = run("mesh", "scene.yaml", "-o", "part.inp", *flags.split())
    assert "named ENTREE_COTE_GAUCHE" in done.stderr and "named XMIN_2" in done.stderr
    lines = Path("part.inp").read_text(encoding="ascii").splitlines()
    entries = [line.split(",") for line in lines if not line.startswith("*")]
    assert max(map(len, entries)) <= 16 and max(len(word) for row in entries for word in row) <= 20
    moves = solve("""*BOUNDARY\nENTREE_COTE_GAUCHE, 1, 3\n*STEP\n*STATIC
*DLOAD\nEALL, GRAV, 1e12, 1, 0, 0\n*NODE PRINT, NSET=XMAX\nU""")
    expected = 1.2345678912345678e-21 * 1e12 * (4e-4 / 3) ** 2 / (2 * 1e-7 / 3)
    assert moves[:, 1].mean() == pytest.approx(expected, rel=1e-3, abs=0)


def test_a_2d_scene_solves_in_plane_stress():
    write("""
materials: {a: {properties: {youngs_modulus: 200, poisson_ratio: 0}}}
geometry: {rectangle: {size: [10, 2]}}""")
    run("mesh", "scene.yaml", "-o", "part.inp", "--voxel", 0.5)
    forces = solve("""*BOUNDARY\nXMIN, 1, 2\n*STEP\n*STATIC\n*BOUNDARY\nXMAX, 1, 1, 0.1
*NODE PRINT, NSET=XMAX\nRF""")
    assert forces[:, 1].sum() == pytest.approx(200 * 2 * 0.01, rel=1e-5)


def test_levels_bound_the_materials_and_the_error_is_reported():
    bar = ROOT / "examples/calculix/bar.yaml"
    done = run("mesh", bar, "-o", "part.inp", "--voxel", 2, "--levels", 6)
    assert len([name for name in meshio.read("part.inp").cell_sets if "MIX" in name]) == 6
    assert "largest binning error: fraction 0.09," in done.stdout


def test_a_missing_property_names_the_material():
    write("""
materials: {a: {properties: {youngs_modulus: 1, poisson_ratio: 0}}, glue: }
geometry: {box: {size: 1}}""")
    assert "`glue` has no property" in run("mesh", "scene.yaml", "-o", "a.inp", code=2).stderr


def solid(modulus, ratio=0.3, expansion=0):
    properties = f"youngs_modulus: {modulus}, poisson_ratio: {ratio}"
    return f"{{properties: {{{properties}, thermal_expansion: {expansion}}}}}"


def test_kirschs_stress_with_few_quadratic_tetrahedra():
    write(f"""materials: {{steel: {solid(210000)}}}
shapes: {{plate: {{box: {{min: [0, 0, 0], max: [24, 24, 1]}}}}}}
geometry: {{difference: [plate, {{cylinder: {{radius: 1}}}}]}}""")
    size = ["--size", 4, "--size-by", "0.1 + 0.4 * hypot(x, y - 1)"]
    printed = run("mesh", "scene.yaml", "-o", "part.inp", "--element", "tet", "--order", 2, *size)
    assert int(printed.stdout.split()[0]) <= 5000
    solve("""*BOUNDARY\nXMIN, 1, 1\nYMIN, 2, 2\nZMIN, 3, 3\nZMAX, 3, 3
*STEP\n*STATIC\n*DSLOAD\nXMAX_FACES, P, -100\n*EL FILE\nS""")
    block = Path("job.frd").read_text().split("STRESS")[1].split(" -3")[0]
    peak = max(float(line[13:25]) for line in block.splitlines() if line.startswith(" -1"))
    assert peak == pytest.approx(300, rel=0.01)


def layered_tube(pressure, warming, layers):
    """Lamé's u = A r + B / r in plane strain. Returns σr + σθ, which is uniform in each layer."""
    radial, thermal = [], []
    for modulus, ratio, expansion in layers:
        shear, bulk = modulus / (1 + ratio), modulus / (1 + ratio) / (1 - 2 * ratio)
        radial.append(lambda r, bulk=bulk, shear=shear: [bulk, -shear / r**2])
        thermal.append(modulus / (1 - 2 * ratio) * expansion * warming)
    rows = [
        [*radial[0](10), 0, 0],
        [*radial[0](20), *-np.array(radial[1](20))],
        [20, 1 / 20, -20, -1 / 20],
        [0, 0, *radial[1](20.2)],
    ]
    factors = np.linalg.solve(rows, [thermal[0] - pressure, thermal[0] - thermal[1], 0, thermal[1]])
    return [2 * (radial[i](1)[0] * factors[2 * i] - thermal[i]) for i in (0, 1)]


@pytest.mark.parametrize("pressure, warming", [(100, 0), (0, -500)])
@pytest.mark.parametrize("is_flat", [False, True])
def test_a_tube_with_a_thin_coating(pressure, warming, is_flat):
    layers = [(210000, 0.3, 12e-6), (380000, 0.22, 8e-6)]
    quarter = "{box: {min: [0, 0, 0], max: [30, 30, 0.6]}}"
    geometry = (
        f"{{intersection: [{quarter}, {{cylinder: {{radius: 20.2}}}}, {{complement: bore}}]}}"
    )
    bore, wall = "{cylinder: {radius: 10}}", "{cylinder: {radius: 20}}"
    flags, held, axes = ["tet"], "XMIN, 1, 1\nYMIN, 2, 2\nZMIN, 3, 3\nZMAX, 3, 3", [2, 3]
    if is_flat:
        geometry = "{rectangle: {min: [10, 0], max: [20.2, 2]}}"
        bore, wall = (f"{{halfspace: {{point: [{r}, 0, 0], normal: x}}}}" for r in (10, 20))
        flags, held, axes = ["tri", "--section", "axisymmetric"], "YMIN, 2, 2\nYMAX, 2, 2", [2, 4]
    write(f"""materials: {{steel: {solid(*layers[0])}, coating: {solid(*layers[1])}}}
shapes: {{bore: {bore}}}
geometry: {geometry}
fill: {{base: coating, layers: [{{region: {wall}, fill: steel}}]}}
sets: {{bore: bore}}""")
    run("mesh", "scene.yaml", "-o", "part.inp", "--order", 2, "--size", 1, "--element", *flags)
    rows = solve(f"""*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0\n*BOUNDARY\n{held}
*STEP\n*STATIC\n*TEMPERATURE\nNALL, {warming}\n*DSLOAD\nBORE_FACES, P, {pressure}
*EL PRINT, ELSET=COATING\nS""")
    expected = layered_tube(pressure, warming, layers)[1]
    np.testing.assert_allclose(rows[:, axes].sum(axis=1), expected, rtol=0.01)


@pytest.mark.parametrize("flags", ["--element tet", "--element tet --order 2", "--element hex"])
def test_a_periodic_laminate_has_its_stiffness_across_the_layers(flags):
    write(f"""materials: {{soft: {solid(1000, 0.4)}, stiff: {solid(20000, 0.2)}}}
geometry: {{box: {{min: [0, 0, 0], max: [1, 1, 1]}}}}
shapes: {{floor: {{halfspace: {{point: [0, 0, 0.25], normal: z}}}}}}
fill: {{base: soft, layers: [{{region: floor, fill: stiff}}]}}""")
    run("mesh", "scene.yaml", "-o", "part.inp", "--periodic", "xyz", "--size", 0.25, *flags.split())
    stresses = solve("""*STEP\n*STATIC\n*BOUNDARY\nREFX, 1, 3\nREFY, 1, 3\nREFZ, 1, 2
REFZ, 3, 3, 0.001\n*EL PRINT, ELSET=EALL\nS""")
    soft, stiff = (e * (1 - v) / (1 + v) / (1 - 2 * v) for e, v in [(1000, 0.4), (20000, 0.2)])
    np.testing.assert_allclose(stresses[:, 4], 0.001 / (0.75 / soft + 0.25 / stiff), rtol=1e-4)


@pytest.mark.parametrize(
    "element, shape", [("tet", "box: {size: 2}"), ("tri", "rectangle: {size: 2}")]
)
def test_a_periodic_model_for_heat_conducts_as_its_material(element, shape):
    write(f"{{materials: {{a: {{properties: {{conductivity: 7}}}}}}, geometry: {{{shape}}}}}")
    flags = ["--element", element, "--size", 0.5, "--physics", "heat"]
    flags += ["--thickness", 2] * (element == "tri")
    run("mesh", "scene.yaml", "-o", "part.inp", "--periodic", "xy", *flags)
    flows = solve("""*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0\n*STEP
*HEAT TRANSFER, STEADY STATE\n1, 1\n*BOUNDARY\nREFX, 11, 11, 10\nREFY, 11, 11, 0
*NODE PRINT, NSET=XMAX\nRFL""")
    assert flows[:, 1].sum() == pytest.approx(7 * 4 * 10 / 2, rel=1e-4)


def slopes_of_shape_functions(u, v, nodes):
    """Those of a triangle of three or six nodes, along u and v."""
    w = 1 - u - v
    if nodes == 3:
        return np.array([[-1, 1, 0], [-1, 0, 1]])
    along_u = [1 - 4 * w, 4 * u - 1, 0, 4 * (w - u), 4 * v, -4 * v]
    return np.array([along_u, [1 - 4 * w, 0, 4 * v - 1, -4 * u, 4 * u, 4 * (w - v)]])


def error_in_energy(mesh, temperatures, exact_gradient):
    """The integral of the gradient's squared error, by Gauss's rule on a collapsed square."""
    cells = mesh.cells[0].data
    places, values, total = mesh.points[cells, :2], temperatures[cells], 0
    roots, weights = np.polynomial.legendre.leggauss(4)
    rule = list(zip((roots + 1) / 2, weights / 2, strict=True))
    for (u, first), (share, second) in itertools.product(rule, rule):
        v = (1 - u) * share
        w = 1 - u - v
        slopes = slopes_of_shape_functions(u, v, cells.shape[1])
        quadratic = [*(own * (2 * own - 1) for own in (w, u, v)), 4 * w * u, 4 * u * v, 4 * v * w]
        points = np.array([w, u, v] if cells.shape[1] == 3 else quadratic) @ places
        jacobians = slopes @ places
        gradients = np.linalg.solve(jacobians, slopes @ values[..., None])[..., 0]
        squares = ((gradients - exact_gradient(points)) ** 2).sum(axis=1)
        total += first * second * (1 - u) * squares @ np.linalg.det(jacobians)
    return total


@pytest.mark.parametrize("order, rate, sizes", [(1, 2, (0.3, 0.15)), (2, 4, (0.4, 0.2))])
def test_the_error_in_energy_falls_at_the_expected_order(order, rate, sizes):
    """Heat flows through a quarter of a ring, where T = ΔT ln(b / r) / ln(b / a).

    The total flow would not do: its errors from the elements and from the outline cancel by chance.
    """

    def gradient(points):
        return -100 / np.log(4) * points / (points**2).sum(axis=1, keepdims=True)

    write("""materials: {a: {properties: {conductivity: 1}}}
shapes: {bore: {circle: {radius: 1}}, outside: {complement: {circle: {radius: 4}}}}
geometry: {difference: [{rectangle: {min: [0, 0], max: [5, 5]}}, bore, outside]}
sets: {hot: bore, cold: outside}""")
    errors = []
    for size in sizes:
        flags = ["--element", "tri", "--order", order, "--voxel", size, "--physics", "heat"]
        run("mesh", "scene.yaml", "-o", "part.inp", "-o", "part.vtu", *flags, "--thickness", 0.01)
        rows = solve("""*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0\n*STEP
*HEAT TRANSFER, STEADY STATE\n1, 1\n*BOUNDARY\nHOT, 11, 11, 100\nCOLD, 11, 11, 0
*NODE PRINT, NSET=NALL\nNT""")
        errors.append(error_in_energy(meshio.read("part.vtu"), rows[:, 1], gradient))
    assert np.log2(errors[0] / errors[1]) > rate - 0.7


@pytest.mark.parametrize("element", ["hex", "tri"])
def test_a_plane_model_is_the_same_in_any_units(element):
    stiffnesses = []
    for unit in (1, 1e-3):
        plate = f"[{{rectangle: {{size: {40 * unit}}}}}, {{circle: {{radius: {5 * unit}}}}}]"
        write(f"{{materials: {{steel: {solid(210000)}}}, geometry: {{difference: {plate}}}}}")
        done = run("mesh", "scene.yaml", "-o", "part.inp", "--voxel", unit, "--element", element)
        thickness = float(re.search(r"thickness (\S+)", done.stdout)[1])
        forces = solve(f"""*BOUNDARY\nXMIN, 1, 2\n*STEP\n*STATIC
*BOUNDARY\nXMAX, 1, 1, {0.01 * unit:.6f}\n*NODE PRINT, NSET=XMAX\nRF""")
        stiffnesses.append(forces[:, 1].sum() / thickness / unit)
    assert stiffnesses[1] == pytest.approx(stiffnesses[0], rel=1e-3)
