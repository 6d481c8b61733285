"""A scene, with a method for each command that works on one."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ._errors import SceneError, SceneWarning, warn
from ._grid import Grid
from ._homogenized import Homogenized, Sweep
from ._keywords import (
    BuildKeywords,
    CheckKeywords,
    FacesKeywords,
    FitKeywords,
    GridKeywords,
    HomogenizeKeywords,
    LayerKeywords,
    MapKeywords,
    MeshKeywords,
    OptimizeKeywords,
    ProbeKeywords,
    RenderKeywords,
    SliceKeywords,
    SolveKeywords,
    SurfaceKeywords,
)
from ._made import Made
from ._mesh import Mesh, Surface
from ._native import Prober
from ._native import Scene as NativeScene
from ._native import Table as NativeTable
from ._optimum import OBJECTIVE, Objective, Optimum, Solver, readings
from ._options import options, takes
from ._picture import Picture
from ._running import paths_of, runner
from ._search import Fit
from ._solution import Solution
from ._state import Context, Stamps, State, restored, stamps_of, state_of
from ._table import Table
from ._values import Names, PathLike, plain, points_of

T = TypeVar("T")

# Points on a line, unless the caller says otherwise.
LINE_SAMPLES = 101


class Scene:
    """An object and what it is made of. It never changes, and it can be pickled.

    Methods take the flags of the command of the same name, and `None` leaves a flag at its default.

    mapping: The keys of a scene, such as `geometry`, `materials` and `fill`.
    keys: The same, as keywords.
    """

    __module__ = "isograde"

    def __init__(self, mapping: Mapping[str, Any] | None = None, /, **keys: Any) -> None:
        if not isinstance(mapping, Mapping | None):
            raise SceneError("`Scene` takes a mapping; use `Scene.load` or `Scene.parse` for YAML")
        context = Context()
        given = {key: value for key, value in keys.items() if value is not None}
        values = plain({**(mapping or {}), **given}, context.arrays)
        self._adopt(NativeScene.from_values(runner(), values, context))

    @classmethod
    def load(cls, path: PathLike, *, set: Mapping[str, float] | None = None) -> Scene:
        """Reads a scene file.

        path: The YAML or JSON file. Paths within it start at its folder.
        set: Other values for some parameters, by name. They hold before anything is checked.
        """
        context = Context(path, _numbers(set or {}))
        return cls._of(NativeScene.from_file(runner(), path, context), path)

    @classmethod
    def parse(cls, text: str, *, set: Mapping[str, float] | None = None) -> Scene:
        """Reads a scene from text.

        text: YAML or JSON. Paths within it start at the working directory.
        set: Other values for some parameters, by name. They hold before anything is checked.
        """
        context = Context(None, _numbers(set or {}))
        return cls._of(NativeScene.from_text(runner(), text, context))

    @classmethod
    def _of(
        cls, native: NativeScene, path: PathLike | None = None, stamps: Stamps | None = None
    ) -> Scene:
        scene = cls.__new__(cls)
        scene._adopt(native, path, stamps)
        return scene

    def _adopt(
        self, native: NativeScene, path: PathLike | None = None, stamps: Stamps | None = None
    ) -> None:
        self._loaded: NativeScene | State = native
        self._path: PathLike | None = Path(path or "scene").absolute()
        self._stamps: Stamps | None = stamps_of(native) if stamps is None else stamps
        self._prober: tuple[object, Prober] | None = None
        warn(native.warnings())

    def _with(self, native: NativeScene) -> Scene:
        """This scene with other values for its parameters."""
        return self._of(native, self._path, self._stamps)

    @property
    def _native(self) -> NativeScene:
        if isinstance(self._loaded, tuple):
            self._loaded = restored(self._loaded)
        return self._loaded

    def __getstate__(self) -> State:
        if isinstance(self._loaded, tuple):
            return self._loaded
        return state_of(self._loaded, self._path, self._stamps)

    def __setstate__(self, state: State) -> None:
        self._loaded, self._prober = state, None
        self._path, self._stamps = state[1].path, state[1].stamps
        # An exception here would kill a worker of `multiprocessing`, and leave its pool waiting for
        # ever. The scene's first use raises it instead.
        with suppress(SceneError):
            self._loaded = restored(state)

    def __copy__(self) -> Scene:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Scene:
        return self

    def _made(self, make: Callable[[NativeScene], T]) -> Made[T]:
        return Made(make(self._native), self.__getstate__, make)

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
        """The scene's text, with the parameters' values as they are now.

        If the scene's folder is not the working directory, its relative paths become absolute.
        """
        text, doubts = self._native.to_yaml(runner())
        warn(doubts)
        return text

    def with_parameters(
        self, values: Mapping[str, float] | None = None, /, **keywords: float
    ) -> Scene:
        """The same scene with other values for some parameters. No file is read again.

        values: The new values, by name.
        keywords: The same, as keywords.
        """
        changes = _numbers({**(values or {}), **keywords})
        return self._with(self._native.with_parameters(runner(), changes))

    @takes(CheckKeywords)
    def check(self, **keywords: Unpack[CheckKeywords]) -> dict[str, Any]:
        """The bounds, the grid, the volumes and the mass, as `isograde check --json` gives them."""
        given = options(**keywords)
        text, found = self._native.check(runner(), given)
        warn(own for own in found if own not in self._native.warnings())
        report: dict[str, Any] = json.loads(text)
        return report

    @takes(FacesKeywords)
    def faces(self, **keywords: Unpack[FacesKeywords]) -> list[dict[str, Any]]:
        """The smooth faces of the object or of a shape, as `isograde faces --json` lists them."""
        found = self._native.faces(runner(), options(**keywords))
        faces: list[dict[str, Any]] = json.loads(found.to_json())["faces"]
        return faces

    @takes(FacesKeywords)
    def draw_faces(self, **keywords: Unpack[FacesKeywords]) -> Picture:
        """Draws those faces with their numbers."""
        return Picture(self._native.faces(runner(), options(**keywords)).picture(runner()))

    @takes(ProbeKeywords)
    def probe(
        self,
        points: ArrayLike | PathLike | None = None,
        *,
        line: ArrayLike | None = None,
        samples: int = LINE_SAMPLES,
        **keywords: Unpack[ProbeKeywords],
    ) -> Table:
        """Evaluates fields at single points, in double precision.

        points: An array of shape (n, 3), or the path of a table or a mesh.
        line: Two ends, in the place of `points`.
        samples: The number of points along `line`.
        """
        given = options(**keywords)
        known = self._prober
        if known is None or known[0] != given:
            known = self._prober = given, self._native.prober(runner(), given)
        places = _places(points, line, samples)
        table, warnings = known[1].probe(runner(), places)
        warn(warnings)
        again = partial(_probed, given, table.points() if line is None else places)
        return Table(Made(table, self.__getstate__, again))

    @takes(GridKeywords)
    def sample(self, **keywords: Unpack[GridKeywords]) -> Grid:
        """Samples the grid into memory."""
        given = options(**keywords)
        return Grid(self._made(partial(_operate, "sample", given)))

    @takes(BuildKeywords)
    def build(self, *paths: PathLike, **keywords: Unpack[BuildKeywords]) -> list[Path]:
        """Streams the grid to files, so that it may be of any size. Returns the files.

        paths: Each is a `.vti`, `.vtk`, `.h5`, `.vtkhdf`, `.vdb` or `.png`.
        """
        given = options(**keywords)
        is_asked = given.get("sign") == "positive-inside"
        if is_asked and any(Path(own).suffix.lower() == ".vdb" for own in paths):
            warn([("no_effect", "`--sign` has no effect on a .vdb, which is negative inside")])
        return paths_of(self._native.build(runner(), paths, given))

    @takes(SliceKeywords)
    def slice(
        self,
        plane: Names | None = None,
        *,
        stripes: int | bool | None = None,
        contours: float | bool | None = None,
        **keywords: Unpack[SliceKeywords],
    ) -> Picture:
        """Draws cross-sections.

        plane: An equation such as `"y=0"`, or several. The default is the middle along z.
        stripes: Show the grading as so many bands of the largest fraction. `True` is 20.
        contours: Draw lines of equal distance, so far apart. `True` picks a round step.
        """
        given = options(plane=plane, **keywords)
        given |= options(stripes=_switch(stripes, 20), contours=_switch(contours, 0))
        return Picture(self._native.slice(runner(), given))

    @takes(RenderKeywords)
    def render(
        self,
        *,
        stripes: int | bool | None = None,
        mesh: Literal["hex", "tet", "tri"] | bool = False,
        mesh_size: float | None = None,
        **keywords: Unpack[RenderKeywords],
    ) -> Picture:
        """Draws a shaded 3D view, cut away to show the grading.

        stripes: Show the grading as so many bands of the largest fraction. `True` is 20.
        mesh: Draw a mesh of these elements in the place of the object. `True` is tetrahedra or
            triangles.
        mesh_size: The length of that mesh's edges.
        """
        given = options(stripes=_switch(stripes, 20), **keywords)
        if mesh or mesh_size is not None:
            element = mesh if isinstance(mesh, str) else None
            given["mesh"] = options(element=element, size=mesh_size)
        return Picture(self._native.render(runner(), given))

    @takes(LayerKeywords)
    def write_layers(self, pattern: PathLike, **keywords: Unpack[LayerKeywords]) -> list[Path]:
        """Writes each z layer as a PNG for a printer. Returns the files.

        pattern: The path that each layer's name is made from, such as `stack/slice.png`.
        """
        given = options(**keywords)
        return paths_of(self._native.write_layers(runner(), pattern, given))

    @takes(MeshKeywords)
    def mesh(self, **keywords: Unpack[MeshKeywords]) -> Mesh:
        """Makes a volume mesh for a solver."""
        given = options(**keywords)
        return Mesh(self._made(partial(_operate, "mesh", given)), given)

    @takes(MapKeywords)
    def map(self, mesh: PathLike, *paths: PathLike, **keywords: Unpack[MapKeywords]) -> list[Path]:
        """Puts its materials on another program's mesh. Returns the files.

        mesh: The path of that mesh.
        paths: The files to write it to.
        """
        return paths_of(self._native.map(runner(), mesh, paths, options(**keywords)))

    @takes(SurfaceKeywords)
    def surface(self, **keywords: Unpack[SurfaceKeywords]) -> Surface:
        """Makes the object's closed surface, or one for each material or band."""
        given = options(**keywords)
        return Surface(self._made(partial(_operate, "surface", given)))

    @takes(SolveKeywords)
    def solve(self, *, at: ArrayLike | None = None, **keywords: Unpack[SolveKeywords]) -> Solution:
        """Solves the scene's cases for stress, heat and natural frequencies.

        at: A point, or rows of points, at which to give the results.
        """
        given = options(at=None if at is None else np.asarray(points_of(at)).tolist(), **keywords)
        return Solution(self._made(partial(_operate, "solve", given)))

    @takes(HomogenizeKeywords)
    def homogenize(self, **keywords: Unpack[HomogenizeKeywords]) -> Homogenized:
        """The conductivity, stiffness and thermal expansion of the scene as a periodic cell."""
        given = options(**keywords)
        found = self._native.homogenize(runner(), given)
        warn(own for own in found.warnings() if own not in self._native.warnings())
        return Homogenized(found)

    @takes(HomogenizeKeywords)
    def homogenize_sweep(self, sweep: str, **keywords: Unpack[HomogenizeKeywords]) -> Sweep:
        """Runs `homogenize` for each value of a parameter.

        sweep: The parameter and its values, as `"name=from:to:count"`.
        """
        given = options(**keywords)
        return Sweep(self._native.sweep(runner(), sweep, given))

    @takes(OptimizeKeywords)
    def optimize(
        self,
        minimize: Objective | str | None = None,
        *,
        maximize: Objective | str | None = None,
        subject_to: str | Iterable[str] = (),
        run: Solver | str | None = None,
        **keywords: Unpack[OptimizeKeywords],
    ) -> Optimum:
        """Finds the best values of the free attributes, and of the parameters with a range.

        An exception in a function fails only its trial. With a `log`, a search can be resumed.

        minimize: What to make least: an expression, or a function from a trial's scene to a number.
        maximize: What to make greatest, in the place of `minimize`.
        subject_to: A constraint such as `"mass <= 5"`, or several.
        run: Your own solver: a shell command that prints `name = value` lines, or a function from a
            trial's scene to such names and values.
        """
        constraints = list(subject_to) if isinstance(subject_to, Iterable) else [subject_to]
        if not all(isinstance(constraint, str) for constraint in constraints):
            raise SceneError("a constraint is text, such as `a <= 2`; `run` can give its names")
        given = options(**keywords)
        given["subject_to"] = [subject_to] if isinstance(subject_to, str) else constraints
        for key, goal in {"minimize": minimize, "maximize": maximize}.items():
            given[key] = OBJECTIVE if callable(goal) else plain(goal)
        objective = next((goal for goal in (minimize, maximize) if callable(goal)), None)
        solver = run if callable(run) else None
        given["run"] = None if solver else plain(run)

        def solve(native: NativeScene) -> list[tuple[str, float]] | str:
            return readings(self._with(native), solver, objective)

        found = self._native.optimize(runner(), given, solve if solver or objective else None)
        return Optimum(found, self._with)

    @takes(FitKeywords)
    def fit(self, points: ArrayLike | PathLike, **keywords: Unpack[FitKeywords]) -> Fit:
        """Fits the parameters that have `min` and `max` to points on the surface.

        points: An array of shape (n, 3), or the path of a table or a mesh.
        """
        given = options(**keywords)
        found = self._native.fit(runner(), points_of(points), given)
        return Fit(found, self._with(found.scene()))


def _operate(operation: str, given: dict[str, Any], scene: NativeScene) -> Any:
    return getattr(scene, operation)(runner(), given)


def _probed(given: dict[str, Any], places: object, scene: NativeScene) -> NativeTable:
    return scene.prober(runner(), given).probe(runner(), places)[0]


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
        if samples != LINE_SAMPLES:
            warn([("no_effect", "`samples` has no effect without `line`")])
        return points_of(points)
    if points is not None or line is None:
        raise SceneError("give either `points` or `line`")
    ends = points_of(line)
    if not isinstance(ends, np.ndarray) or len(ends) != 2:
        raise SceneError("`line` is two points")
    return ends.tolist(), max(samples, 0)
