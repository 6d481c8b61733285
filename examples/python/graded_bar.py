"""Pulls a bar whose modulus rises linearly along it, in scikit-fem, beside the closed form."""

from typing import Any

import numpy as np
import skfem
from skfem.helpers import ddot, sym_grad

import isograde as ig

LENGTH, SIDE, STRETCH = 100.0, 10.0, 0.1
SOFT, STIFF = 70_000.0, 420_000.0

# With no Poisson's ratio the bar is one-dimensional, and its closed form exact.
scene = ig.Scene(
    materials={
        "soft": {"properties": {"youngs_modulus": SOFT}},
        "stiff": {"properties": {"youngs_modulus": STIFF}},
    },
    geometry=ig.box(min=[0, 0, 0], max=[LENGTH, SIDE, SIDE]),
    fill={"gradient": {"from": "soft", "to": "stiff", "by": "x", "range": [0, LENGTH]}},
)
mesh = scene.mesh(element="tet", voxel=2.5)

elements = skfem.MeshTet(np.ascontiguousarray(mesh.points.T), np.ascontiguousarray(mesh.cells.T))
basis = skfem.Basis(elements, skfem.ElementVector(skfem.ElementTetP1()))
modulus = basis.with_element(skfem.ElementTetP0()).interpolate(mesh.cell_data["youngs_modulus"])


def energy(u: Any, v: Any, given: Any) -> Any:
    return given.modulus * ddot(sym_grad(u), sym_grad(v))


stiffness = skfem.BilinearForm(energy).assemble(basis, modulus=modulus)
held = basis.nodal_dofs[:, mesh.point_sets["XMIN"]].ravel()
pulled = basis.nodal_dofs[0, mesh.point_sets["XMAX"]]
moves = basis.zeros()
moves[pulled] = STRETCH
moves = skfem.solve(*skfem.condense(stiffness, x=moves, D=np.concatenate([held, pulled])))

print(f"scikit-fem:  {(stiffness @ moves)[pulled].sum():.1f} N")
print(f"closed form: {STRETCH * SIDE**2 * (STIFF - SOFT) / (LENGTH * np.log(STIFF / SOFT)):.1f} N")
