"""A scene, with a method for each command that works on one."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import SceneError, SceneWarning, warn
from ._grid import Grid
from ._homogenized import Homogenized, Sweep
from ._mesh import Element, Mesh, Physics, Section, Surface
from ._optimum import OBJECTIVE, Objective, Optimum, Solver, readings
from ._picture import Picture
from ._running import paths_of, runner
from ._search import Fit
from ._table import Table
from ._values import Arrays, Counts, Lengths, Names, PathLike, options, plain, points_of

Outside: TypeAlias = Literal["zero", "extend"]
Sign: TypeAlias = Literal["positive-inside", "negative-inside"]


@dataclass(frozen=True)
class Context:
    """What a scene was given besides its text: all that it takes to make it again."""

    path: PathLike | None = None
    parameters: list[tuple[str, float]] = field(default_factory=list)
    arrays: Arrays = field(default_factory=dict)
    folder: str = field(default_factory=os.getcwd)


class Scene:
    """An object and what it is made of. It never changes, and it can be pickled.

    It takes a scene's keys, as a mapping or as keywords. Methods take the flags of the command of
    the same name, and `None` leaves a flag at its default.
    """

    __module__ = "isograde"

    def __init__(self, mapping: Mapping[str, Any] | None = None, /, **keys: Any) -> None:
        if not isinstance(mapping, Mapping | None):
            raise SceneError("`Scene` takes a mapping; use `Scene.load` or `Scene.parse` for YAML")
        context = Context()
        given = {key: value for key, value in keys.items() if value is not None}
        values = plain({**(mapping or {}), **given}, context.arrays)
        self._adopt(_native.Scene.from_values(runner(), values, context), context)
        warn(self._native.warnings())

    @classmethod
    def load(cls, path: PathLike, *, set: Mapping[str, float] | None = None) -> Scene:
        """Reads a scene file. `set` gives parameters other values before anything is checked."""
        context = Context(path, _numbers(set or {}))
        return cls._of(_native.Scene.from_file(runner(), path, context), context)

    @classmethod
    def parse(cls, text: str, *, set: Mapping[str, float] | None = None) -> Scene:
        """Reads YAML or JSON. Paths within it are relative to the working directory."""
        context = Context(None, _numbers(set or {}))
        return cls._of(_native.Scene.from_text(runner(), text, context), context)

    @classmethod
    def _of(cls, native: _native.Scene, context: Context) -> Scene:
        scene = cls.__new__(cls)
        scene._adopt(native, context)
        warn(native.warnings())
        return scene

    def _adopt(self, native: _native.Scene, context: Context) -> None:
        self._native = native
        self._context = context
        self._prober: tuple[object, _native.Prober] | None = None

    def _with(self, native: _native.Scene, values: list[tuple[str, float]]) -> Scene:
        parameters = list(dict(self._context.parameters + values).items())
        return self._of(native, replace(self._context, parameters=parameters))

    def __getstate__(self) -> tuple[str, Context]:
        context = self._context
        return self._native.text(), replace(
            context, path=Path(context.folder, context.path or "scene")
        )

    def __setstate__(self, state: tuple[str, Context]) -> None:
        self._adopt(_native.Scene.from_text(runner(), *state), state[1])

    def __repr__(self) -> str:
        return f"<Scene of {', '.join(self.materials)}>"

    def _repr_png_(self) -> bytes | None:
        with warnings.catch_warnings(action="ignore", category=SceneWarning):
            try:
                return (self.slice(size=500) if self.is_flat else self.render(size=(640, 480))).png
            except SceneError:
                # An endless object has no picture.
                return None

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters' values."""
        return dict(self._native.parameters())

    @property
    def materials(self) -> list[str]:
        """The materials' names. The first has the id 1."""
        return self._native.materials()

    @property
    def units(self) -> str:
        """The label for lengths, such as `mm`."""
        return self._native.units()

    @property
    def is_flat(self) -> bool:
        """Whether it is a 2D scene."""
        return self._native.is_flat()

    def to_yaml(self) -> str:
        """The scene's text, with the parameters' values as they are now."""
        if self._context.arrays:
            warn(["the text names this scene's arrays, but does not hold them"])
        return self._native.to_yaml()

    def with_parameters(
        self, values: Mapping[str, float] | None = None, /, **keywords: float
    ) -> Scene:
        """The same scene with other values for some parameters. No file is read again."""
        changes = _numbers({**(values or {}), **keywords})
        return self._with(self._native.with_parameters(runner(), changes), changes)

    def check(
        self, *, voxel: Lengths | None = None, resolution: Counts | None = None
    ) -> dict[str, Any]:
        """The bounds, the grid, the volumes and the mass, as `isograde check --json` gives them."""
        given = options(voxel=voxel, resolution=resolution)
        report: dict[str, Any] = json.loads(self._native.check(runner(), given))
        warn(text for text in report["warnings"] if text not in self._native.warnings())
        return report

    def probe(
        self,
        points: ArrayLike | PathLike | None = None,
        *,
        line: ArrayLike | None = None,
        samples: int = 101,
        fields: Names | None = None,
        derivatives: int | None = None,
        outside: Outside | None = None,
        sign: Sign | None = None,
        voxel: Lengths | None = None,
        resolution: Counts | None = None,
    ) -> Table:
        """Double-precision values at `points` of shape (n, 3), or at those of a table or a mesh.

        `line` is two ends instead, with so many `samples` from one to the other.
        `derivatives` adds the distance's up to that order, as `dx`, `dy`, `dz`, `dxx` and so on.
        """
        given = options(
            derivatives=derivatives,
            fields=fields,
            outside=outside,
            sign=sign,
            voxel=voxel,
            resolution=resolution,
        )
        known = self._prober
        if known is None or known[0] != given:
            known = self._prober = given, self._native.prober(runner(), given)
        table, warnings = known[1].probe(runner(), _places(points, line, samples))
        warn(warnings)
        return Table(table)

    def sample(
        self,
        *,
        voxel: Lengths | None = None,
        resolution: Counts | None = None,
        fields: Names | None = None,
        outside: Outside | None = None,
        sign: Sign | None = None,
    ) -> Grid:
        """Samples the grid into memory."""
        given = options(
            voxel=voxel, resolution=resolution, fields=fields, outside=outside, sign=sign
        )
        return Grid(self._native.sample(runner(), given))

    def build(
        self,
        *paths: PathLike,
        voxel: Lengths | None = None,
        resolution: Counts | None = None,
        fields: Names | None = None,
        outside: Outside | None = None,
        sign: Sign | None = None,
        centering: Literal["point", "cell"] | None = None,
        compression: Literal["zlib", "none"] | None = None,
        encoding: Literal["base64", "raw"] | None = None,
        shard: str | None = None,
    ) -> list[Path]:
        """Streams the grid to files, so that it may be of any size, and returns them."""
        given = options(
            voxel=voxel, resolution=resolution, fields=fields, outside=outside, sign=sign
        )
        given |= options(
            centering=centering, compression=compression, encoding=encoding, shard=shard
        )
        return paths_of(self._native.build(runner(), paths, given))

    def slice(
        self,
        plane: Names | None = None,
        *,
        field: str | None = None,
        stripes: int | bool | None = None,
        contours: float | bool | None = None,
        size: int | None = None,
    ) -> Picture:
        """Draws a section on a `plane` such as `"y=0"`, or on each of several."""
        given = options(plane=plane, field=field, size=size)
        given |= options(stripes=_switch(stripes, 20), contours=_switch(contours, 0))
        return Picture(self._native.slice(runner(), given))

    def render(
        self,
        *,
        cut: str | None = None,
        stripes: int | bool | None = None,
        azimuth: float | None = None,
        elevation: float | None = None,
        zoom: float | None = None,
        size: tuple[int, int] | None = None,
        mesh: Element | bool = False,
        mesh_size: float | None = None,
    ) -> Picture:
        """Draws a shaded 3D view, cut away to show the grading, or with `mesh` the mesh."""
        given = options(cut=cut, azimuth=azimuth, elevation=elevation, zoom=zoom, size=size)
        given |= options(stripes=_switch(stripes, 20))
        if mesh or mesh_size is not None:
            element = mesh if isinstance(mesh, str) else None
            given["mesh"] = options(element=element, size=mesh_size)
        return Picture(self._native.render(runner(), given))

    def write_layers(
        self,
        pattern: PathLike,
        *,
        voxel: Lengths | None = None,
        resolution: Counts | None = None,
        dither: bool = False,
        seed: int | None = None,
        shard: str | None = None,
        rgba: bool = False,
        printer: str | None = None,
    ) -> list[Path]:
        """Writes each z layer as a PNG for a printer, as `slice --layers` does."""
        given = options(voxel=voxel, resolution=resolution, dither=dither, seed=seed, shard=shard)
        given |= options(rgba=rgba, printer=printer)
        return paths_of(self._native.write_layers(runner(), pattern, given))

    def mesh(
        self,
        *,
        element: Element | None = None,
        order: Literal[1, 2] | None = None,
        voxel: Lengths | None = None,
        resolution: Counts | None = None,
        size: float | None = None,
        tolerance: float | None = None,
        min_size: float | None = None,
        fraction_step: float | None = None,
        size_by: str | None = None,
        periodic: str | None = None,
        drop_loose: bool = False,
        levels: int | None = None,
        inp_type: str | None = None,
        physics: Physics | None = None,
        section: Section | None = None,
        thickness: float | None = None,
    ) -> Mesh:
        """Makes a volume mesh for a solver."""
        given = options(element=element, order=order, voxel=voxel, resolution=resolution)
        given |= options(size=size, tolerance=tolerance, min_size=min_size, size_by=size_by)
        given |= options(fraction_step=fraction_step, periodic=periodic, drop_loose=drop_loose)
        solver = options(levels=levels, inp_type=inp_type, physics=physics)
        solver |= options(section=section, thickness=thickness)
        return Mesh(self._native.mesh(runner(), given | solver), solver)

    def surface(
        self,
        *,
        voxel: Lengths | None = None,
        resolution: Counts | None = None,
        size: float | None = None,
        tolerance: float | None = None,
        min_size: float | None = None,
        fraction_step: float | None = None,
        size_by: str | None = None,
        periodic: str | None = None,
        per_material: bool = False,
        levels: int | None = None,
        slicer: Literal["standard", "orca", "bambu", "prusa"] | None = None,
        extruders: Literal["materials", "bands"] | None = None,
    ) -> Surface:
        """Makes the object's closed surface, or one for each material or band."""
        given = options(voxel=voxel, resolution=resolution, per_material=per_material)
        given |= options(size=size, tolerance=tolerance, min_size=min_size, size_by=size_by)
        given |= options(fraction_step=fraction_step, periodic=periodic)
        given |= options(levels=levels, slicer=slicer, extruders=extruders)
        return Surface(self._native.surface(runner(), given))

    def homogenize(
        self,
        *,
        voxel: Lengths | None = None,
        resolution: Counts | None = None,
        tolerance: float | None = None,
        iterations: int | None = None,
    ) -> Homogenized:
        """The conductivity, stiffness and thermal expansion of the scene as a periodic cell."""
        given = options(voxel=voxel, resolution=resolution)
        given |= options(tolerance=tolerance, iterations=iterations)
        found = self._native.homogenize(runner(), given)
        warn(text for text in found.warnings() if text not in self._native.warnings())
        return Homogenized(found)

    def homogenize_sweep(
        self,
        sweep: str,
        *,
        voxel: Lengths | None = None,
        resolution: Counts | None = None,
        tolerance: float | None = None,
        iterations: int | None = None,
    ) -> Sweep:
        """`homogenize` for each value of a parameter, given as `"name=from:to:count"`."""
        given = options(voxel=voxel, resolution=resolution)
        given |= options(tolerance=tolerance, iterations=iterations)
        return Sweep(self._native.sweep(runner(), sweep, given))

    def optimize(
        self,
        minimize: Objective | str | None = None,
        *,
        maximize: Objective | str | None = None,
        subject_to: str | Iterable[str] = (),
        run: Solver | str | None = None,
        evaluations: int | None = None,
        timeout: float | None = None,
        log: PathLike | None = None,
        restart: bool = False,
        voxel: Lengths | None = None,
        resolution: Counts | None = None,
    ) -> Optimum:
        """Finds the best values of the parameters that have `min` and `max`.

        The objective is an expression, or a function from a trial's scene to a number. `run` is a
        shell command, or a function that returns names with their values for the expressions. An
        exception in a function fails only its trial. With a `log`, a search can be resumed.
        """
        constraints = list(subject_to) if isinstance(subject_to, Iterable) else [subject_to]
        if not all(isinstance(constraint, str) for constraint in constraints):
            raise SceneError("a constraint is text, such as `a <= 2`; `run` can give its names")
        given = options(evaluations=evaluations, timeout=timeout, log=log, restart=restart)
        given |= options(voxel=voxel, resolution=resolution)
        given["subject_to"] = [subject_to] if isinstance(subject_to, str) else constraints
        for key, goal in {"minimize": minimize, "maximize": maximize}.items():
            given[key] = OBJECTIVE if callable(goal) else plain(goal)
        objective = next((goal for goal in (minimize, maximize) if callable(goal)), None)
        solver = run if callable(run) else None
        given["run"] = None if solver else plain(run)

        def scene_of(native: _native.Scene) -> Scene:
            return self._with(native, native.set_parameters())

        def solve(native: _native.Scene) -> list[tuple[str, float]] | str:
            return readings(scene_of(native), solver, objective)

        found = self._native.optimize(runner(), given, solve if solver or objective else None)
        return Optimum(found, scene_of)

    def fit(
        self,
        points: ArrayLike | PathLike,
        *,
        method: Literal["hybrid", "lm", "annealing", "genetic"] | None = None,
        loss: Literal["squared", "huber", "cauchy"] | None = None,
        loss_scale: float | None = None,
        seed: int | None = None,
        time_limit: float | None = None,
    ) -> Fit:
        """Fits the parameters that have `min` and `max` to points, a table or a mesh file."""
        given = options(
            method=method, loss=loss, loss_scale=loss_scale, seed=seed, time_limit=time_limit
        )
        found = self._native.fit(runner(), points_of(points), given)
        values = [(name, value) for name, value, _ in found.estimates()]
        return Fit(found, self._with(found.scene(), values))


def _numbers(values: Mapping[str, float]) -> list[tuple[str, float]]:
    try:
        return [(str(name), float(value)) for name, value in values.items()]
    except (TypeError, ValueError, OverflowError) as cause:
        raise SceneError(f"a parameter's value must be a number: {cause}") from None


def _switch(value: float | bool | None, usual: int) -> float | None:
    """`True` stands for a flag that is given without its value."""
    return (usual if value else None) if isinstance(value, bool) else value


def _places(points: ArrayLike | PathLike | None, line: ArrayLike | None, samples: int) -> object:
    if points is not None and line is None:
        return points_of(points)
    if points is not None or line is None:
        raise SceneError("give either `points` or `line`")
    ends = points_of(line)
    if not isinstance(ends, np.ndarray) or len(ends) != 2:
        raise SceneError("`line` is two points")
    return ends.tolist(), max(samples, 0)
