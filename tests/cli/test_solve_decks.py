"""The decks of `mesh --case`, which CalculiX runs as they are, beside `solve` on the same mesh."""

import re
from pathlib import Path

import calculix
import meshio
import numpy as np
import pytest
from cases import CLAMP, ROLLERS, STEEL, box, rectangle, scene, solved
from scipy.spatial import KDTree
from support import run


def compare(path, *flags, within=2e-3, is_flat=False):
    """Each field must agree at every node, within a share of its range. Returns our figures."""
    ours = solved(path, "--refinements", 0, "-o", "r.vtu", *flags)
    element = ["--element", "tri" if is_flat else "tet", "--order", 2, "--levels", 1000]
    run("mesh", path, "-o", "job.inp", "--case", "c", *element, *flags)
    theirs, mesh = calculix.results("job"), meshio.read("r.vtu")
    gaps, nodes = KDTree(mesh.points).query(theirs["nodes"])
    assert len(nodes) == len(mesh.points) and gaps.max() < 1e-3
    names = {"displacement": "DISP", "temperature": "NDTEMP"}
    shared = [
        (own, name) for own, name in names.items() if own in mesh.point_data and name in theirs
    ]
    assert shared
    for own, name in shared:
        values = mesh.point_data[own][nodes].reshape(len(nodes), -1)
        assert np.abs(values - theirs[name]).max() < within * np.ptp(values), own
    return ours


@pytest.mark.parametrize("seed", range(20))
def test_a_random_graded_part(seed):
    dice = np.random.default_rng(seed)

    def pick(low, high, *count):
        return np.round(dice.uniform(low, high, count), 3).tolist()

    high = [pick(14, 20), pick(8, 10), pick(5, 7)]
    hole = {"cylinder": {"center": [pick(6, 9), pick(3.5, 4.5), 0], "radius": pick(1.5, 2.5)}}
    cutters = [hole, {"sphere": {"center": high, "radius": pick(2, 3)}}]
    other = {name: value * pick(0.3, 3) for name, value in STEEL.items()}
    keys = {"materials": {"a": {"properties": STEEL}, "b": {"properties": other}}}
    other["poisson_ratio"] = pick(0.1, 0.4)
    by = "{} * x + {} * y + {} * z".format(*pick(0.2, 1, 3))
    keys["fill"] = {"gradient": {"from": "a", "to": "b", "by": by, "range": [-5, 40]}}
    keys["mixing"] = {"youngs_modulus": ["voigt", "reuss", "geometric"][seed % 3]}
    loads = [
        {"at": "hole", "pressure": f"{pick(5, 30)} + z"},
        {"at": "xmax", "force": pick(-90, 90, 3)},
    ]
    loads += [{"acceleration": pick(-1e7, 1e7, 3)}]
    loads += [
        {"spin": {"axis": pick(-1, 1, 3), "center": pick(0, 5, 3), "radians_per_second": 2000}}
    ]
    case = {"supports": CLAMP, "loads": loads}
    if seed % 2:
        cooled = {"at": "ymax", "convection": pick(1, 9), "ambient": 20}
        case["heat"] = [
            {"at": "hole", "temperature": 90},
            cooled,
            {"at": "zmin", "flux": 30},
            {"source": 9},
        ]
        case["stress_free"] = 20
    path = scene({"difference": [box(*high), *cutters]}, case, sets={"hole": hole}, **keys)
    compare(path, "--size", 2, within=0.005)


def test_a_given_temperature_and_a_moved_support():
    case = {"supports": [*ROLLERS, {"at": "xmax", "move": {"x": "0.001 * y"}}]}
    case |= {"temperature": "20 + 8 * z", "stress_free": 20}
    compare(scene(box(10, 4, 3), case), "--size", 1.5)


