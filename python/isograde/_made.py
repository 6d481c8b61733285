"""Lets a result that rests on the library's own memory be pickled and copied."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import warn
from ._state import State, restored

T = TypeVar("T")


class Made(Generic[T]):
    """What an operation has made of a scene.

    Its pickle or deep copy holds only how it was made. The same scene always gives the same result,
    so that is made again if it is ever needed, as for writing. The result's arrays are pickled by
    their owner, and need neither the work nor the scene's files.
    """

    def __init__(
        self, native: T, state: Callable[[], State], make: Callable[[_native.Scene], T]
    ) -> None:
        self._native: T | None = native
        # A state has views of the scene's arrays, so it is put together only for a pickle.
        self._state: Callable[[], State] | State = state
        self._make = make

    def __getstate__(self) -> dict[str, Any]:
        return {"_native": None, "_state": self._scene_state(), "_make": self._make}

    def _scene_state(self) -> State:
        return self._state() if callable(self._state) else self._state

    @property
    def native(self) -> T:
        if self._native is None:
            self._native = self._make(restored(self._scene_state()))
        return self._native


def store(array: NDArray[Any], memory: NDArray[Any]) -> None:
    """Puts a result's array, with any change made to it, where the library writes from."""
    if not np.may_share_memory(array, memory):
        memory[...] = array


def warn_of_changes(pairs: Iterable[tuple[str, object, object]], hint: str) -> None:
    """Each pair has a name, what the result now holds under it, and what the library writes."""
    changed = [f"`{name}`" for name, held, made in pairs if not _is_same(held, made)]
    if changed:
        text = f"`write` leaves out the changes to {', '.join(changed)}\n  help: {hint}"
        warn([("no_effect", text)])


def _is_same(held: Any, made: Any) -> bool:
    if not isinstance(made, Mapping):
        return np.array_equal(held, made)
    return held.keys() == made.keys() and all(_is_same(held[key], made[key]) for key in made)
