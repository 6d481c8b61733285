"""What `fit` and `recover` find."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from . import _native
from ._errors import warn
from ._running import paths_of, runner
from ._values import Floats, PathLike

if TYPE_CHECKING:
    from ._scene import Scene


class _Found:
    def __init__(self, native: _native.Search, scene: Scene) -> None:
        self._summary = native.summary()
        self._points, self._inputs = native.points(), native.inputs()
        self.scene = scene
        self.residuals: Floats = native.residuals()
        warn(native.warnings())

    def __repr__(self) -> str:
        return self._summary

    def write(self, path: PathLike, *, residuals: PathLike | None = None) -> list[Path]:
        """Writes the scene. Returns the files.

        path: The scene's file.
        residuals: A `.vtp` that gets each point with its distance from the surface.
        """
        errors = None if residuals is None else (residuals, self._points, self.residuals)
        scene = self.scene._native
        return paths_of(_native.write_search(runner(), scene, self._inputs, path, errors))


class Fit(_Found):
    """A template fitted to points.

    scene: The template with the values found.
    parameters, standard_errors: By the name of each parameter that was varied.
    residuals: The field at each point, positive inside.
    """

    def __init__(self, native: _native.Search, scene: Scene) -> None:
        super().__init__(native, scene)
        self.parameters = {name: value for name, value, _ in native.estimates()}
        self.standard_errors = {name: error for name, _, error in native.estimates()}


class Recovery(_Found):
    """A construction tree found for points.

    scene: The tree.
    primitives: How many it has.
    overlap: Its intersection over union, by volume, with the solid that the points enclose.
    residuals: The field at each point, positive inside.
    """

    def __init__(self, native: _native.Search, scene: Scene) -> None:
        super().__init__(native, scene)
        self.primitives, self.overlap = native.tree()
