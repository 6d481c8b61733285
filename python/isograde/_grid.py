"""A sampled grid."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import warn
from ._keywords import WriteKeywords
from ._made import Made, store, warn_of_changes
from ._options import options, takes
from ._running import paths_of, runner
from ._values import Floats, PathLike


class Grid(Mapping[str, NDArray[Any]]):
    """Maps the name of each field to an array of shape (nz, ny, nx), with any components last.

    The arrays are the sampler's own memory, so `write` stores any change made to them.

    origin: The lower corner of the first voxel, as x, y, z. Samples sit at the voxels' centres.
    spacing: The size of a voxel, as x, y, z.
    counts: The voxels along x, y and z.
    """

    def __init__(self, made: Made[_native.Samples]) -> None:
        self._made, native = made, made.native
        self._arrays = {name: native.field(name) for name in native.names()}
        origin, spacing, counts = native.grid()
        self.origin: Floats = np.array(origin)
        self.spacing: Floats = np.array(spacing)
        self.counts: tuple[int, ...] = tuple(counts)
        warn(native.warnings())

    @property
    def axes(self) -> tuple[Floats, ...]:
        """The samples' coordinates along x, y and z."""
        along = zip(self.origin, self.spacing, self.counts, strict=True)
        return tuple(start + step * (np.arange(count) + 0.5) for start, step, count in along)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name].view()

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __repr__(self) -> str:
        return f"<Grid of {', '.join(self)} on {' × '.join(map(str, self.counts))} voxels>"

    @takes(WriteKeywords)
    def write(self, *paths: PathLike, **keywords: Unpack[WriteKeywords]) -> list[Path]:
        """Writes the grid. Returns the files.

        paths: Each is a `.vti`, `.vtk`, `.h5`, `.vtkhdf` or `.vdb`.
        """
        given = options(**keywords)
        native = self._made.native
        for name, array in self._arrays.items():
            store(array, native.field(name))
        origin, spacing, _ = native.grid()
        pairs = [("origin", self.origin, origin), ("spacing", self.spacing, spacing)]
        warn_of_changes(pairs, "move the scene, or write what `to_pyvista` gives")
        return paths_of(native.write(runner(), paths, given))

    def to_pyvista(self) -> Any:
        """A `pyvista.ImageData` whose point data shares these arrays."""
        import pyvista

        first = self.origin + self.spacing / 2
        image = pyvista.ImageData(dimensions=self.counts, spacing=self.spacing, origin=first)
        for name, array in self.items():
            image.point_data[name] = array.reshape(-1, *array.shape[3:])
        return image
