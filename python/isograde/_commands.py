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
    """Writes a commented scene, or the bundled one named `from_`, with the schema beside it."""
    return paths_of(_native.init(runner(), path, options(**{"from": from_}, **keywords)))


def bundled_scenes() -> dict[str, str]:
    """The name and the description of each scene that `init` can write."""
    return dict(_native.bundled_scenes())


def schema() -> dict[str, Any]:
    """The JSON Schema of scenes."""
    return copy.deepcopy(SCHEMA)


@takes(MergeKeywords)
def merge(*parts: PathLike, output: PathLike, **keywords: Unpack[MergeKeywords]) -> list[Path]:
    """Joins the parts that `Scene.build` wrote for its shards.

    With no `parts`, they are those named after `output`. An `.h5` refers to them unless `plain`.
    """
    given = options(**keywords)
    return paths_of(_native.merge(runner(), parts, output, given))


@takes(RecoverKeywords)
def recover(points: ArrayLike | PathLike, **keywords: Unpack[RecoverKeywords]) -> Recovery:
    """Finds a short construction tree for points of shape (n, 3), a table or a mesh file."""
    given = options(**keywords)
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
