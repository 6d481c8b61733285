"""`homogenize`, against closed forms, published values and CalculiX."""

import csv
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from support import ROOT, files, run, write

CELL = {"bounds": {"min": [-0.5] * 3, "max": [0.5] * 3}}
FLAT_CELL = {"bounds": {"min": [-0.5] * 2, "max": [0.5] * 2}}
EVERYWHERE = {"box": {"size": 9}}
STEEL = {"youngs_modulus": 200, "poisson_ratio": 0.3, "conductivity": 4}


def scene(matrix, inclusion, shape, grid=CELL):
    """With no `inclusion`, the shape is a void."""
    materials = {"a": {"properties": matrix}}
    keys = {"geometry": {"difference": [EVERYWHERE, shape]}}
    if inclusion:
        materials["b"] = {"properties": inclusion}
        fill = {"base": "a", "layers": [{"region": shape, "fill": "b"}]}
        keys = {"geometry": EVERYWHERE, "fill": fill}
    return write(yaml.safe_dump({"materials": materials, "grid": grid, **keys}))


def solid(shape, grid=CELL, **more):
    keys = {"materials": {"a": {"properties": STEEL | more}}, "geometry": shape, "grid": grid}
    return write(yaml.safe_dump(keys))


def solved(path, resolution, *flags):
    found = json.loads(run("homogenize", path, "--json", "--resolution", resolution, *flags).stdout)
    tensors = found.keys() & {"conductivity", "stiffness", "thermal_expansion"}
    return found | {name: np.array(found[name]) for name in tensors}


def warned(found):
    return " ".join(found["warnings"])


def isotropic(young, poisson):
    shear, lame = young / (2 + 2 * poisson), young * poisson / (1 + poisson) / (1 - 2 * poisson)
    return np.diag([2 * shear] * 3 + [shear] * 3) + np.pad(np.full((3, 3), lame), (0, 3))


def disc(share):
    return {"circle": {"radius": (share / np.pi) ** 0.5}}


def layer(low, high):
    return {"box": {"min": [-9, -9, low], "max": [9, 9, high]}}


BALL = {"sphere": {"radius": (0.9 / 4 / np.pi) ** (1 / 3)}}


# By multipole collocation, and for the square by Obnosov's closed form.
@pytest.mark.parametrize(
    "shape, grid, inclusion, expected",
    [
        (disc(0.5), FLAT_CELL, 0, 0.324654),
        (disc(0.5), FLAT_CELL, 10, 2.415467),
        (BALL, CELL, 0, 0.60566),
        (BALL, CELL, 10, 1.88774),
        ({"rectangle": {"size": 0.5}}, FLAT_CELL, 100, (301 / 103) ** 0.5),
    ],
)
def test_arrays_conduct_as_is_known(shape, grid, inclusion, expected):
    path = scene({"conductivity": 1}, inclusion and {"conductivity": inclusion}, shape, grid)
    found = solved(path, 64)
    assert found["conductivity"][0, 0] == pytest.approx(expected, rel=0.005)
    assert abs(found["conductivity"][0, 0] / expected - 1) < 2 * found["errors"]["conductivity"]
    assert not found["warnings"] and "stiffness" not in found


def test_boron_in_aluminium_has_its_constants():
    aluminium = {"youngs_modulus": 68.3, "poisson_ratio": 0.3}
    boron = {"youngs_modulus": 379.3, "poisson_ratio": 0.1}
    constants = solved(scene(aluminium, boron, disc(0.47), FLAT_CELL), 64)["constants"]
    names = ["youngs_modulus_z", "youngs_modulus_x", "shear_modulus_xz", "shear_modulus_xy"]
    assert [constants[name] for name in names] == pytest.approx([215.5, 144.4, 54.5, 45.9], 0.005)


