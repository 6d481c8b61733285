"""STEP through Gmsh: the real one, and scripts that stand for one that fails."""

import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from cad import SAMPLES, cad
from support import run, wait_for, write

EMPTY = "ISO-10303-21;\nHEADER;\nENDSEC;\nDATA;\nENDSEC;\nEND-ISO-10303-21;\n"
CORED = """Cylinder(1) = {1, 2, -17, 0, 0, 40, 10}; Cylinder(2) = {1, 2, -2, 0, 0, 10, 6};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; };"""


def scene(keys="", head="", name="a.step"):
    return write(f"{head}\ngeometry: {{mesh: {{file: {json.dumps(name)}, {keys}}}}}")


def volume(*words, **more):
    done = run("check", scene(*words, **more), "--json")
    assert done.stderr == ""
    return json.loads(done.stdout)["volume"]


def distances(points, *words):
    np.savetxt("points.csv", points, delimiter=",")
    printed = run("probe", scene(*words), "--points", "points.csv", "--fields", "distance").stdout
    return np.loadtxt(printed.splitlines(), delimiter=",", skiprows=1, ndmin=2)[:, -1]


def stand_in(monkeypatch, body):
    write(f"#!/bin/sh\n{body}\n", "fake")
    os.chmod("fake", 0o755)
    monkeypatch.setenv("ISOGRADE_GMSH", os.path.abspath("fake"))
    write(EMPTY, "a.step")


def test_bodies_are_picked_and_those_that_touch_are_fused():
    cad(CORED)
    volumes = sorted(volume(f"body: {body}") for body in (0, 1))
    assert volumes == pytest.approx(np.pi * np.array([360, 3640]), rel=0.002)
    assert distances([[7, 2, 3], [1, 2, 8]]) == pytest.approx([4, 10], abs=0.02)


@pytest.mark.parametrize("is_one_part", [False, True])
def test_a_solid_is_found_by_its_own_name(is_one_part):
    cad("Box(1) = {0, 0, 0, 1, 2, 3}; Box(2) = {5, 0, 0, 1, 2, 4}; Box(3) = {9, 0, 0, 1, 2, 5};")
    text = Path("a.step").read_text()
    for name in ("first", "100%s%n \\X2\\00E5\\X0\\", "last"):
        text = text.replace("MANIFOLD_SOLID_BREP(''", f"MANIFOLD_SOLID_BREP('{name}'", 1)
    if is_one_part:
        # The second solid moves to the front of the first's part, and its own part is left empty.
        first, second, _ = re.findall(r"(#\d+) = MANIFOLD_SOLID_BREP", text)
        text = text.replace(f",{second})", ")").replace(f",{first})", f",{second},{first})")
    write(text, "a.step")
    volumes = [volume(f"body: '{name}'") for name in ("first", "100%s%n å", "last")]
    assert volumes == pytest.approx([6, 8, 10], rel=0.002)


def test_the_tolerance_and_the_units_are_the_scenes():
    cad("Cylinder(1) = {0, 0, 0, 0, 0, 50, 100};")
    turns = np.linspace(0, 2 * np.pi, 3001)
    rim = np.stack([10 * np.cos(turns), 10 * np.sin(turns), np.full_like(turns, 2)], axis=-1)
    for tolerance in (0.02, 0.0005):
        gaps = np.abs(distances(rim, f"tolerance: {tolerance}", "units: cm"))
        assert tolerance / 8 < gaps.max() < tolerance


def test_the_files_own_unit_is_converted():
    cad("Box(1) = {0, 0, 0, 1, 2, 3};")
    write(
        Path("a.step").read_text().replace("SI_UNIT(.MILLI.,.METRE.)", "SI_UNIT($,.METRE.)"),
        "a.step",
    )
    assert volume() == pytest.approx(6e9, rel=0.002)
    assert volume("", "units: in") == pytest.approx(6 / 0.0254**3, rel=0.002)


def test_the_cache_spares_gmsh_until_the_contents_change(monkeypatch):
    name = '-a"; SystemCall "touch x"; $(touch y) 100%s é.STP'
    cad("Box(1) = {0, 0, 0, 1, 2, 3};", name)
    assert volume(name=name) == pytest.approx(6, rel=0.002)
    with monkeypatch.context() as patch:
        patch.setenv("ISOGRADE_GMSH", "absent")
        assert volume(name=name) == pytest.approx(6, rel=0.002)
    earlier = os.stat(name)
    cad("Box(1) = {0, 0, 0, 1, 2, 4};", name)
    os.utime(name, ns=(earlier.st_atime_ns, earlier.st_mtime_ns))
    assert volume(name=name) == pytest.approx(8, rel=0.002)
    for kept in Path("cache").iterdir():
        kept.write_bytes(kept.read_bytes()[:-20])
    assert volume(name=name) == pytest.approx(8, rel=0.002)


