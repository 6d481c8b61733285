"""Finds where a surface of triangles passes through itself, without the product's own search."""

import numpy as np
from scipy.spatial import cKDTree

# A crossing must be this share of a triangle and of an edge from their rims, for rounding's sake.
CLEAR = 1e-6


def volumes(a, b, c, d):
    return np.einsum("ij,ij->i", np.cross(b - a, c - a), d - a)


def piercings(points, triangles):
    """How many times an edge passes through a triangle that it shares no vertex with."""
    edges = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1), axis=0)
    ends, corners = points[edges], points[triangles]
    centers = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centers[:, None], axis=2).max(axis=1)
    halves = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / 2
    near = cKDTree(ends.mean(axis=1)).query_ball_point(centers, radii + halves.max())
    count = 0
    for triangle, others in zip(triangles, near, strict=True):
        apart = edges[others][~np.isin(edges[others], triangle).any(axis=1)]
        start, end = points[apart].transpose(1, 0, 2)
        a, b, c = (np.broadcast_to(corner, start.shape) for corner in points[triangle])
        heights = np.stack([volumes(a, b, c, start), -volumes(a, b, c, end)])
        turns = np.stack([volumes(start, end, *side) for side in ((a, b), (b, c), (c, a))])
        size = np.linalg.norm(np.cross(b - a, c - a), axis=1) * np.linalg.norm(end - start, axis=1)
        count += (have_one_sign(heights, CLEAR * size) & have_one_sign(turns, CLEAR * size)).sum()
    return count


def have_one_sign(rows, least):
    return (rows > least).all(axis=0) | (rows < -least).all(axis=0)
