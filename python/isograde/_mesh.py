"""Volume meshes and surfaces."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import warn
from ._keywords import SolverKeywords
from ._made import Made, warn_of_changes
from ._options import options, takes
from ._running import paths_of, runner
from ._values import Floats, PathLike, frozen

Indices = NDArray[np.int32]

MESHIO_TYPES = {
    "quad4": "quad",
    "hex8": "hexahedron",
    "tet4": "tetra",
    "tet10": "tetra10",
    "tri3": "triangle",
    "tri6": "triangle6",
}


class Mesh:
    """Elements of one kind, with their fractions and properties.

    element: `hex8`, `quad4`, `tet4`, `tet10`, `tri3` or `tri6`.
    points: The nodes, with the shape (n, 3). It is read-only, as is `cells`.
    cells: Each element's nodes, counted from 0, in VTK's order.
    """

    def __init__(self, made: Made[_native.Mesh], given: dict[str, Any]) -> None:
        self._made, native = made, made.native
        self._summary = native.summary()
        self._options = given
        self.element: str = native.element()
        self.points: Floats = frozen(native.points())
        self.cells: Indices = frozen(native.cells()).view(np.int32)
        warn(native.warnings())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {name: getattr(self, name) for name in _cached_names()}

    @cached_property
    def cell_data(self) -> dict[str, NDArray[Any]]:
        """For each element: `material`, the fractions, the properties, and `set_<name>`.

        A scene with directions adds the entries of its tensors, and `axis_x`, `axis_y` and `axis_z`
        with the shape (n, 3).
        """
        return dict(self._made.native.cell_data(runner()))

    @cached_property
    def point_data(self) -> dict[str, Floats]:
        """For each node: the attributes, and `node_set_<name>`."""
        return dict(self._made.native.point_data(runner()))

    @cached_property
    def point_sets(self) -> dict[str, Indices]:
        """The nodes of XMIN … ZMAX, and of the scene's sets."""
        return {name: nodes.view(np.int32) for name, nodes in self._made.native.node_sets()}

    @cached_property
    def face_sets(self) -> dict[str, Indices]:
        """The faces of the same sets, as rows of nodes, anticlockwise as seen from outside."""
        return {name: faces.view(np.int32) for name, faces in self._made.native.face_sets()}

    @cached_property
    def periodic_pairs(self) -> Indices:
        """Rows of a node on an upper periodic wall, and its image on the lower ones."""
        return self._made.native.periodic_pairs().view(np.int32).reshape(-1, 2)

    @cached_property
    def quality(self) -> dict[str, float]:
        """The angles, Jacobians and volume error that the summary reports. Voxels have none."""
        return dict(self._made.native.quality())

    def __repr__(self) -> str:
        return self._summary

    @takes(SolverKeywords)
    def write(self, *paths: PathLike, **keywords: Unpack[SolverKeywords]) -> list[Path]:
        """Writes the mesh. Returns the files.

        The keywords replace those that the mesh was made with.

        paths: Each is an `.inp`, `.msh`, `.vtu`, `.xdmf`, `.vti` or `.png`, or a file for the
            mesh's surface.
        """
        # Of the options that the mesh was made with, the library reads only the solver's.
        given = self._options | options(**keywords)
        warn_of_changes(self._held_and_made(), "write what `to_meshio` gives")
        return paths_of(self._made.native.write(runner(), paths, given))

    def _held_and_made(self) -> Iterator[tuple[str, object, object]]:
        yield "points", self.points, self._made.native.points()
        yield "cells", self.cells, self._made.native.cells().view(np.int32)
        for name in _cached_names():
            if name in vars(self):
                yield name, getattr(self, name), getattr(Mesh, name).func(self)

    def to_meshio(self) -> Any:
        """A `meshio.Mesh` with the same data and sets."""
        import meshio

        return meshio.Mesh(
            self.points.copy(),
            [(MESHIO_TYPES[self.element], self.cells.copy())],
            point_data=dict(self.point_data),
            cell_data={name: [values] for name, values in self.cell_data.items()},
            point_sets=dict(self.point_sets),
        )

    def to_pyvista(self) -> Any:
        """A `pyvista.UnstructuredGrid` with the same data."""
        import pyvista

        return pyvista.from_meshio(self.to_meshio())


def _cached_names() -> list[str]:
    """The attributes of a mesh that are worked out when they are first used."""
    return [name for name, member in vars(Mesh).items() if isinstance(member, cached_property)]


@dataclass(frozen=True, eq=False)
class Body:
    """One closed surface: that of a `material`, or if that is `None` the whole object's.

    `triangles` run anticlockwise as seen from outside.
    """

    material: str | None
    points: Floats
    triangles: Indices
    volume: float


class Surface:
    """The object's closed surface, or one for each material, in `bodies`."""

    def __init__(self, made: Made[_native.Surface]) -> None:
        self._made, native = made, made.native
        self._summary = native.summary()
        self.bodies: list[Body] = [
            Body(material, frozen(points), frozen(triangles).view(np.int32), volume)
            for material, points, triangles, volume in native.bodies()
        ]
        warn(native.warnings())

    def __repr__(self) -> str:
        return self._summary

    def write(self, *paths: PathLike) -> list[Path]:
        """Writes the surface. Returns the files.

        paths: Each is an `.stl`, `.obj`, `.ply`, `.vtp` or `.3mf`.
        """
        native = self._made.native
        held = dict(enumerate(own for body in self.bodies for own in (body.points, body.triangles)))
        made = dict(enumerate(own for body in native.bodies() for own in body[1:3]))
        warn_of_changes([("bodies", held, made)], "change the scene instead")
        return paths_of(native.write(runner(), paths))
