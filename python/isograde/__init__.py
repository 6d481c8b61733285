"""Model solids whose material varies from point to point.

>>> import isograde as ig
>>> scene = ig.Scene(geometry=ig.box(size=[60, 40, 10]) - ig.cylinder(radius=8))
>>> scene.probe([[0, 0, 0]], fields=["distance"])["distance"]
array([-8.])
"""

from . import _native, _shapes
from ._commands import bundled_scenes, init, merge, recover, schema, serve
from ._errors import SceneError, SceneWarning
from ._grid import Grid
from ._homogenized import Homogenized, Sweep
from ._mesh import Body, Mesh, Surface
from ._optimum import Optimum, Trial
from ._picture import Picture
from ._running import settings
from ._scene import Scene
from ._search import Fit, Recovery
from ._shapes import *  # noqa: F403
from ._solution import Solution, SolvedCase
from ._table import Table

__version__: str = _native.VERSION

__all__ = [
    "Body",
    "Fit",
    "Grid",
    "Homogenized",
    "Mesh",
    "Optimum",
    "Picture",
    "Recovery",
    "Scene",
    "SceneError",
    "SceneWarning",
    "Solution",
    "SolvedCase",
    "Surface",
    "Sweep",
    "Table",
    "Trial",
    "bundled_scenes",
    "init",
    "merge",
    "recover",
    "schema",
    "serve",
    "settings",
]
__all__ += _shapes.__all__
