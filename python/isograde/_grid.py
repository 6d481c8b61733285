"""A sampled grid."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import warn
from ._running import paths_of, runner
from ._values import Floats, PathLike, options


class Grid(Mapping[str, NDArray[Any]]):
    """Maps the name of each field to an array of shape (nz, ny, nx), with any components last.

    The arrays are the sampler's own memory, so `write` stores any change made to them.

    origin: The lower corner of the first voxel, as x, y, z. Samples sit at the voxels' centres.
    spacing: The size of a voxel, as x, y, z.
    counts: The voxels along x, y and z.
    """

    def __init__(self, native: _native.Samples) -> None:
        self._native = native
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
        array = self._native.field(name)
        if array is None:
            raise KeyError(name)
        return array

    def __iter__(self) -> Iterator[str]:
        return iter(self._native.names())

    def __len__(self) -> int:
        return len(self._native.names())

    def __repr__(self) -> str:
        return f"<Grid of {', '.join(self)} on {' × '.join(map(str, self.counts))} voxels>"

    def write(
        self,
        *paths: PathLike,
        centering: Literal["point", "cell"] | None = None,
        compression: Literal["zlib", "none"] | None = None,
        encoding: Literal["base64", "raw"] | None = None,
    ) -> list[Path]:
        """Writes a `.vti`, `.vtk`, `.h5`, `.vtkhdf` or `.vdb` for each path; returns the files."""
        given = options(centering=centering, compression=compression, encoding=encoding)
        return paths_of(self._native.write(runner(), paths, given))

    def to_pyvista(self) -> Any:
        """A `pyvista.ImageData` whose point data shares these arrays."""
        import pyvista

        first = self.origin + self.spacing / 2
        image = pyvista.ImageData(dimensions=self.counts, spacing=self.spacing, origin=first)
        for name, array in self.items():
            image.point_data[name] = array.reshape(-1, *array.shape[3:])
        return image