def test_a_roller_on_a_slope_and_in_a_bore():
    bore = {"cylinder": {"center": [5, 5, 0], "radius": 2}}
    slope = {"halfspace": {"point": [14, 0, 0], "normal": [-1, -0.4, 0]}}
    case = {
        "supports": [
            {"at": "bore", "hold": "normal"},
            {"at": "slope", "hold": "normal"},
            ROLLERS[2],
        ]
    }
    case["loads"] = [{"at": "ymax", "traction": [3, -5, 1]}]
    path = scene(
        {"difference": [box(16, 10, 2), bore, slope]}, case, sets={"bore": bore, "slope": slope}
    )
    reactions = compare(path, "--size", 1.5)["reactions"]
    assert np.sum(list(reactions.values()), axis=0) == pytest.approx([-60, 100, -20], rel=1e-4)
    assert reactions["slope"][1] / reactions["slope"][0] == pytest.approx(0.4)


@pytest.mark.parametrize("section", ["plane-stress", "plane-strain", "axisymmetric"])
def test_each_section(section):
    loads = [{"at": "ymax", "force": [20, -50]}, {"at": "xmin", "pressure": 4}]
    case = {"supports": [{"at": "ymin", "hold": "xy"}], "loads": loads}
    path = scene(rectangle(12, 6, low=(8, 0)), case)
    compare(path, "--size", 0.5, "--section", section, within=0.005, is_flat=True)


@pytest.mark.parametrize("section", [[], ["--section", "axisymmetric"]])
def test_heat_alone(section):
    heat = [{"at": "ymin", "temperature": "50 + x"}, {"at": "xmax", "convection": 9, "ambient": 5}]
    path = scene(rectangle(12, 6, low=(8, 0)), {"heat": [*heat, {"at": "ymax", "flux": 80}]})
    compare(path, "--size", 0.5, *section, is_flat=True)


def test_heat_strains_nothing_without_stress_free_and_films_add_up():
    films = [{"at": "xmax", "convection": own, "ambient": 90 / own} for own in (2, 9)]
    case = {"supports": CLAMP, "loads": [{"at": "xmax", "pressure": -9}]}
    compare(
        scene(box(10, 4, 3), case | {"heat": [{"at": "xmin", "temperature": 500}, *films]}),
        "--size",
        1.5,
    )


def test_a_ply():
    ply = {"youngs_modulus_x": 900000, "thermal_expansion_x": 1e-6}
    case = {"supports": CLAMP, "loads": [{"at": "xmax", "pressure": -9}]}
    case |= {"temperature": 30, "stress_free": 20}
    fill = {"orient": {"fill": "a", "x": [2, 1, 1], "z": "z"}}
    compare(scene(box(10, 4, 3), case, ply, fill=fill), "--size", 1)


@pytest.mark.parametrize("supports", [CLAMP, []])
def test_modes(supports):
    path = scene(box(20, 4, 3), {"supports": supports, "modes": 4})
    ours = solved(path, "--refinements", 0, "--size", 1.5)["frequencies"]
    run(
        "mesh",
        path,
        "-o",
        "job.inp",
        "--case",
        "c",
        "--element",
        "tet",
        "--order",
        2,
        "--size",
        1.5,
    )
    calculix.results("job")
    table = Path("job.dat").read_text().split("P A R T I C")[0]
    theirs = [float(row.split()[3]) for row in re.findall(r"^ +\d+ .*", table, re.M)]
    assert ours == pytest.approx(theirs[-4:], rel=2e-3)


@pytest.mark.parametrize("element", ["hex", "tet"])
def test_a_free_bar_of_linear_elements(element):
    loads = [{"at": "xmin", "pressure": -5}, {"at": "xmax", "force": [60, 0, 0]}]
    path = scene(box(10, 4, 3), {"loads": loads})
    run("mesh", path, "-o", "job.inp", "--case", "c", "--element", element, "--size", 1)
    np.testing.assert_allclose(calculix.results("job")["STRESS"] - [5, 0, 0, 0, 0, 0], 0, atol=1e-3)