def test_another_gmsh_is_asked_again(monkeypatch):
    cad("Box(1) = {0, 0, 0, 1, 2, 3};")
    part = Path("a.step").read_text()
    assert volume() == pytest.approx(6, rel=0.002)
    stand_in(monkeypatch, "echo 'Error   : asked again'")
    write(part, "a.step")
    assert "asked again" in run("check", scene(), code=2).stderr


@pytest.mark.parametrize("names", [("", ""), ("sketch 7", "face 2")])
def test_a_sketch_beside_a_solid_changes_nothing(names):
    """With a curve in the part, Gmsh gives names to the solid's faces."""
    cad("Cylinder(1) = {0, 0, 0, 0, 0, 6, 4};")
    around = np.random.default_rng(0).uniform(-5, 7, (50, 3))
    plain, text = distances(around), Path("a.step").read_text()
    pattern = r"(#\d+) = ADVANCED_BREP_SHAPE_REPRESENTATION\('',\(.*?\),(#\d+)\)"
    solid, context = re.search(pattern, text).groups()
    sketch = f"""#9001 = CARTESIAN_POINT('',(0.,0.,-900.));
#9002 = CARTESIAN_POINT('',(4.,0.,-5.));
#9003 = POLYLINE('{names[0]}',(#9001,#9002));
#9004 = GEOMETRIC_CURVE_SET('',(#9003));
#9005 = GEOMETRICALLY_BOUNDED_WIREFRAME_SHAPE_REPRESENTATION('',(#9004),{context});
#9006 = SHAPE_REPRESENTATION_RELATIONSHIP('','',{solid},#9005);
"""
    text = text.replace("ADVANCED_FACE(''", f"ADVANCED_FACE('{names[1]}'")
    write(text.replace("ENDSEC;\nEND-ISO", sketch + "ENDSEC;\nEND-ISO"), "a.step")
    assert volume() == pytest.approx(np.pi * 16 * 6, rel=0.002)
    np.testing.assert_allclose(distances(around), plain, atol=1e-9)


def test_bodies_that_are_picked_apart_share_their_facets():
    """The pin is the shorter, and its seam lies elsewhere than its bore's."""
    cad("""Cylinder(1) = {0, 0, 0, 0, 0, 20, 10}; Cylinder(2) = {0, 0, 0, 0, 0, 20, 3};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
Cylinder(4) = {0, 0, 4, 0, 0, 12, 3}; Rotate {{0, 0, 1}, {0, 0, 0}, 0.4} { Volume{4}; }""")
    turns = np.linspace(0, 2 * np.pi, 200)
    wall = np.column_stack([3 * np.cos(turns), 3 * np.sin(turns), 10 + np.sin(5 * turns)])
    tube, pin = (distances(wall, f"body: {body}") for body in (0, 1))
    np.testing.assert_allclose(tube + pin, 0, atol=1e-6)
    assert volume() == pytest.approx(np.pi * (91 * 20 + 9 * 12), rel=0.002)


@pytest.mark.parametrize("order", [(1, 2, 3), (3, 2, 1)])
def test_shells_within_each_other_keep_their_volumes(order):
    cubes = "".join(
        f"Box({tag}) = {{{-r}, {-r}, {-r}, {2 * r}, {2 * r}, {2 * r}}};"
        for tag, r in enumerate(order, 1)
    )
    cad(cubes + "BooleanFragments{ Volume{:}; Delete; }{ }")
    volumes = sorted(volume(f"body: {body}") for body in range(3))
    assert volumes == pytest.approx(8 * np.array([1, 7, 19]), rel=0.002)
    assert distances([[0, 0, 0], [2, 0, 0]]) == pytest.approx([3, 1], abs=0.01)


def test_an_assembly_of_other_files_is_refused_for_that():
    cad("Disk(1) = {0, 0, 0, 1};")
    link = "#9001 = DOCUMENT_TYPE('');\n#9002 = DOCUMENT_FILE('b.stp','','',#9001,'',$);\n"
    write(Path("a.step").read_text().replace("ENDSEC;\nEND", link + "ENDSEC;\nEND"), "a.step")
    assert "refers to other files" in run("check", scene(), code=2).stderr


def test_faces_of_no_solid_are_named():
    cad("Disk(1) = {0, 0, 0, 1};")
    assert "no solid, and 1 loose face" in run("check", scene(), code=2).stderr
    cad("Disk(1) = {0, 0, 0, 1}; Box(1) = {5, 0, 0, 1, 2, 3};")
    assert "1 face of no solid" in run("check", scene()).stderr


