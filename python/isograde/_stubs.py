"""Prints `_shapes.pyi`: the types of the constructors and modifiers, from the schema."""

import json

from ._schema import KINDS, MODIFIERS, SHAPE, Key, Schema, choices

HEAD = '''# Written from the schema by scripts/generate.

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, overload

from numpy.typing import NDArray

from ._values import Keys

_Number: TypeAlias = float | str
_ShapeLike: TypeAlias = Shape | str | Mapping[str, Any]

class Shape(Keys):
    """A solid. `a | b` unites, `a & b` intersects, `a - b` cuts, and `~a` inverts."""
    def __init__(self, keys: Mapping[str, Any]) -> None: ...
    def __invert__(self) -> Shape: ...
    def to_dict(self) -> dict[str, Any]: ...'''
OPERATORS = ["or", "and", "sub", "ror", "rand", "rsub"]


def type_of(schema: Schema) -> str:
    forms = choices(schema)
    if any(form is SHAPE for form in forms):
        return "_ShapeLike"
    words = [word for form in forms for word in form.get("enum", [])]
    words += [form["const"] for form in forms if "const" in form]
    types = [f"Literal{json.dumps(words)}"] if words else []
    for form in forms:
        if "enum" not in form and "const" not in form:
            types += _types_of_form(form)
    return " | ".join(dict.fromkeys(types))


def _types_of_form(form: Schema) -> list[str]:
    kinds = form.get("type", [])
    if "array" in kinds:
        return [f"Sequence[{type_of(form['items'])}]", "NDArray[Any]"]
    known = {"object": "Mapping[str, Any]", "number": "_Number", "string": "str", "boolean": "bool"}
    return [name for kind, name in known.items() if kind in kinds][:1]


def parameter(key: Key) -> str:
    types = "str | os.PathLike[str] | NDArray[Any]" if key.name == "file" else type_of(key.schema)
    return f"{key.keyword}: {types}" if key.is_required else f"{key.keyword}: {types} | None = None"


def function(key: Key, parameters: list[str], indent: str = "") -> str:
    listed = "".join(f"{indent}    {text},\n" for text in parameters)
    summary = json.dumps(key.description, ensure_ascii=False)
    return f'{indent}def {key.keyword}(\n{listed}{indent}) -> Shape:\n{indent}    ""{summary}""'


def constructor(kind: Key) -> str:
    names = {key.name for key in kind.inner}
    optional = [key for key in kind.inner if not key.is_required]
    optional += [key for key in MODIFIERS if key.name not in names]
    listed = (
        "*materials: str"
        if kind.name == "between"
        else "*shapes: _ShapeLike | Iterable[_ShapeLike]"
    )
    leading = {
        "shapes": [listed],
        "shape": ["shape: _ShapeLike", "/", "*"],
        "keys": [*(parameter(key) for key in kind.inner if key.is_required), "*"],
    }
    return function(kind, leading[kind.form] + [parameter(key) for key in optional])


def modifier(key: Key) -> str:
    forms = [["self", f"value: {type_of(key.schema)}", "/"]]
    if "Sequence" in forms[0][1]:
        forms.append(["self", "x: _Number", "y: _Number", "z: _Number = ...", "/"])
    if key.inner:
        forms.append(["self", "*", *map(parameter, key.inner)])
    mark = "    @overload\n" if len(forms) > 1 else ""
    return "\n".join(mark + function(key, form, "    ") for form in forms)


def stubs() -> str:
    operators = [f"    def __{name}__(self, other: _ShapeLike) -> Shape: ..." for name in OPERATORS]
    methods = "\n".join([HEAD, *operators, *map(modifier, MODIFIERS)])
    names = json.dumps(["Shape", *(kind.keyword for kind in KINDS)], indent=4)
    return "\n\n".join([methods, *map(constructor, KINDS), f"__all__ = {names}"])


if __name__ == "__main__":
    print(stubs())
