"""Tensors of materials with directions, in full index form."""

import numpy as np
from scipy.spatial.transform import Rotation

PAIRS = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
PLY = {
    "youngs_modulus_x": 140,
    "youngs_modulus_y": 10,
    "youngs_modulus_z": 9,
    "shear_modulus_yz": 3.5,
    "shear_modulus_xz": 4.5,
    "shear_modulus_xy": 5,
    "poisson_ratio_xy": 0.3,
    "poisson_ratio_xz": 0.25,
    "poisson_ratio_yz": 0.4,
}


def stiffness(constants=PLY):
    """The 6 x 6 matrix of engineering constants."""
    young = [constants[f"youngs_modulus_{axis}"] for axis in "xyz"]
    shear = [constants[f"shear_modulus_{plane}"] for plane in ("yz", "xz", "xy")]
    compliance = np.diag(1 / np.array(young + shear, dtype=float))
    for i, j in PAIRS[3:]:
        ratio = constants[f"poisson_ratio_{'xyz'[i]}{'xyz'[j]}"]
        compliance[i, j] = compliance[j, i] = -ratio / young[i]
    return np.linalg.inv(compliance)


def turned(matrix, axes):
    """A stiffness or a 3 x 3 tensor in outer axes, where the columns of `axes` are its own."""
    if len(matrix) == 3:
        return axes @ matrix @ axes.T
    full = matrix[VOIGT[:, :, None, None], VOIGT[None, None]]
    full = np.einsum("ia,jb,kc,ld,abcd->ijkl", axes, axes, axes, axes, full)
    return np.array([[full[(*row, *column)] for column in PAIRS] for row in PAIRS])


def rotation(*degrees):
    """About the fixed x, then y, then z; or with one angle, about z."""
    return Rotation.from_euler("xyz", [0, 0, *degrees][-3:], degrees=True).as_matrix()


def gathered(columns, stem, size):
    """The matrices whose entries are named `stem_11` and so on."""

    def entry(i, j):
        return np.ravel(columns[f"{stem}_{min(i, j) + 1}{max(i, j) + 1}"])

    return np.array([[entry(i, j) for j in range(size)] for i in range(size)]).transpose(2, 0, 1)
