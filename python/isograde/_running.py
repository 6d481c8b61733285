"""The threads that operations use, and how they report progress."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path

from . import _native
from ._errors import SceneError, warn

# As on the command line.
MOST_THREADS = 1024

_usual = _native.Runner(0, None)
_runner: ContextVar[_native.Runner] = ContextVar("runner")

# A child must not inherit HDF5's lock from another thread.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_native.before_fork,
        after_in_parent=partial(_native.after_fork, False),
        after_in_child=partial(_native.after_fork, True),
    )


@contextmanager
def settings(
    *, threads: int | None = None, progress: Callable[[str, float | None], object] | None = None
) -> Iterator[None]:
    """Sets how the operations within a `with` block run.

    threads: The number of threads. The default is one for each processor.
    progress: A function that is called now and then with a few words on the stage, and the share of
        it that is done or `None`. An exception that it raises cancels the work.
    """
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        raise SceneError(f"`threads` must be from 1 to {MOST_THREADS}, but is {threads}")
    token = _runner.set(_native.Runner(threads or 0, progress))
    try:
        yield
    finally:
        _runner.reset(token)


def runner() -> _native.Runner:
    return _runner.get(_usual)


def paths_of(written: tuple[list[Path], list[tuple[str, str]]]) -> list[Path]:
    """Gives the warnings of a write, and returns its files."""
    paths, warnings = written
    warn(warnings)
    return paths
