"""The commands that start from no scene."""

import copy
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

from numpy.typing import ArrayLike

from . import _native
from ._keywords import InitKeywords, MergeKeywords, RecoverKeywords
from ._options import options, takes
from ._running import paths_of, runner
from ._scene import Scene
from ._schema import SCHEMA
from ._search import Recovery
from ._values import PathLike, points_of


@takes(InitKeywords)
def init(
    path: PathLike | None = None, *, from_: str | None = None, **keywords: Unpack[InitKeywords]
) -> list[Path]:
    """Writes a commented scene, with the schema beside it. Returns the files.

    path: The file to write. The default is `scene.yaml`, or is named after `from_`.
    from_: The name of a bundled scene to copy.
    """
    return paths_of(_native.init(runner(), path, options(**{"from": from_}, **keywords)))


def bundled_scenes() -> dict[str, str]:
    """The name and the description of each scene that `init` can write."""
    return dict(_native.bundled_scenes())


def schema() -> dict[str, Any]:
    """The JSON Schema of scenes."""
    return copy.deepcopy(SCHEMA)


@takes(MergeKeywords)
def merge(*parts: PathLike, output: PathLike, **keywords: Unpack[MergeKeywords]) -> list[Path]:
    """Joins the parts that `Scene.build` wrote for its shards. Returns the files.

    parts: Their paths. The default is those that are named after `output`.
    output: The file to write. An `.h5` only refers to the parts, unless `plain` is given.
    """
    given = options(**keywords)
    return paths_of(_native.merge(runner(), parts, output, given))


@takes(RecoverKeywords)
def recover(points: ArrayLike | PathLike, **keywords: Unpack[RecoverKeywords]) -> Recovery:
    """Finds a short construction tree for points on a surface.

    points: An array of shape (n, 3), or the path of a table or a mesh.
    """
    given = options(**keywords)
    found = _native.recover(runner(), points_of(points), given)
    return Recovery(found, Scene._of(found.scene()))


def serve(
    path: PathLike, *, port: int | None = None, set: Mapping[str, float] | None = None
) -> subprocess.Popen[bytes]:
    """Starts the editor in a process of its own, which prints its address. `terminate` ends it.

    path: The scene's file.
    port: The port on this machine. The default is 8765, and 0 picks a free one.
    set: Values at which some parameters' sliders start.
    """
    flags = [f"--set={name}={value}" for name, value in (set or {}).items()]
    flags += [] if port is None else [f"--port={port}"]
    command = [sys.executable, "-m", "isograde", "serve", *flags, "--", os.fspath(path)]
    return subprocess.Popen(command)
