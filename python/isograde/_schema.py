"""Reads the kinds of shape and their modifiers from the scene's schema.

The constructors and their type stubs both come from here, so a key is defined once, in Rust.
"""

import json
import keyword
from dataclasses import dataclass
from typing import Any, Literal

from . import _native

Schema = dict[str, Any]

SCHEMA: Schema = json.loads(_native.schema())
SHAPE: Schema = SCHEMA["definitions"]["Shape"]


@dataclass(frozen=True)
class Key:
    """One key of a mapping."""

    name: str
    schema: Schema
    is_required: bool = False

    @property
    def keyword(self) -> str:
        return f"{self.name}_" if keyword.iskeyword(self.name) else self.name

    @property
    def description(self) -> str:
        return str(self.schema.get("description", ""))

    @property
    def form(self) -> Literal["shapes", "shape", "keys"]:
        """What a kind of shape holds: a list of shapes, one shape, or keys of its own."""
        if any("items" in choice for choice in choices(self.schema)):
            return "shapes"
        return "shape" if any(choice is SHAPE for choice in choices(self.schema)) else "keys"

    @property
    def inner(self) -> list["Key"]:
        """The keys of the mapping that this key may hold."""
        mappings = (choice for choice in choices(self.schema) if choice is not SHAPE)
        return [key for mapping in mappings for key in keys_of(mapping)]


def choices(schema: Schema) -> list[Schema]:
    """The forms that a value may have, with references followed."""
    if "$ref" in schema:
        return choices(SCHEMA["definitions"][schema["$ref"].rsplit("/", 1)[1]])
    for word in ("anyOf", "oneOf", "allOf"):
        if word in schema:
            return [choice for part in schema[word] for choice in choices(part)]
    return [schema]


def keys_of(mapping: Schema) -> list[Key]:
    required = mapping.get("required", [])
    return [
        Key(name, part, name in required) for name, part in mapping.get("properties", {}).items()
    ]


# A shape lists its kinds first, and `blend` begins the modifiers.
_keys = keys_of(SHAPE)
_first_modifier = [key.name for key in _keys].index("blend")
KINDS, MODIFIERS = _keys[:_first_modifier], _keys[_first_modifier:]
