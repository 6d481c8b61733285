"""Tables as solvers, spreadsheets, CT software and surveyors write them."""

import csv
import json

import numpy as np
import pytest
from support import run, write

POINTS = [[10.5, 20.25, 30], [11, 21.5, 31], [9.25, 19, 35.5]]
PLACES = np.array([[0, 0, 0], [9, 1, 2], [3, 14, -5], [-7, 2, 11], [20, 20, 1]])


def rows(pattern, values=POINTS):
    """A line for each of the values; `{n}` counts from 1."""
    return "".join(pattern.format(*row, n=n) + "\n" for n, row in enumerate(values, 1))


def probe(scene, *words, code=0):
    done = run("probe", write(json.dumps(scene)), *words, code=code)
    return list(csv.DictReader(done.stdout.splitlines())), done.stderr


def points(text, code=0):
    ball = {"geometry": {"sphere": {"radius": 1}}}
    found, said = probe(ball, "--points", write(text, "t.csv"), code=code)
    return [[float(row[axis]) for axis in "xyz"] for row in found], said


def field(kind, text, code=0, **scene):
    scene |= {"operators": {"family": "minmax"}, "geometry": {kind: {"file": write(text, "t.csv")}}}
    places = [f"--at={x},{y},{z}" for x, y, z in PLACES]
    found, said = probe(scene, *places, code=code)
    return [float(row["distance"]) for row in found], said


SPHERES = [[1, 2, 3, 1.5], [10, 0, 2.5, 2], [4, 12, -3, 0.5]]
SPHERE_FIELD = np.max([r - np.linalg.norm(PLACES - c, axis=1) for *c, r in SPHERES], axis=0)
WITH_DIAMETERS = [[*center, 2 * r] for *center, r in SPHERES]

ABAQUS = """\
Field Output Report, written Mon Mar 2 10:11:12 2020
   Frame: Increment      1: Step Time =    1.000 of 2
Loc 1 : Nodal values from source 1

      Node Label     COORD.COOR1     COORD.COOR2     COORD.COOR3
                          @Loc 1          @Loc 1          @Loc 1
-----------------------------------------------------------------
"""
POINT_TABLES = {
    "ansys": "Node Number\tX Location (mm)\tY Location (mm)\tZ Location (mm)\tStress (MPa)\n"
    + rows("{n}\t{}\t{}\t{}\t7"),
    "ansys with spaces": "Node Number X Location (mm) Y Location (mm) Z Location (mm)\n"
    + rows("{n} {} {} {}"),
    "abaqus report": ABAQUS
    + rows("   {n}   {}   {}   {}")
    + "\n Minimum 9.25 19 30\n At Node 3 3 1\n",
    "abaqus deck": "*Node\n" + rows("{n}, {}, {}, {}"),
    "comsol": "% Model: a.mph\n% Nodes: 3\n% Length unit: mm\n% x   y   z   T (K) @ t=0\n"
    + rows("{} {} {} 300"),
    "paraview": '"U:0","U:1","U:2","Points:0","Points:1","Points:2"\n' + rows("1,2,3,{},{},{}"),
    "fiji": " ,Area,Mean,BX,BY,XM,YM,ZM\n" + rows("{n},5,6,7,8,{},{},{}"),
    "cloudcompare": "//X Y Z R G B\n3\n" + rows("{} {} {} 255 0 0"),
    "surveyor": "Point,Northing,Easting,Elevation,Description\n" + rows("{n},{1},{0},{2},kerb"),
    "surveyor's letters": "P,N,E,Z,D\n" + rows("{n},{1},{0},{2},kerb"),
    "displacements first": "Displacement X,Displacement Y,Displacement Z,X,Y,Z\n"
    + rows("1,2,3,{},{},{}"),
    "hash over numbers": "#,x,y,z,T\n" + rows("{n},{},{},{},300"),
    "hash labels": "label,x,y,z\n" + rows("#{n},{},{},{}"),
    "hash within labels": "Pore #,x,y,z\n" + rows("Pore #{n},{},{},{}"),
    "labels without a header": rows("P{n} {} {} {}"),
    "numbers without a header": rows("{n},{},{},{}"),
    "intensities without a header": rows("{},{},{},{n}"),
    "commented out": "id,x,y,z\n#7,0,0,0\n" + rows("{n},{},{},{}"),
    "joined": "x,y,z\n"
    + rows("{},{},{}", POINTS[:1])
    + "z,y,x\n"
    + rows("{2},{1},{0}", POINTS[1:]),
    "points named as extremes": "at,x,y,z\nmid,10.5,20.25,30\nmax,11,21.5,31\nmin,9.25,19,35.5",
    "unknown names after a label": "Node,A,B,C\n" + rows("7,{},{},{}"),
    "unknown names": "α,β,γ\n" + rows("{},{},{}"),
}


@pytest.mark.parametrize("name", POINT_TABLES)
def test_points_are_found(name):
    assert points(POINT_TABLES[name])[0] == POINTS


def test_scattered_node_numbers_are_told_from_coordinates():
    nodes = [[7, 1.5, 2.5, 3], [90, 0.5, 1, 2], [31, 4, 5, 6]]
    assert points(rows("{} {} {} {}", nodes))[0] == [node[1:] for node in nodes]
    line = [[step, 0.5, 1.5] for step in range(4)]
    assert points(rows("{} {} {} 0 0.6 0.8", line))[0] == line


def test_names_with_spaces_do_not_shift_the_columns():
    assert points("Sample site x y z T\n" + rows("P{n} {} {} {} 300"))[0] == POINTS


def test_points_along_a_line_are_not_taken_for_row_numbers():
    line = [[10 * step, 0.5, 1.5] for step in range(4)]
    assert points(rows("{} {} {} 7", line))[0] == line


