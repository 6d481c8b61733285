"""Shapes as values: a constructor for each kind, and a method for each modifier.

Both are made from the schema on import. `_stubs.py` writes their types to `_shapes.pyi`.
"""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ._errors import SceneError
from ._schema import KINDS, MODIFIERS, Key
from ._values import Keys, key_of, plain

__all__ = ["Shape", *(kind.keyword for kind in KINDS)]


class Shape(Keys):
    """A solid, as a scene's keys. `a | b` unites, `a & b` intersects, `a - b` cuts, `~a` inverts.

    Each modifier is a method that returns a new shape. Nothing is checked until a scene is made.
    """

    __module__ = "isograde"

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self._keys = dict(keys)

    def __or__(self, other: object) -> Shape:
        return _joined("union", self, other)

    def __and__(self, other: object) -> Shape:
        return _joined("intersection", self, other)

    def __sub__(self, other: object) -> Shape:
        return _joined("difference", self, other)

    def __ror__(self, other: object) -> Shape:
        return _joined("union", other, self)

    def __rand__(self, other: object) -> Shape:
        return _joined("intersection", other, self)

    def __rsub__(self, other: object) -> Shape:
        return _joined("difference", other, self)

    def __invert__(self) -> Shape:
        return Shape({"complement": self})

    def to_dict(self) -> dict[str, Any]:
        """The shape as it would be written in a scene."""
        return dict(plain(self))

    def __repr__(self) -> str:
        return f"Shape({self._keys})"

    def _repr_png_(self) -> bytes | None:
        from ._scene import Scene

        try:
            return Scene(geometry=self)._repr_png_()
        except SceneError:
            # It may use a parameter or a name that only its scene will have.
            return None


def _joined(operation: str, first: object, second: object) -> Shape:
    if not all(isinstance(side, Shape | str | Mapping) for side in (first, second)):
        return NotImplemented
    # A list is folded from the left, so one more operand means the same as one more level.
    if isinstance(first, Shape) and first._keys.keys() == {operation}:
        return Shape({operation: [*first._keys[operation], second]})
    return Shape({operation: [first, second]})


def _constructor(kind: Key) -> Callable[..., Shape]:
    own = kind.inner
    modifiers = [key for key in MODIFIERS if key.name not in {other.name for other in own}]

    def construct(*values: Any, **keywords: Any) -> Shape:
        given = {key_of(name): value for name, value in keywords.items() if value is not None}
        outer = {key.name: given.pop(key.name) for key in modifiers if key.name in given}
        if kind.form == "keys":
            return Shape({kind.name: _own_keys(kind, values, given), **outer})
        if given:
            raise SceneError(f"unknown key `{next(iter(given))}` for a {kind.name}")
        return Shape({kind.name: _operands(kind, values), **outer})

    _describe(construct, kind, own + modifiers)
    return construct


def _own_keys(kind: Key, values: tuple[Any, ...], given: dict[str, Any]) -> dict[str, Any]:
    """The keys that must be there can also be given in order, without their names."""
    required = [key.name for key in kind.inner if key.is_required]
    named = dict(zip(required, values, strict=False))
    if len(named) < len(values) or named.keys() & given.keys():
        raise TypeError(f"{kind.keyword}() takes only {required} without a name, and each once")
    return named | given


def _operands(kind: Key, values: tuple[Any, ...]) -> Any:
    if kind.form == "shape":
        if len(values) != 1:
            raise TypeError(f"{kind.keyword}() takes one shape")
        return values[0]
    is_list = len(values) == 1 and not isinstance(values[0], str | Mapping)
    return list(values[0] if is_list and isinstance(values[0], Iterable) else values)


def _modifier(key: Key) -> Callable[..., Shape]:
    def modify(self: Shape, *values: Any, **keywords: Any) -> Shape:
        if bool(values) == bool(keywords):
            raise TypeError(f"{key.keyword}() takes either a value or keywords")
        value = keywords or (values[0] if len(values) == 1 else list(values))
        # Modifiers on one shape apply in a fixed order, so a second one needs a shape of its own.
        is_bare = len(self._keys.keys() - {"blend"}) == 1
        inner = self._keys if is_bare or key.name == "blend" else {"shape": self}
        return Shape({**inner, key.name: value})

    _describe(modify, key, key.inner)
    return modify


def _describe(function: Any, subject: Key, keys: list[Key]) -> None:
    """Gives `help` and completion what a hand-written function would."""
    lines = [f"{key.keyword}: {key.description}" for key in keys]
    listed = [textwrap.fill(line, 96, subsequent_indent="    ") for line in lines]
    function.__name__ = function.__qualname__ = subject.keyword
    function.__module__ = "isograde"
    function.__doc__ = "\n".join([subject.description, "", *listed]).strip()
    values = inspect.Parameter("values", inspect.Parameter.VAR_POSITIONAL)
    keywords = dict.fromkeys(key.keyword for key in keys)
    named = [inspect.Parameter(name, values.KEYWORD_ONLY, default=None) for name in keywords]
    function.__signature__ = inspect.Signature([values, *named])


globals().update({kind.keyword: _constructor(kind) for kind in KINDS})
for _key in MODIFIERS:
    setattr(Shape, _key.keyword, _modifier(_key))
