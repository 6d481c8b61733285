"""Values at points."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from . import _native
from ._made import Made, store
from ._picture import Picture
from ._running import paths_of, runner
from ._values import Floats, PathLike

# The fields that fill several columns, and the shape of each one's value.
COMPOUND = {"gradient": (3,), "hessian": (3, 3), "color": (4,)} | {
    f"axis_{axis}": (3,) for axis in "xyz"
}


class Table(Mapping[str, Floats]):
    """Maps the name of each column to its value at each point.

    A field with components is also there whole: `table["gradient"]` has the shape (n, 3).
    """

    def __init__(self, made: Made[_native.Table]) -> None:
        self._made, native = made, made.native
        self._columns, self._points, self._values = (
            native.columns(),
            native.points(),
            native.values(),
        )

    @property
    def points(self) -> Floats:
        """Where the values were taken, with the shape (n, 3)."""
        return self._points.view()

    def __getitem__(self, name: str) -> Floats:
        values = self._values
        if name in self._columns:
            return values[:, self._columns.index(name)]
        first = {"hessian": "hessian_xx", "color": "color_r"}.get(name, f"{name}_x")
        if name not in COMPOUND or first not in self._columns:
            raise KeyError(name)
        start, shape = self._columns.index(first), COMPOUND[name]
        return values[:, start : start + shape[0] ** len(shape)].reshape(-1, *shape)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return f"<Table of {', '.join(self)} at {len(self.points)} points>"

    def plot(self) -> Picture:
        """Plots the fields along the `line` that was probed."""
        return Picture(self._stored().plot(runner()))

    def write(self, path: PathLike) -> list[Path]:
        """Writes the values, or their plot.

        path: A `.csv` or a `.png`.
        """
        return paths_of(self._stored().write(runner(), path))

    def _stored(self) -> _native.Table:
        native = self._made.native
        store(self._points, native.points())
        store(self._values, native.values())
        return native
