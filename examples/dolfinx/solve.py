"""Solves the graded tube under pressure in plane strain, with each element's own properties."""

from typing import Any

import h5py
import numpy as np
import ufl
from dolfinx import fem, io
from dolfinx.fem.petsc import LinearProblem
from mpi4py import MPI

PRESSURE, BORE, RIM = 100.0, 10.0, 20.0
MODULUS_AT_BORE, RATIO, POWER = 70000.0, 0.3, 2.0
# The sides are tagged 1 to 4, and the scene's sets follow.
XMIN, YMIN, BORE_TAG = 1, 3, 5


def element_field(mesh: Any, name: str) -> Any:
    """dolfinx reads no functions from XDMF, and numbers the cells anew."""
    field = fem.Function(fem.functionspace(mesh, ("DG", 0)))
    with h5py.File("tube.h5") as file:
        field.x.array[:] = file["cells"][name][...][mesh.topology.original_cell_index]
    return field


def closed_form() -> float:
    """The bore's displacement. For a modulus that goes as a power of r, u is a sum of two."""
    coupling = RATIO / (1 - RATIO)
    powers = np.roots([1, POWER, POWER * coupling - 1])
    stiffness = MODULUS_AT_BORE * (1 - RATIO) / ((1 + RATIO) * (1 - 2 * RATIO))
    stresses = [
        stiffness * (r / BORE) ** POWER * (powers + coupling) * r ** (powers - 1)
        for r in (BORE, RIM)
    ]
    return float(np.linalg.solve(stresses, [-PRESSURE, 0]) @ BORE**powers)


def solve() -> float:
    """The bore's mean displacement."""
    with io.XDMFFile(MPI.COMM_WORLD, "tube.xdmf", "r") as file:
        mesh = file.read_mesh()
    mesh.topology.create_connectivity(1, 2)
    with io.XDMFFile(MPI.COMM_WORLD, "tube.facets.xdmf", "r") as file:
        facets = file.read_meshtags(mesh, "facets")

    modulus, ratio = element_field(mesh, "youngs_modulus"), element_field(mesh, "poisson_ratio")
    shear = modulus / (2 * (1 + ratio))
    lame = 2 * shear * ratio / (1 - 2 * ratio)

    space = fem.functionspace(mesh, ("Lagrange", 2, (2,)))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    stress = 2 * shear * ufl.sym(ufl.grad(u)) + lame * ufl.div(u) * ufl.Identity(2)
    bore = ufl.Measure("ds", domain=mesh, subdomain_data=facets)(BORE_TAG)
    outward = -ufl.FacetNormal(mesh)
    mirrors = []
    for axis, tag in enumerate((XMIN, YMIN)):
        held = fem.locate_dofs_topological(space.sub(axis), 1, facets.find(tag))
        mirrors.append(fem.dirichletbc(fem.Constant(mesh, 0.0), held, space.sub(axis)))
    problem = LinearProblem(
        ufl.inner(stress, ufl.grad(v)) * ufl.dx,
        PRESSURE * ufl.inner(outward, v) * bore,
        bcs=mirrors,
        petsc_options_prefix="tube_",
        petsc_options={"ksp_type": "preonly", "pc_type": "lu"},
    )
    forms = (ufl.inner(problem.solve(), outward) * bore, 1 * bore)
    moved, length = (mesh.comm.allreduce(fem.assemble_scalar(fem.form(own))) for own in forms)
    return float(moved / length)


if __name__ == "__main__":
    print(f"dolfinx:     {solve():.6f} mm")
    print(f"closed form: {closed_form():.6f} mm")
