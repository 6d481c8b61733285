"""The exception for bad input, and the warning for what is doubtful."""

import re
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

# A flag in backticks, perhaps with a value.
FLAG = re.compile(r"`--([a-z-]+)(?: ([^`]+))?`")
# A line of the user's own file, as a message quotes it.
QUOTED_LINE = re.compile(r"\d+ \| ")
# The keywords that stand for flags, but are no options of the library.
OWN_KEYWORDS = ["line", "samples", "set", "sweep"]


class SceneError(ValueError):
    """A scene, a data file or an option is wrong. Its text is what the command line prints.

    If that names flags, a note gives their keywords. `file` and `position`, a line and a column
    from 1, say where, if that is known.
    """

    def __init__(
        self, text: str, file: str | None = None, position: tuple[int, int] | None = None
    ) -> None:
        super().__init__(text)
        flags = dict.fromkeys(flag[0] for flag in FLAG.finditer(text))
        pairs = [
            f"{flag} is {with_keywords(flag)}" for flag in flags if with_keywords(flag) != flag
        ]
        if pairs:
            self.add_note(f"In Python, {' and '.join(pairs)}.")
        self.file = file
        self.position = position


class SceneWarning(UserWarning):
    """Something doubtful that did not stop the work.

    `kind` says what it is about, such as `"no_effect"` or `"inaccurate"`. Unlike the wording, that
    is meant for programs to match on.
    """

    kind: str = "doubtful_scene"


def with_keywords(text: str) -> str:
    """The library names an option by its flag: `--min-size 2` becomes `min_size=2`."""
    # `_keywords` imports this module, by way of `_values`.
    from ._keywords import NAMES

    def respelled(flag: re.Match[str]) -> str:
        name, value = flag[1].replace("-", "_"), flag[2]
        if name not in NAMES and name not in OWN_KEYWORDS:
            return flag[0]
        if value is None:
            return f"`{name}`"
        return f"`{name}={value}`" if value.isdigit() else f'`{name}="{value}"`'

    lines = text.split("\n")
    return "\n".join(own if QUOTED_LINE.match(own) else FLAG.sub(respelled, own) for own in lines)


def warn(found: Iterable[tuple[str, str]]) -> None:
    """Takes each warning's kind and text. It points at the line that called into this package."""
    for kind, text in found:
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warning = SceneWarning(with_keywords(text))
        warning.kind = kind
        warnings.warn(warning, stacklevel=level)


# Tracebacks and pickles then use the public names.
SceneError.__module__ = SceneWarning.__module__ = "isograde"
