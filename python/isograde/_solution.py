"""What `solve` finds."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._errors import warn
from ._made import Made
from ._mesh import Indices
from ._running import paths_of, runner
from ._values import Floats, PathLike, frozen


class SolvedCase(Mapping[str, Any]):
    """One case's results, under the keys of `isograde solve --json`. Each is also an attribute.

    points: The last mesh's nodes, with the shape (n, 3).
    cells: The nodes of each quadratic element, counted from 0, in VTK's order.
    point_data: The fields at the nodes. `stress` has the columns xx yy zz yz xz xy.
    """

    def __init__(
        self,
        figures: dict[str, Any],
        summary: str,
        mesh: tuple[Floats, Indices],
        fields: list[tuple[str, Floats]],
    ) -> None:
        self._figures, self._summary = figures, summary
        self._figures["frequencies"] = frozen(np.array(figures["frequencies"], dtype=float))
        self.points: Floats = frozen(mesh[0])
        self.cells: Indices = frozen(mesh[1]).view(np.int32)
        self.point_data: dict[str, Floats] = {
            name: frozen(rows[:, 0] if rows.shape[1] == 1 else rows) for name, rows in fields
        }

    def __getitem__(self, key: str) -> Any:
        return self._figures[key]

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self._figures:
            raise AttributeError(f"this case has no `{key}`; its fields are in `point_data`")
        return self._figures[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def __repr__(self) -> str:
        return self._summary

    def to_meshio(self) -> Any:
        """A `meshio.Mesh` with the same fields."""
        import meshio

        kind = "tetra10" if self.cells.shape[1] == 10 else "triangle6"
        cells = [(kind, self.cells.copy())]
        return meshio.Mesh(self.points.copy(), cells, point_data=dict(self.point_data))


class Solution(Mapping[str, SolvedCase]):
    """The solved cases, by name."""

    def __init__(self, made: Made[_native.Solution]) -> None:
        self._made, native = made, made.native
        figures = json.loads(native.json())["cases"]
        self._cases = {
            name: SolvedCase(figures[name], summary, (points, cells), fields)
            for name, summary, points, cells, fields in native.cases()
        }
        warn(native.warnings())

    def __getitem__(self, name: str) -> SolvedCase:
        if name not in self._cases:
            raise KeyError(f"there is no case `{name}`; the cases are {', '.join(self._cases)}")
        return self._cases[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cases)

    def __len__(self) -> int:
        return len(self._cases)

    def __repr__(self) -> str:
        return "\n".join(map(repr, self._cases.values()))

    def write(self, *paths: PathLike) -> list[Path]:
        """Writes the results of every case. Returns the files.

        paths: Each is a `.vtu`, an `.xdmf` or a `.png`. With several cases, each case's name is
            added.
        """
        return paths_of(self._made.native.write(runner(), paths))
