"""The exception for bad input, and the warning for what is doubtful."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class SceneError(ValueError):
    """A scene, a data file or an option is wrong. Its text is what the command line prints.

    `file` and `position`, a line and a column from 1, say where, if that is known.
    """

    def __init__(
        self, text: str, file: str | None = None, position: tuple[int, int] | None = None
    ) -> None:
        super().__init__(text)
        self.file = file
        self.position = position


class SceneWarning(UserWarning):
    """Something doubtful that did not stop the work."""


def warn(texts: Iterable[str]) -> None:
    """Each warning points at the line that called into this package."""
    for text in texts:
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(text, SceneWarning, stacklevel=level)


# Tracebacks and pickles then use the public names.
SceneError.__module__ = SceneWarning.__module__ = "isograde"
