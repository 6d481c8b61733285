"""Prints `docs/python-reference.md`, from the docstrings of all that the package exports.

A docstring is some paragraphs. Its last may have a line for each argument or attribute, as
`name: meaning`, and that becomes a table.
"""

import inspect
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import isograde

from ._schema import KINDS, MODIFIERS

HEAD = """# Python reference

`scripts/generate` writes this page from the docstrings, which `help` shows too.
[Python](python.md) introduces the package."""
SHAPES = """## Shapes

Each function makes a `Shape` of the [kind](shapes.md) with its name. The keys that it needs may
also be given in order, without their names, and so may the shapes of a set operation. Each function
also takes the methods of `Shape` as keywords, such as `translate=[1, 0, 0]`."""
ENTRY = re.compile(r"^([\w, ]+): (.*(?:\n    .*)*)", re.M)


def described(thing: object, left_out: tuple[str, ...] = ()) -> str:
    """A docstring in Markdown, less the table's rows that are `left_out`."""
    paragraphs = (inspect.getdoc(thing) or "").split("\n\n")
    if len(paragraphs) > 1 and ENTRY.match(paragraphs[-1]):
        entries = [own for own in ENTRY.findall(paragraphs.pop()) if own[0] not in left_out]
        rows = [row(names, meaning) for names, meaning in entries]
        paragraphs += ["\n".join(["| name | meaning |", "| --- | --- |", *rows])] if rows else []
    return "\n\n".join(paragraphs)


def row(names: str, meaning: str) -> str:
    quoted = ", ".join(f"`{name}`" for name in names.split(", "))
    return f"| {quoted} | " + " ".join(meaning.split()).replace("|", r"\|") + " |"


def call(name: str, function: Callable[..., Any]) -> str:
    """How it is called. Keywords are left to its table."""
    parameters = [
        own for own in inspect.signature(function).parameters.values() if own.name != "self"
    ]
    leading = [own for own in parameters if own.kind not in (own.KEYWORD_ONLY, own.VAR_KEYWORD)]
    words = [("*" if own.kind is own.VAR_POSITIONAL else "") + own.name for own in leading]
    return f"{name}({', '.join(words + ['…'] * (len(leading) < len(parameters)))})"


def members(kind: type) -> Iterator[tuple[str, Any]]:
    """Its public methods and properties, with those of its bases within the package."""
    for base in kind.__mro__:
        if base.__module__.startswith("isograde"):
            names = (name for name in vars(base) if not name.startswith("_"))
            every = ((name, getattr(kind, name)) for name in names)
            yield from (own for own in every if callable(own[1]) or is_property(own[1]))


def is_property(member: object) -> bool:
    return isinstance(member, property | cached_property)


def of_class(kind: type) -> Iterator[str]:
    yield from (f"## {kind.__name__}", described(kind))
    for name, member in members(kind):
        whole = f"{kind.__name__}.{name}"
        yield from (
            f"### `{whole if is_property(member) else call(whole, member)}`",
            described(member),
        )


def reference() -> str:
    shapes = isograde._shapes.__all__
    others = [getattr(isograde, name) for name in isograde.__all__ if name not in shapes]
    classes = sorted(filter(inspect.isclass, others), key=lambda own: own is not isograde.Scene)
    parts = [HEAD, *(part for kind in classes for part in of_class(kind)), "## Functions"]
    for function in (own for own in others if not inspect.isclass(own)):
        parts += [f"### `{call(function.__name__, function)}`", described(function)]
    parts += [*of_class(isograde.Shape), SHAPES]
    for kind in KINDS:
        own_keys = {key.keyword for key in kind.inner}
        modifiers = tuple(key.keyword for key in MODIFIERS if key.keyword not in own_keys)
        parts += [f"### `{kind.keyword}`", described(getattr(isograde, kind.keyword), modifiers)]
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(reference())