@pytest.mark.parametrize(
    "text",
    [
        "x,y,z,diameter\n" + rows("{},{},{},{}", WITH_DIAMETERS),
        "x,y,z,porediameter\n" + rows("{},{},{},{}", WITH_DIAMETERS),
        "# x y z d\n" + rows("{} {} {} {}", WITH_DIAMETERS),
        "x y z Ø\n" + rows("{};{};{};{}", WITH_DIAMETERS),
        "Radius [mm],Center x [mm],Center y [mm],Center z [mm]\n"
        + rows("{3},{0},{1},{2}", SPHERES),
        "Volume3d,BaryCenterX,BaryCenterY,BaryCenterZ,EqDiameter,index\n"
        + rows("1,{},{},{},{},{n}", WITH_DIAMETERS),
        "Size x [mm];Center x [voxel];Center x [mm];Center y [mm];Center z [mm];Diameter [mm]\n"
        + rows("7;70;{};{};{};{}", WITH_DIAMETERS),
        "x,y,z,R,G,B,radius\n" + rows("{},{},{},9,9,9,{}", SPHERES),
        "cx,cy,cz,rad\nmm,mm,mm,mm\n" + rows("{},{},{},{}", SPHERES),
    ],
)
def test_spheres_with_a_known_header_are_read_without_a_word(text):
    assert field("spheres", text) == (pytest.approx(SPHERE_FIELD), "")


MICRONS = [[*center, 1000 * r] for *center, r in SPHERES]
VOLUMES = [[*center, 4 / 3 * np.pi * r**3] for *center, r in SPHERES]
PLAIN = rows("{},{},{},{}", SPHERES)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("x,y,z,size\n" + PLAIN, "`size` is not a known name"),
        ("x,y,z,r (mil)\n" + PLAIN, "first column's unit"),
        ("id,n,x,y,z,r\n" + rows("{n},a,{},{},{},{}", SPHERES) + "4,Sum (3),1,1,1,9", "left out"),
        ("eins,zwei,drei,vier\n" + PLAIN, "not understood"),
        ("x,y,z,Max. diameter\n" + rows("{},{},{},{}", WITH_DIAMETERS), "read as the diameter"),
        ("x,y,z,r,r\n" + rows("{},{},{},{},9", SPHERES), "is not"),
        ("x (mm),y (mm),z (mm),r (µm)\n" + rows("{},{},{},{}", MICRONS), "converted to mm"),
        ("x (m),y (m),z (m),r (m)\n" + PLAIN, "are in m"),
        ("x [px],y [px],z [px],r [px]\n" + PLAIN, "pixels"),
        ("x,y,z,Volume (mm³)\n" + rows("{},{},{},{}", VOLUMES), "no radius"),
        (rows("{n} {} {} {} {}", SPHERES), "number the rows"),
        ("n,x,y,z,r\n" + rows("a,{},{},{},{}", SPHERES) + "Grand Total,15,14,2.5,4\n", "left out"),
        ("x,y,z,r\n" + PLAIN + "Mean,5,1,1\nStd. dev.,1,1,1\n", "like 1 row below"),
        ("n,x,y,z,r\n#old,0,0,0,9\n" + rows("a,{},{},{},{}", SPHERES), "may be a label"),
    ],
)
def test_what_is_assumed_is_said(text, warning):
    values, said = field("spheres", text)
    assert values == pytest.approx(SPHERE_FIELD) and warning in said


@pytest.mark.parametrize("last", ["15,14,2.5,4", "\n5,4.6667,0.8333,1.3333"])
def test_a_sum_or_mean_without_a_label_is_pointed_out(last):
    assert "sum or the mean" in field("spheres", PLAIN + last)[1]


def test_lengths_are_converted_to_the_units_that_the_scene_states():
    text = "% Length unit: m\n% x,y,z,r\n" + rows("{},{},{},{}", np.array(SPHERES) / 100)
    values, said = field("spheres", text, units="cm")
    assert values == pytest.approx(SPHERE_FIELD) and "in m are converted to cm" in said


def test_a_missing_column_is_not_made_up():
    assert "no column for z" in points("x,y,T\n1,2,300\n", code=2)[1]
    assert "no column for z" in points("X,Y,Width,Height\n1,2,3,4\n", code=2)[1]
    assert "no column for r" in field("spheres", "id,x,y,z\n1,2,3,4\n", code=2)[1]


@pytest.mark.parametrize(
    "text",
    [
        "x1,y1,z1,x2,y2,z2,r\n1,0,0,1,8,0,2",
        "id,x1,x2,y1,y2,z1,z2,diameter\n1,1,1,0,8,0,0,4",
        "Radius,End X,End Y,End Z,Start X,Start Y,Start Z\n2,1,8,0,1,0,0",
        "xa ya za xb yb zb r\n1 0 0 1 8 0 2",
        "Node 1 X;Node 1 Y;Node 1 Z;Node 2 X;Node 2 Y;Node 2 Z;Length;R\n1;0;0;1;8;0;8;2",
    ],
)
def test_the_ends_of_struts_have_many_names(text):
    nearest = [[1, np.clip(y, 0, 8), 0] for _, y, _ in PLACES]
    assert field("struts", text) == (
        pytest.approx(2 - np.linalg.norm(PLACES - nearest, axis=1)),
        "",
    )


def test_numbered_corners_make_the_same_polygon():
    corners = [[-1, -2], [5, -2], [5, 3], [-1, 3]]
    values, said = field("polygon", rows("{n},{},{}", corners))
    assert values[:2] == [1, -4] and "number the rows" in said