@pytest.mark.parametrize("thickness, softness", [(0.37, 0.1), (0.02, 1e-4)])
def test_a_laminate_is_exact_wherever_its_faces_lie(thickness, softness):
    other = {"youngs_modulus": 200 * softness, "poisson_ratio": 0.45, "conductivity": softness}
    phases = STEEL | {"density": 8}, other | {"density": 1}
    found = solved(scene(*phases, layer(0.013, 0.013 + thickness)), "5,6,14")
    shares = np.array([1 - thickness, thickness])
    each = np.array([isotropic(200, 0.3), isotropic(200 * softness, 0.45)])
    expected = [1 / (shares @ (1 / each[:, i, i])) for i in (2, 3, 4)] + [shares @ each[:, 5, 5]]
    assert np.diag(found["stiffness"])[2:] == pytest.approx(expected, rel=2e-3)
    reuss, voigt = 1 / (shares @ [1 / 4, 1 / softness]), shares @ [4, softness]
    assert np.diag(found["conductivity"]) == pytest.approx([voigt, voigt, reuss], rel=2e-3)
    assert found["bounds"]["conductivity"] == pytest.approx({"reuss": reuss, "voigt": voigt}, 2e-3)
    assert found["density"] == pytest.approx(shares @ [8, 1], rel=1e-4)


def test_phases_of_one_shear_modulus_follow_hill_and_levin():
    phases = [
        {"bulk_modulus": bulk, "shear_modulus": 3, "thermal_expansion": expansion}
        for bulk, expansion in [(2, 5e-5), (20, 1e-5)]
    ]
    found = solved(scene(*phases, BALL), 24)
    bulk = 1 / (0.7 / (2 + 4) + 0.3 / (20 + 4)) - 4
    assert found["constants"]["bulk_modulus"] == pytest.approx(bulk, rel=0.005)
    expansion = 1e-5 + 4e-5 * (1 / bulk - 1 / 20) / (1 / 2 - 1 / 20)
    np.testing.assert_allclose(found["thermal_expansion"], expansion * np.eye(3), atol=1e-7)


@pytest.mark.parametrize(
    "keys, expected",
    [
        ("", 9 / np.log(10)),
        ("mixing: {conductivity: reuss}", 2 / 1.1),
        ("mixing: {conductivity: geometric}", np.log(10) / 0.9),
    ],
)
def test_a_graded_fill_mixes_by_its_own_rule(keys, expected):
    text = f"""
materials: {{a: {{properties: {{conductivity: 1}}}}, b: {{properties: {{conductivity: 10}}}}}}
geometry: {{box: {{min: [0, 0, 0], max: [1, 1, 1]}}}}
fill: {{gradient: {{from: a, to: b, by: y, range: [0, 1]}}}}
{keys}"""
    assert solved(write(text), 8)["conductivity"][1, 1] == pytest.approx(expected, rel=1e-3)


def test_a_property_may_vary_within_a_material():
    found = solved(solid(EVERYWHERE, conductivity="2 + sin(2 * pi * x)"), 12)
    assert np.diag(found["conductivity"]) == pytest.approx([3**0.5, 2, 2], rel=1e-3)


@pytest.mark.parametrize("gap", [0.4, 0.02])
def test_plates_bear_only_in_their_plane(gap):
    plates = {"difference": [EVERYWHERE, layer(0.01, 0.01 + gap)]}
    found = solved(solid(plates, thermal_expansion=2), 16)
    assert not found["stiffness"][2:5].any() and not found["conductivity"][2].any()
    assert found["constants"]["youngs_modulus_x"] == pytest.approx(200 * (1 - gap), rel=1e-3)
    assert np.diag(found["thermal_expansion"]) == pytest.approx([2, 2, 0], rel=1e-5)
    assert "disconnected" in warned(found)


def test_balls_that_almost_touch_bear_nothing():
    found = solved(solid({"sphere": {"radius": 0.48}}), 16)
    assert not found["stiffness"].any() and not found["conductivity"].any()
    assert "disconnected along x, y and z" in warned(found)


def test_slanting_rods_bear_only_along_themselves():
    rods = {
        "lattice": {"type": "custom", "cell": 1, "radius": 0.15, "struts": [[0, 0, 0, 1, 1, 0]]}
    }
    found = solved(solid(rods), 32)
    along, share = np.array([1, 1, 0, 0, 0, 1]) / 2, np.pi * 0.15**2 * 2**0.5
    np.testing.assert_allclose(found["stiffness"], 200 * share * np.outer(along, along), rtol=0.01)
    assert found["constants"]["youngs_modulus_x"] == 0


def test_it_says_what_it_cannot_vouch_for():
    gyroid = {"tpms": {"type": "gyroid", "cell": 1, "density": 0.4}}
    found = solved(solid(gyroid), 16, "--iterations", 2)
    assert not found["converged"] and "did not converge" in warned(found)
    assert "half as fine" in warned(found) and "breaks off" not in warned(found)
    gyroid["tpms"]["cell"] = 0.8
    assert "breaks off at its walls" in warned(solved(solid(gyroid), 24))
    rigid = scene({"conductivity": 1}, {"conductivity": 1e4}, disc(0.5), FLAT_CELL)
    assert "may be too high" in warned(solved(rigid, 32))


