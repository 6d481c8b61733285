"""What `check` and `probe` print."""

import csv
import json

import numpy as np
import pytest
from support import BALL, HARD, run, write


def check(text):
    return json.loads(run("check", write(text), "--json").stdout)


def probe(*words):
    rows = csv.DictReader(run("probe", *words).stdout.splitlines())
    return [{name: float(value) for name, value in row.items()} for row in rows]


@pytest.mark.parametrize(
    "geometry, volume",
    [
        ("{sphere: {radius: 50}, shell: 0.02}", 4 / 3 * np.pi * (50**3 - 49.98**3)),
        ("{box: {size: [100, 80, 0.01]}, rotate: [20, 30, 40]}", 80),
        ("{box: {size: 100}, shell: 0.01}", 100**3 - 99.98**3),
        ("{cylinder: {from: [0, 0, 0], to: [60, 60, 30], radius: 0.02}}", np.pi * 0.02**2 * 90),
        ("{torus: {major_radius: 40, minor_radius: 0.1}}", 2 * np.pi**2 * 40 * 0.01),
        ("{circle: {radius: 10}, shell: 0.001}", np.pi * (100 - 9.999**2)),
    ],
)
def test_check_integrates_thin_parts_to_half_a_per_cent(geometry, volume):
    assert check(f"geometry: {geometry}")["volume"] == pytest.approx(volume, rel=0.005)


def test_check_finds_a_thin_coat():
    report = check("""
materials: {core: , coat: }
geometry: {sphere: {radius: 10}}
fill: {gradient: {from: coat, to: core, by: depth, range: [0, 0.01]}}""")
    coat = report["materials"]["coat"]["volume"]
    assert coat == pytest.approx(4 * np.pi * 100 * 0.005, rel=0.005)


def test_check_gives_mass_centre_and_inertia():
    report = check("""
materials: {a: {properties: {density: 1}}, b: {properties: {density: 3}}}
geometry: {box: {min: [100, 0, 0], max: [106, 2, 4]}}
fill: {gradient: {from: a, to: b, by: x, range: [100, 106]}}""")
    assert report["mass"] == pytest.approx(96, rel=1e-3)
    assert report["center_of_mass"] == pytest.approx([103.5, 1, 2], abs=2e-3)
    x, y, z = 96 * np.array([2.75, 4 / 12, 16 / 12])
    np.testing.assert_allclose(report["inertia"], np.diag([y + z, x + z, x + y]), atol=0.3)
    assert report["sardf_radius"] == pytest.approx(0.12)


@pytest.mark.parametrize(
    "text, warning",
    [
        ("geometry: {shape: {sphere: {radius: 1}, scale: [1, 2, 3]}, offset: 1}", "`scale`"),
        ("geometry: {shape: {box: {size: 1}, twist: {degrees: 9}}, shell: 0.1}", "twist"),
        ("geometry: {difference: [{box: {size: 1}}, {box: {size: 2}}]}", "empty"),
        ("{materials: {a: , spare: }, geometry: {box: {size: 1}}}", "`spare` appears nowhere"),
        (BALL.replace("r: 2", "r: 2.3"), "cut off by `bounds` at min z"),
        (
            "geometry: {intersection: [{box: {size: 9}}, "
            "{tpms: {type: gyroid, cell: 5, thickness: x / 9}}]}",
            "nothing is left there",
        ),
    ],
)
def test_check_warns(text, warning):
    assert warning in "".join(check(text)["warnings"])


def test_a_sound_scene_gets_no_warning():
    assert check(BALL)["warnings"] == []


def test_probe_prints_doubles_at_points_from_any_source():
    rows = probe(write(BALL), "--at", "12,-2,0.5", "-1,-2,0.5", "--at", "11,-1")
    assert list(rows[0]) == ["x", "y", "z", "distance", "fraction_soft", HARD, "material"]
    assert list(rows[0].values()) == [12, -2, 0.5, 1, 0.25, 0.75, 2]
    assert list(rows[1].values()) == [-1, -2, 0.5, -10, 0, 0, 0]
    assert rows[2]["distance"] == pytest.approx(2 - 1.25**0.5, abs=1e-15)
    write("z;y;x\n0,5;-2;12\n0,5;-2;-1\n0;-1;11\n", "points.csv")
    assert probe("scene.yaml", "--points", "points.csv") == rows
    line = probe("scene.yaml", "--line", "-1,-2,0.5", "12,-2,0.5", "--samples", 14)
    assert (line[0], line[-1], line[1]["x"]) == (rows[1], rows[0], 0)


def test_probe_gives_derivatives_and_properties():
    [row] = probe(write(BALL), "--at", "11.5,-2,0.5", "--fields", "gradient,hessian,density")
    assert (row["gradient_x"], row["gradient_y"], row["density"]) == (-1, 0, 2.25)
    assert (row["hessian_xx"], row["hessian_yy"], row["hessian_xz"]) == (0, -2, 0)


def test_a_name_cannot_become_a_spreadsheet_formula():
    write("{attributes: {=SUM(A1): x}, geometry: {box: {size: 1}}}")
    assert "'=SUM(A1)" in probe("scene.yaml", "--at", "0,0,0", "--fields", "=SUM(A1)")[0]
