"""What `optimize` finds, and how a user's functions stand in for a solver."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from . import _native
from ._errors import warn
from ._picture import Picture
from ._running import paths_of, runner
from ._values import PathLike

if TYPE_CHECKING:
    from ._scene import Scene

Objective: TypeAlias = "Callable[[Scene], float]"
Solver: TypeAlias = "Callable[[Scene], Mapping[str, float]]"

# What expressions call the value of an objective that is a function.
OBJECTIVE = "objective"


@dataclass(frozen=True)
class Trial:
    """One set of values, and what came of it.

    number: Its place in the search, from 1.
    parameters, measures: What was varied, and what else the expressions use.
    objective: The result, or `None` if it failed.
    feasible: Whether it met every constraint.
    note: Why it failed, or else what was doubtful in it.
    seconds: How long it took.
    """

    number: int
    parameters: dict[str, float]
    measures: dict[str, float]
    objective: float | None
    feasible: bool
    note: str
    seconds: float


class Optimum:
    """The best trial of a search.

    scene: The scene with its values. Each attribute that was free reads an array of its own.
    parameters, measures, objective: What was varied, what else the expressions use, and the result.
    feasible: Whether it met the constraints. If not, no trial did.
    converged: Whether the search ended before its trials ran out.
    trials: All of them, in order.
    """

    def __init__(self, native: _native.Optimum, scene_of: Callable[[_native.Scene], Scene]) -> None:
        self._summary = native.summary()
        self._history, self._inputs, self._refusal = native.kept()
        self.scene = scene_of(native.scene())
        self.trials = [
            Trial(number, dict(varied), dict(measures), objective, feasible, note, seconds)
            for number, varied, measures, objective, feasible, note, seconds in native.trials()
        ]
        number, self.objective, self.converged = native.outcome()
        best = self.trials[number - 1]
        self.parameters, self.measures = best.parameters, best.measures
        self.feasible = best.feasible
        warn(native.warnings())

    def __repr__(self) -> str:
        return self._summary

    def plot(self) -> Picture:
        """Draws each trial's objective, and the best so far."""
        return Picture(_native.plot_history(runner(), self._history, self._inputs))

    def write(self, path: PathLike) -> list[Path]:
        """Writes the scene's text with the best values, if they met the constraints.

        path: The file. Each attribute that was free is written beside it, as `best.k.vti` is beside
            `best.yaml`.
        """
        if self._refusal:
            raise OSError(self._refusal)
        scene = self.scene._native
        return paths_of(_native.write_search(runner(), scene, self._inputs, path, None))


def readings(
    scene: Scene, solver: Solver | None, objective: Objective | None
) -> list[tuple[str, float]] | str:
    """What the functions give for a trial, or else why it failed."""
    try:
        given = dict(solver(scene)) if solver else {}
        if objective:
            given[OBJECTIVE] = objective(scene)
        return [(str(name), float(value)) for name, value in given.items()]
    except Exception as cause:
        return f"the function raised {type(cause).__name__}: {cause}"
