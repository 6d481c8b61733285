"""Makes users' values plain enough for the compiled module."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import SceneError

PathLike: TypeAlias = str | os.PathLike[str]
Lengths: TypeAlias = float | Sequence[float] | NDArray[Any]
Counts: TypeAlias = int | Sequence[int] | NDArray[Any]
Names: TypeAlias = str | Iterable[str]
Floats: TypeAlias = NDArray[np.float64]
Arrays: TypeAlias = dict[str, NDArray[Any]]

# That of YAML in a scene. It also ends a value that holds itself.
MOST_LEVELS = 250
# About what the largest scene file holds.
MOST_VALUES = 30_000_000
# What the library takes for each, until the scene is built.
BYTES_PER_VALUE = 500
HELP = "name a shape that recurs under `shapes`, use `repeat`, or give a table as an array"


class Keys:
    """Something that stands for a mapping of a scene's keys."""

    _keys: dict[str, Any]


def plain(value: object, arrays: Arrays | None = None) -> Any:
    """Dictionaries, lists, text and numbers. An array under `file` goes to `arrays`, by a name."""
    if isinstance(value, str | int | float):
        return value
    walk = _Walk(arrays)
    result = walk.plain(value, 0)
    _native.require_memory(walk.count * BYTES_PER_VALUE, "these values", HELP)
    return result


class _Walk:
    """Counts the values as if each shape were written out, but walks one that recurs only once."""

    def __init__(self, arrays: Arrays | None) -> None:
        self.arrays = arrays
        self.count = 0
        # By id and level: the shape, which keeps its id taken, then its values and their count.
        self.known: dict[tuple[int, int], tuple[Keys, Any, int]] = {}

    def add(self, count: int) -> None:
        self.count += count
        if self.count > MOST_VALUES:
            raise SceneError(f"a scene holds at most {MOST_VALUES:,} values\n  help: {HELP}")

    def shape(self, shape: Keys, level: int) -> Any:
        key, before = (id(shape), level), self.count
        if key in self.known:
            self.add(self.known[key][2])
        else:
            result = self.plain(shape._keys, level)
            self.known[key] = shape, result, self.count - before
        return self.known[key][1]

    def plain(self, value: object, level: int) -> Any:
        if level > MOST_LEVELS:
            raise SceneError(f"the values are nested more than {MOST_LEVELS} deep")
        if isinstance(value, Keys):
            return self.shape(value, level)
        self.add(1)
        if isinstance(value, np.ndarray | np.generic):
            value = _unmasked(value).tolist()
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, numbers.Real):
            return float(value)
        if isinstance(value, Mapping):
            entries = {}
            for key, item in value.items():
                if key == "file" and self.arrays is not None and isinstance(item, np.ndarray):
                    item = _name_of(_unmasked(item), self.arrays)
                entries[key_of(key)] = self.plain(item, level + 1)
            return entries
        if isinstance(value, Iterable) and not isinstance(value, bytes | set | frozenset):
            return [self.plain(item, level + 1) for item in value]
        raise SceneError(f"a scene cannot hold a value of type {type(value).__name__}")


def _unmasked(array: Any) -> Any:
    """Every conversion drops a mask, and would take what lies under it for data."""
    if isinstance(array, np.ma.MaskedArray) and np.ma.is_masked(array):
        raise SceneError(
            f"{np.ma.count_masked(array)} of this array's {array.size} values are masked"
            "\n  help: give them a value with `filled`, or leave their rows out"
        )
    return array


def key_of(name: object) -> str:
    """`from` is a keyword in Python."""
    return "from" if name == "from_" else str(name)


def _name_of(array: NDArray[Any], arrays: Arrays) -> str:
    if array.dtype.kind not in "biuf":
        raise SceneError(f"an array under `file` must hold real numbers, not {array.dtype}")
    known = (name for name, other in arrays.items() if other is array)
    name = next(known, f"<array {len(arrays) + 1}>")
    arrays[name] = array
    return name


def points_of(points: ArrayLike | PathLike) -> Floats | PathLike:
    """A path, or an array of shape (n, 3). Points of two numbers get z = 0."""
    if isinstance(points, str | os.PathLike):
        return points
    for part in points if isinstance(points, list | tuple) else [points]:
        _unmasked(part)
    try:
        array = np.atleast_2d(np.asarray(points, dtype=np.float64))
    except (TypeError, ValueError) as cause:
        raise SceneError(f"the points are no array of numbers: {cause}") from None
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise SceneError(f"the points must have the shape (n, 3) or (n, 2), not {array.shape}")
    return array if array.shape[1] == 3 else np.pad(array, [(0, 0), (0, 1)])


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
