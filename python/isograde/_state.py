"""What a scene's pickle holds, and how the same scene is made of that."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from . import _native
from ._errors import SceneError
from ._running import runner
from ._values import Arrays, PathLike

# A larger file is known by its time of change, since a scene may read only a small part of it.
CHECKED_BYTES = 64 << 20

# For each file, its size and its checksum or time. It is `None` if the file cannot be read.
Stamps: TypeAlias = dict[str, tuple[int, int] | None]


@dataclass(frozen=True)
class Context:
    """What a scene is given besides its text: all that it takes to make it again."""

    path: PathLike | None = None
    parameters: list[tuple[str, float]] = field(default_factory=list)
    arrays: Arrays = field(default_factory=dict)
    # The files as they were when the scene was first loaded. Version 0.1.0 did not pickle them.
    stamps: Stamps | None = None


State: TypeAlias = tuple[str, Context]


def stamps_of(native: _native.Scene) -> Stamps:
    return {str(path): _stamp(path) for path in native.data_files()}


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        # Reading a pipe again would wait for ever.
        if not path.is_file():
            return None
        status = path.stat()
        is_large = status.st_size > CHECKED_BYTES
        return status.st_size, status.st_mtime_ns if is_large else zlib.crc32(path.read_bytes())
    except OSError:
        return None


def state_of(native: _native.Scene, path: PathLike | None, stamps: Stamps | None) -> State:
    """The arrays are the scene's own copies, since those that it was given may have changed."""
    arrays = {}
    for name, shape, raw in native.arrays():
        is_double = raw.size == 8 * np.prod(shape)
        arrays[name] = raw.view(np.float64 if is_double else np.float32).reshape(shape)
    return native.text(), Context(path, native.set_parameters(), arrays, stamps)


def restored(state: State) -> _native.Scene:
    """Reads the scene's files again, and refuses any that is not what it was."""
    native, before = _native.Scene.from_text(runner(), *state), state[1].stamps
    if before is not None:
        now = stamps_of(native)
        for path in sorted(before.keys() | now.keys()):
            if before.get(path) != now.get(path):
                raise SceneError(
                    f"{path} has changed since this scene was loaded, so its pickle would be"
                    " another scene\n  help: load it again, or give its data as an array"
                )
    return native
