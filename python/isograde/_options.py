"""Gives functions the keywords of the library's options, and passes their values on."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from ._keywords import LISTS
from ._values import plain

P = ParamSpec("P")
T = TypeVar("T")


def takes(keywords: type) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """For a function whose `**keywords` are those of a class in `_keywords`.

    Its signature and its docstring then list each of them, as `help` and notebooks show those, and
    it refuses others.
    """
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if annotation is bool else None,
            annotation=annotation,
        )
        for name, annotation in inspect.get_annotations(keywords).items()
    ]

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        written = inspect.signature(function)
        *own, _ = written.parameters.values()
        signature = written.replace(parameters=[*own, *added])
        known = {key.name for key in [*own, *added] if key.kind is not key.VAR_POSITIONAL}

        @functools.wraps(function)
        def checked(*values: P.args, **named: P.kwargs) -> T:
            for name in named:
                if name not in known:
                    called = function.__qualname__
                    raise TypeError(f"{called}() got an unexpected keyword argument {name!r}")
            return function(*values, **named)

        checked.__doc__ = _with_keywords(function.__doc__ or "", keywords.__doc__ or "")
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return checked

    return decorate


def _with_keywords(own: str, added: str) -> str:
    """A docstring ends with a line for each argument, so the keywords' lines follow on."""
    own, added = inspect.cleandoc(own), inspect.cleandoc(added)
    has_arguments = re.match(r"\w+: ", own.rpartition("\n\n")[2])
    return own + ("\n" if has_arguments else "\n\n") + added


def options(**keywords: object) -> dict[str, Any]:
    """The keywords that were given. Those that take one value or several become lists."""
    given = {key: plain(value) for key, value in keywords.items() if value is not None}
    for key in given.keys() & LISTS:
        if not isinstance(given[key], list):
            given[key] = [given[key]]
    return given
