"""The commands that start from no scene."""

import copy
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _native
from ._running import paths_of, runner
from ._scene import Scene
from ._schema import SCHEMA
from ._search import Recovery
from ._values import PathLike, options, points_of


def init(
    path: PathLike | None = None, *, from_: str | None = None, force: bool = False
) -> list[Path]:
    """Writes a commented scene, or the bundled one named `from_`, with the schema beside it."""
    return paths_of(_native.init(runner(), path, options(**{"from": from_}, force=force)))


def bundled_scenes() -> dict[str, str]:
    """The name and the description of each scene that `init` can write."""
    return dict(_native.bundled_scenes())


def schema() -> dict[str, Any]:
    """The JSON Schema of scenes."""
    return copy.deepcopy(SCHEMA)


def merge(
    *parts: PathLike,
    output: PathLike,
    plain: bool = False,
    compression: Literal["zlib", "none"] | None = None,
    encoding: Literal["base64", "raw"] | None = None,
) -> list[Path]:
    """Joins the parts that `Scene.build` wrote for its shards.

    With no `parts`, they are those named after `output`. An `.h5` refers to them unless `plain`.
    """
    given = options(plain=plain, compression=compression, encoding=encoding)
    return paths_of(_native.merge(runner(), parts, output, given))


def recover(
    points: ArrayLike | PathLike,
    *,
    method: Literal["cover", "genetic", "incremental", "programming"] | None = None,
    primitives: PathLike | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
) -> Recovery:
    """Finds a short construction tree for points of shape (n, 3), a table or a mesh file."""
    given = options(
        method=method, primitives=primitives, tolerance=tolerance, seed=seed, time_limit=time_limit
    )
    found = _native.recover(runner(), points_of(points), given)
    return Recovery(found, Scene._of(found.scene()))


def serve(
    path: PathLike, *, port: int | None = None, set: Mapping[str, float] | None = None
) -> subprocess.Popen[bytes]:
    """Starts the editor in a process of its own, which prints its address. `terminate` ends it."""
    flags = [f"--set={name}={value}" for name, value in (set or {}).items()]
    flags += [] if port is None else [f"--port={port}"]
    command = [sys.executable, "-m", "isograde", "serve", *flags, "--", os.fspath(path)]
    return subprocess.Popen(command)
