"""What `homogenize` finds."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._errors import SceneError, warn
from ._picture import Picture
from ._running import paths_of, runner
from ._values import Floats, PathLike, frozen

TENSORS = ("conductivity", "stiffness", "thermal_expansion")


class Homogenized(Mapping[str, Any]):
    """A cell's effective properties, under the keys of `isograde homogenize --json`.

    `conductivity`, `stiffness` and `thermal_expansion` are arrays, and `constants` has every scalar
    by its name. Each key is also an attribute.
    """

    def __init__(self, native: _native.Homogenized) -> None:
        self._summary = native.summary()
        self._cell, self._inputs = native.kept()
        self._report: dict[str, Any] = json.loads(native.json())
        # JSON has no infinity.
        self._report["constants"] = dict(native.constants())
        for name in self._report.keys() & TENSORS:
            self._report[name] = frozen(np.array(self._report[name]))

    def __getitem__(self, key: str) -> Any:
        return self._report[key]

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self._report:
            raise AttributeError(f"this cell has no `{key}`")
        return self._report[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._report)

    def __len__(self) -> int:
        return len(self._report)

    def __repr__(self) -> str:
        return self._summary

    def youngs_modulus(self, direction: Sequence[float]) -> float:
        """Young's modulus along any direction.

        direction: A vector of any length.
        """
        modulus = _native.youngs_modulus(self._cell, direction)
        if modulus is None:
            raise SceneError("this needs a stiffness, and a direction that is finite and not zero")
        return modulus

    def plot(self) -> Picture:
        """Draws Young's modulus by direction, or without a stiffness the conductivity."""
        return Picture(_native.plot_cell(runner(), self._cell, self._inputs))


class Sweep(Mapping[str, Floats]):
    """A cell at each value of a parameter: the table's columns by name.

    cells: All that was found at each value.
    """

    def __init__(self, native: _native.Sweep) -> None:
        self._summary = native.summary()
        self._csv, self._inputs = native.kept()
        self._columns = {name: frozen(np.array(values)) for name, values in native.columns()}
        self.cells = [Homogenized(cell) for cell in native.cells()]
        warn(native.warnings())

    def __getitem__(self, name: str) -> Floats:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return self._summary

    def write(self, path: PathLike) -> list[Path]:
        """Writes the table, which a `homogenized` material or an attribute can read.

        path: A `.csv`.
        """
        return paths_of(_native.write_table(runner(), self._csv, self._inputs, path))
