"""3MF files, made and read by lib3mf, and sliced by PrusaSlicer."""

import locale
import re
import subprocess
import zipfile
from contextlib import contextmanager
from pathlib import Path

import lib3mf
import numpy as np
import trimesh

CORE = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
PRODUCTION = "http://schemas.microsoft.com/3dmanufacturing/production/2015/06"


@contextmanager
def locale_kept():
    """lib3mf resets the process's locale, and with it the encoding of all later text."""
    before = locale.setlocale(locale.LC_ALL)
    try:
        yield
    finally:
        locale.setlocale(locale.LC_ALL, before)


def each(iterator, current):
    while iterator.MoveNext():
        yield getattr(iterator, current)()


def read_strictly(path):
    """The model, and for each mesh its name, its colour and its triangles."""
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    with locale_kept():
        reader.ReadFromFile(str(path))
    assert reader.GetWarningCount() == 0
    bodies = []
    for mesh in each(model.GetMeshObjects(), "GetCurrentMeshObject"):
        assert mesh.IsManifoldAndOriented()
        group, index, _ = mesh.GetObjectLevelProperty()
        color = model.GetBaseMaterialGroupByID(group).GetDisplayColor(index)
        vertices = [list(vertex.Coordinates) for vertex in mesh.GetVertices()]
        faces = [list(triangle.Indices) for triangle in mesh.GetTriangleIndices()]
        shape = trimesh.Trimesh(vertices, faces, process=False)
        bodies.append((mesh.GetName(), (color.Red, color.Green, color.Blue), shape))
    return model, bodies


def box_xml(low, high):
    box = trimesh.creation.box(bounds=[low, high])
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in box.vertices)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in box.faces)
    return f"<mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh>"


def model_xml(objects, build="", attributes=""):
    head = f'<model xmlns="{CORE}" xmlns:p="{PRODUCTION}" {attributes}>'
    return f"{head}<resources>{objects}</resources><build>{build}</build></model>"


def pack(model, others=None, root="3D/3dmodel.model"):
    kind = "http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"
    links = f'<Relationships><Relationship Target="/{root}" Type="{kind}"/></Relationships>'
    with zipfile.ZipFile("a.3mf", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in ({"_rels/.rels": links, root: model} | (others or {})).items():
            archive.writestr(name, text)


def sliced(path, extruders):
    """Slices it solid. Returns each extruder's volume in mm³, and the box of its moves."""
    sizes = ["--nozzle-diameter", ",".join(["0.4"] * extruders)]
    sizes += ["--filament-diameter", ",".join(["1.75"] * extruders)]
    solid = ["--fill-density", "100%", "--fill-pattern", "rectilinear", "--skirts", "0"]
    command = ["prusa-slicer", "--export-gcode", *sizes, *solid, "--output", "a.gcode", path]
    subprocess.run(command, check=True, capture_output=True)
    return filament("a.gcode"), moves("a.gcode")


def filament(path):
    lengths = re.search(r"; filament used \[mm\] = (.*)", Path(path).read_text())[1]
    return np.array(lengths.split(","), float) * np.pi * 1.75**2 / 4


def moves(path):
    """By extruder, the least and the greatest x, y and z at which it extrudes."""
    points, tool, z = {}, 0, 0.0
    for line in Path(path).read_text().splitlines():
        if found := re.fullmatch(r"T(\d+)", line):
            tool = int(found[1])
        elif found := re.match(r"G1 Z([\d.]+)", line):
            z = float(found[1])
        elif found := re.match(r"G1 X(\S+) Y(\S+) E", line):
            points.setdefault(tool, []).append([float(found[1]), float(found[2]), z])
    return [np.array([np.min(own, 0), np.max(own, 0)]) for _, own in sorted(points.items())]
