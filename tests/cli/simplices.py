"""Meshes a scene, and measures its tetrahedra or triangles without the program's help."""

import itertools
from collections import Counter

import meshio
import numpy as np
from support import run, write


class Mesh:
    def __init__(self, text, *flags, element="tet"):
        self.done = run("mesh", write(text), "--element", element, "-o", "a.vtu", *flags)
        read = meshio.read("a.vtu")
        self.points, self.cells = read.points, read.cells[0].data
        self.data = {name: blocks[0].ravel() for name, blocks in read.cell_data.items()}
        self.node_data = {name: values.ravel() for name, values in read.point_data.items()}
        count = 4 if element == "tet" else 3
        self.corners = self.points[self.cells[:, :count], : count - 1]
        sides = self.corners[:, 1:] - self.corners[:, :1]
        self.volumes = np.linalg.det(sides) / (6 if count == 4 else 2)
        pairs = np.array(list(itertools.combinations(range(count), 2)))
        ends = self.corners[:, pairs]
        self.lengths = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2)

    def is_node_of(self, cells):
        return np.isin(np.arange(len(self.points)), self.cells[cells])

    def least_angles(self):
        gradients = np.linalg.inv(self.corners[:, 1:] - self.corners[:, :1]).transpose(0, 2, 1)
        normals = np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        return np.degrees(np.arccos((-normals @ normals.transpose(0, 2, 1)).max(axis=(1, 2))))

    def assert_sound(self):
        assert self.volumes.min() > 0
        angles = self.least_angles()
        assert angles.min() > 10 and (angles > 25).mean() > 0.99
        count = self.corners.shape[1]
        faces = self.cells[:, list(itertools.combinations(range(count), count - 1))]
        faces, uses = np.unique(np.sort(faces.reshape(-1, count - 1)), axis=0, return_counts=True)
        rims = faces[uses == 1][:, list(itertools.combinations(range(count - 1), count - 2))]
        rim_uses = Counter(map(tuple, rims.reshape(-1, count - 2)))
        assert uses.max() == 2 and set(rim_uses.values()) == {2}

    def skin_area(self):
        faces = np.sort(self.cells[:, list(itertools.combinations(range(4), 3))].reshape(-1, 3))
        faces, uses = np.unique(faces, axis=0, return_counts=True)
        a, b, c = self.points[faces[uses == 1].T]
        return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