def test_threads_change_no_bit():
    path = scene(STEEL, None, {"sphere": {"center": [0.1, 0, 0], "radius": 0.3}})
    flags = ["homogenize", path, "--json", "--resolution", "33,20,26", "--threads"]
    assert run(*flags, 1).stdout == run(*flags, 3).stdout


def test_it_agrees_with_calculix_on_a_periodic_mesh():
    path = scene(STEEL, None, {"ellipsoid": {"radii": [0.4, 0.3, 0.35], "center": [0, 0, 0]}})
    found = solved(path, 32)
    run(
        "mesh",
        path,
        "-o",
        "cell.inp",
        "--element=tet",
        "--order=2",
        "--periodic=xyz",
        "--size=0.2",
        "--tolerance=0.005",
    )
    # A stretch along x, and a shear in yz.
    Path("job.inp").write_text(
        "*INCLUDE, INPUT=cell.inp\n*STEP\n*STATIC\n*BOUNDARY\nREFX, 2, 3\nREFX, 1, 1, 1\n"
        "REFY, 1, 3\nREFZ, 1, 1\nREFZ, 3, 3\nREFZ, 2, 2, 1\n"
        "*EL PRINT, ELSET=EALL\nS, EVOL\n*END STEP\n"
    )
    subprocess.run(["ccx", "job"], check=True, capture_output=True)
    lines = map(str.split, Path("job.dat").read_text().splitlines())
    rows = [words for words in lines if words and words[0].isdigit()]
    stresses = np.array([row[2:8] for row in rows if len(row) >= 8], float).reshape(-1, 4, 6)
    volumes = np.array([row[1] for row in rows if len(row) == 2], float)
    mean = (volumes @ stresses.mean(axis=1))[[0, 1, 2, 5]]
    assert (found["stiffness"] @ [1, 0, 0, 1, 0, 0])[:4] == pytest.approx(mean, rel=0.005)


def test_a_sweep_is_a_table_that_an_attribute_reads():
    keys = yaml.safe_load(
        Path(scene(STEEL | {"density": 8}, None, layer(-0.5, "density"))).read_text()
    )
    write(yaml.safe_dump(keys | {"parameters": {"density": 0}}))
    run(
        "homogenize", "scene.yaml", "--sweep", "density=-0.3:0.1:5", "-o", "t.csv", "--resolution=8"
    )
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert [row["density"] for row in rows] == ["-0.3", "-0.2", "-0.1", "0", "0.1"]
    assert float(rows[0]["effective_density"]) == pytest.approx(6.4, rel=1e-3)
    table = "{by: x, table: {file: t.csv, x: density, y: youngs_modulus_x}}"
    write(f"attributes: {{young: {table}}}\ngeometry: {{sphere: {{radius: 1}}}}")
    line = run("probe", "scene.yaml", "--at", "-0.25,0,0", "--fields", "young").stdout.split()[1]
    assert float(line.split(",")[-1]) == pytest.approx(150, rel=1e-3)


def test_it_prints_and_draws_a_plain_material_as_it_is():
    text = run("homogenize", solid(EVERYWHERE), "--resolution", 4, "-o", "a.png").stdout
    assert "from 200 to 200" in text and re.search(r"anisotropy +0\n", text)
    assert len(Image.open("a.png").getcolors(1 << 20)) > 50


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--resolution", "2"], "cannot have 2 × 2 × 2"),
        (["--resolution", "100000"], "at most"),
        (["--sweep", "r=1:2:3"], "unknown parameter"),
        (["--sweep", "r=1:2"], "NAME=FROM:TO:COUNT"),
        (["-o", "a.csv"], "must end in .png"),
        (["--tolerance", "5"], "--tolerance"),
    ],
)
def test_bad_flags_are_refused(flags, words):
    assert words in run("homogenize", solid(EVERYWHERE), *flags, code=2).stderr
    assert files() == ["scene.yaml"]


def test_a_missing_property_is_named():
    path = scene({"conductivity": 1}, {"density": 1}, BALL)
    assert "`b` has no property `conductivity`" in run("homogenize", path, code=2).stderr


