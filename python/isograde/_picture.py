"""A figure."""

from pathlib import Path

from . import _native
from ._errors import warn
from ._running import paths_of, runner
from ._values import PathLike


class Picture:
    """A PNG in memory. It shows itself in Jupyter."""

    def __init__(self, native: _native.Picture) -> None:
        self._png = native.png()
        self._inputs = native.inputs()
        warn(native.warnings())

    @property
    def png(self) -> bytes:
        """The bytes of the file."""
        return self._png

    def write(self, path: PathLike) -> list[Path]:
        """Writes the picture.

        path: A `.png`.
        """
        return paths_of(_native.write_picture(runner(), self._png, self._inputs, path))

    def _repr_png_(self) -> bytes:
        return self.png
