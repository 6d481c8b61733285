"""Files opened in ParaView, Gmsh and FEniCSx."""

import json
import os
import subprocess

import numpy as np
import pytest
from support import BALL, CENTER, FENICSX, run, write

pytestmark = pytest.mark.viewers

CONTOUR = """
import json, sys
from paraview import simple
path, *reader = sys.argv[1:]
key = "FileNames" if reader == ["XDMFReader"] else "FileName"
source = getattr(simple, reader[0])(**{key: [path]}) if reader else simple.OpenDataFile(path)
contour = simple.Contour(Input=source, ContourBy=["POINTS", "distance"], Isosurfaces=[0])
contour.UpdatePipeline()
print(json.dumps(contour.GetDataInformation().GetBounds()))
"""

VOLUME = """
import dolfinx, ufl
from mpi4py import MPI
with dolfinx.io.XDMFFile(MPI.COMM_WORLD, "a.xdmf", "r") as file:
    mesh = file.read_mesh()
    tags = file.read_meshtags(mesh, "mesh")
dx = ufl.Measure("dx", domain=mesh, subdomain_data=tags)
print([dolfinx.fem.assemble_scalar(dolfinx.fem.form(1 * dx(tag))).real for tag in (1, 2)])
"""

AREA = """
import dolfinx, ufl
from mpi4py import MPI
with dolfinx.io.XDMFFile(MPI.COMM_WORLD, "a.xdmf", "r") as file:
    mesh = file.read_mesh()
mesh.topology.create_connectivity(mesh.topology.dim - 1, mesh.topology.dim)
with dolfinx.io.XDMFFile(MPI.COMM_WORLD, "a.facets.xdmf", "r") as file:
    tags = file.read_meshtags(mesh, "facets")
ds = ufl.Measure("ds", domain=mesh, subdomain_data=tags)
print([dolfinx.fem.assemble_scalar(dolfinx.fem.form(1 * ds(tag))).real for tag in (1, 3)])
"""


def with_system_python(*command):
    environment = os.environ | {"PATH": f"/usr/bin:{os.environ['PATH']}"}
    printed = subprocess.check_output(command, env=environment, text=True)
    return json.loads(printed.splitlines()[-1])


@pytest.mark.parametrize(
    "opened",
    ["a.vti", "a.vtk", "a.vtkhdf VTKHDFReader", "a.xdmf XDMFReader", "a.xdmf Xdmf3ReaderS"],
)
def test_paraview_finds_the_contour_where_the_scene_put_it(opened):
    name, *reader = opened.split()
    run("build", write(BALL), "-o", name)
    bounds = with_system_python("pvpython", "-c", CONTOUR, os.path.abspath(name), *reader)
    np.testing.assert_allclose(np.reshape(bounds, (3, 2)).T, [CENTER - 2, CENTER + 2], atol=0.02)


@pytest.mark.parametrize("flags", ["", "--element tet", "--element tet --order 2"])
def test_gmsh_and_fenicsx_read_the_mesh(flags):
    run("mesh", write(BALL), "-o", "a.msh", "-o", "a.xdmf", "--voxel", 0.2, *flags.split())
    checked = subprocess.run(["gmsh", "-check", "a.msh"], capture_output=True, text=True)
    assert checked.returncode == 0 and "Done checking mesh coherence" in checked.stdout
    assert "Warning" not in checked.stdout + checked.stderr
    halves = with_system_python(FENICSX, "-c", VOLUME)
    assert halves == pytest.approx([16 / 3 * np.pi] * 2, rel=0.06)


@pytest.mark.parametrize("flags", ["hex", "tet", "tet --order 2", "tri", "tri --order 2"])
def test_fenicsx_finds_the_tagged_facets(flags):
    shape = "rectangle: {size: [4, 3]}" if "tri" in flags else "box: {size: [4, 3, 1]}"
    write(f"geometry: {{{shape}}}")
    run("mesh", "scene.yaml", "-o", "a.xdmf", "--size", 0.5, "--element", *flags.split())
    assert with_system_python(FENICSX, "-c", AREA) == pytest.approx([3, 4])