def test_the_graded_lattice_example_follows_its_resolved_lattice():
    script = ROOT / "examples/graded-lattice/run.sh"
    text = subprocess.check_output([script], text=True)
    pressed, sheared = map(float, re.findall(r"(\S+)%$", text, re.M))
    assert abs(pressed) < 3 and abs(sheared) < 3


def maxwell(host, guest, share):
    change = share * (guest - host)
    return host * (guest + 2 * host + 2 * change) / (guest + 2 * host - change)


@pytest.mark.parametrize(
    "thickness, conductivity, tolerance",
    [(0.01, 0.01, 0.01), (0.002, 0.002, 0.01), (0.03, 0.01, 0.02), (0.01, 100, 0.015)],
)
def test_a_thin_curved_coat_keeps_its_resistance(thickness, conductivity, tolerance):
    """Maxwell's formula is exact for a coated sphere, and within 0.1% for so few of them."""
    coat = {"sphere": {"radius": 0.35}, "shell": thickness}
    found = solved(scene({"conductivity": 1}, {"conductivity": conductivity}, coat), 64)
    ball = maxwell(conductivity, 1, (1 - thickness / 0.35) ** 3)
    error = found["constants"]["conductivity"] / maxwell(1, ball, 4 / 3 * np.pi * 0.35**3) - 1
    assert abs(error) < min(tolerance, 2 * found["errors"]["conductivity"])


def test_a_thin_soft_coat_keeps_its_compliance():
    """Hashin's composite sphere, whose bulk modulus a dilute cubic array has too."""

    def coated(outer, inner, share):
        bulk, modulus = outer / 1.2, outer * 0.7 / 1.3 / 0.4
        return bulk + share / (1 / (inner - bulk) + (1 - share) / modulus)

    coat = {"sphere": {"radius": 0.3}, "shell": 0.005}
    matrix, soft = ({"youngs_modulus": own, "poisson_ratio": 0.3} for own in (1, 0.005))
    found = solved(scene(matrix, soft, coat), 48)
    ball = coated(0.005, 1 / 1.2, (1 - 0.005 / 0.3) ** 3)
    expected = coated(1, ball, 4 / 3 * np.pi * 0.3**3)
    assert found["constants"]["bulk_modulus"] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("coat, fibre", [(1e-4, 100), (1e-3, 10), (1e-3, 1)])
def test_a_resistant_coat_cuts_off_a_good_conductor(coat, fibre):
    """The plane form of Maxwell's formula is within 0.3% of Rayleigh's at this share."""

    def mixed(host, guest, share):
        change = share * (guest - host)
        return host * (guest + host + change) / (guest + host - change)

    values = {"matrix": 1, "coat": coat, "fibre": fibre}
    radii = {"coat": 0.301, "fibre": 0.3}
    layers = [{"region": {"circle": {"radius": own}}, "fill": name} for name, own in radii.items()]
    keys = {
        "materials": {name: {"properties": {"conductivity": own}} for name, own in values.items()},
        "geometry": {"rectangle": {"size": 1}},
        "fill": {"base": "matrix", "layers": layers},
    }
    found = solved(write(yaml.safe_dump(keys)), 256)
    shares = np.pi * 0.301**2, np.pi * 0.3**2
    across = mixed(1, mixed(coat, fibre, shares[1] / shares[0]), shares[0])
    assert found["conductivity"][0, 0] == pytest.approx(across, rel=0.025)
    along = 1 - shares[0] + coat * (shares[0] - shares[1]) + fibre * shares[1]
    assert found["conductivity"][2, 2] == pytest.approx(along, rel=1e-3)


def test_layers_of_one_voxel_each_are_exact():
    layers = layer(-0.5, -0.4375) | {"repeat": {"count": [1, 1, 8], "step": 0.125}}
    found = solved(scene({"conductivity": 1}, {"conductivity": 100}, layers), 16)
    np.testing.assert_allclose(np.diag(found["conductivity"]), [50.5, 50.5, 2 / 1.01], rtol=1e-3)


def test_the_gaps_of_a_dense_packing_are_not_taken_for_coats():
    """Keller's theorem: the conductivities of a plane cell and of its inverse multiply to one."""
    cells = (
        scene({"conductivity": 1}, {"conductivity": own}, disc(0.72), FLAT_CELL)
        for own in (100, 0.01)
    )
    first, second = (solved(cell, 64)["conductivity"][0, 0] for cell in cells)
    assert first * second == pytest.approx(1, rel=0.03)