def test_without_gmsh_or_with_a_bad_file_the_error_says_what_to_do(monkeypatch):
    monkeypatch.setenv("ISOGRADE_GMSH", "absent")
    for text, words in [
        (EMPTY, "pip install gmsh"),
        (EMPTY[:30], "truncated"),
        ("solid", "not STEP"),
    ]:
        write(text, "a.step")
        assert words in run("check", scene(), code=2).stderr
    stand_in(monkeypatch, "echo 'Error   : no licence to fail'")
    assert "no licence to fail" in run("check", scene(), code=2).stderr


def test_a_slow_gmsh_is_ended_at_the_time_limit(monkeypatch, tmp_path):
    stand_in(monkeypatch, f"echo $$ >'{tmp_path}/pid'; exec sleep 200")
    monkeypatch.setenv("ISOGRADE_GMSH_TIMEOUT", "1")
    assert "ISOGRADE_GMSH_TIMEOUT" in run("check", scene(), code=1).stderr
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").read_text()), 0)


def test_ctrl_c_stops_the_wait_and_leaves_no_folder(monkeypatch, tmp_path):
    stand_in(monkeypatch, f"touch '{tmp_path}/started'; exec sleep 200")
    os.mkdir("scratch")
    monkeypatch.setenv("TMPDIR", os.path.abspath("scratch"))
    process = subprocess.Popen(["isograde", "check", scene()], start_new_session=True)
    wait_for(Path("started").exists)
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait() == 130 and os.listdir("scratch") == []


@pytest.mark.viewers
@pytest.mark.parametrize("program", [SAMPLES["gmsh"], "/usr/bin/gmsh"], ids=["PyPI", "Debian"])
@pytest.mark.parametrize("name", ["component8.step", "as1-tu-203.stp", "step_boundary_colors.stp"])
def test_gmshs_own_samples_keep_the_volumes_that_opencascade_finds(monkeypatch, program, name):
    import gmsh

    monkeypatch.setenv("ISOGRADE_GMSH", str(program))
    shutil.copy(SAMPLES[name], name)
    gmsh.initialize(interruptible=False)
    exact = [gmsh.model.occ.getMass(*solid) for solid in gmsh.model.occ.importShapes(name)]
    gmsh.finalize()
    assert volume(name=name) == pytest.approx(sum(exact), rel=0.002)
    if len(exact) > 1:
        assert volume("body: rod", name=name) == pytest.approx(np.pi * 25 * 200, rel=0.002)
        assert volume("body: 3", name=name) == pytest.approx(exact[3], rel=0.002)
        assert volume("body: rod-assembly", name=name) == pytest.approx(sum(exact[:3]), rel=0.002)


def test_a_damaged_file_and_answer_from_gmsh_are_a_solid_or_a_clear_error(monkeypatch, tmp_path):
    corners = ["0 0 0", "1 0 0", "0 1 0", "0 0 1"]
    report, facets = "4 0.01\nsolid 1 0.16666667\nname Shapes/a/b\n", ""
    for tag, face in enumerate([(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)], 1):
        report += f"face {tag}\n"
        facets += f"solid Gmsh Surface {tag}\n" + "".join(f"vertex {corners[at]}\n" for at in face)
    stand_in(monkeypatch, f"cp '{tmp_path}/report.txt' '{tmp_path}/facets.stl' .")
    monkeypatch.setenv("ISOGRADE_CACHE", "")
    step = SAMPLES["step_boundary_colors.stp"].read_text()
    tokens = ["", "0", "-1", "2", "nan", "inf", "1e308", "1e-320", "-9223372036854775808", "\n"]
    random, codes = np.random.default_rng(0), set()
    for _ in range(int(os.environ.get("ISOGRADE_FUZZ_ROUNDS", 400)) // 5):
        words = re.split(r"(\s)", f"{report}| {facets}")
        for at in random.choice([at for at, word in enumerate(words) if word != "|"], 2):
            words[at] = random.choice(tokens)
        for name, text in zip(["report.txt", "facets.stl"], "".join(words).split("|"), strict=True):
            write(text, name)
        letters = list(step)
        for at in random.integers(20, len(step) - 30, 30):
            letters[at] = random.choice(
                ["'", ";", "/*", "*/", "#", "(", "é", "\\X2\\", "\\X\\", ""]
            )
        write("".join(letters), "a.step")
        command = ["isograde", "probe", scene(), "--line", "0,0,0", "1,1,1", "--fields", "distance"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert done.returncode in (0, 2) and "nan" not in done.stdout.lower(), done.stderr
        codes.add(done.returncode)
    assert codes == {0, 2}
