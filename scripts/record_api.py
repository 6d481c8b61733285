"""Prints Rust that uses every public item of the library, with all of its types spelled out.

Usage: python scripts/record_api.py [CHECKOUT] > tests/released/COMMIT/api.rs

A later version that breaks any of those uses fails to compile the record. The items come from
rustdoc's JSON, through the re-exports from the workspace's other crates. Hidden items are left out.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = Any

HEAD = "// Written by scripts/record_api.py. It only has to compile."
# Traits that cannot be named, or that are no part of the API.
SKIPPED_TRAITS = {"Args", "Freeze", "FromArgMatches", "StructuralPartialEq", "UnsafeUnpin"}


def documented(checkout: Path) -> dict[str, Json]:
    """Rustdoc's JSON for each of the workspace's crates, by its name."""
    target = checkout / "target" / "api"
    settings = {"RUSTC_BOOTSTRAP": "1", "RUSTDOCFLAGS": "-Z unstable-options --output-format json"}
    command = ["cargo", "doc", "--locked", "--no-deps", "--lib", "--workspace"]
    command += ["--exclude", "isograde-python", "--target-dir", str(target)]
    subprocess.run(command, cwd=checkout, env=os.environ | settings, check=True)
    return {path.stem: json.loads(path.read_text()) for path in target.glob("doc/isograde*.json")}


def only_entry(tagged: Json) -> tuple[str, Json]:
    ((tag, value),) = tagged.items()
    return tag, value


class Speller:
    """Writes the types of one item as a user of the library would."""

    def __init__(self, crate: Json, own_type: str = "", elided: str = "'_") -> None:
        self.crate, self.own_type, self.elided = crate, own_type, elided

    def lifetime(self, name: str | None) -> str:
        if name is None or name == "'_":
            return self.elided
        # A type that borrows is used with the longest lifetime, for which no name is needed.
        return "'static" if "'static" in self.own_type else name

    def path(self, path: Json) -> str:
        first, module, *_ = full = self.crate["paths"][str(path["id"])]["path"]
        homes = {"ndarray": "isograde::ndarray", "serde_core": "serde", "clap_builder": "clap"}
        if first in ("core", "alloc", "std"):
            home = f"std::{module}"
        else:
            home = "isograde" if first.startswith("isograde") else homes.get(first, first)
        return f"{home}::{full[-1]}{self.arguments(path['args'])}"

    def arguments(self, arguments: Json) -> str:
        if not arguments:
            return ""
        form, given = only_entry(arguments)
        if form == "parenthesized":
            plain = Speller(self.crate, self.own_type)
            output = f" -> {plain.type(given['output'])}" if given["output"] else ""
            return f"({', '.join(map(plain.type, given['inputs']))}){output}"
        words = [
            self.lifetime(own["lifetime"]) if "lifetime" in own else self.type(own["type"])
            for own in given["args"]
        ]
        for own in given["constraints"]:
            words.append(f"{own['name']} = {self.type(own['binding']['equality']['type'])}")
        return f"<{', '.join(words)}>" if words else ""

    def bounds(self, bounds: Json) -> str:
        return " + ".join(
            own["outlives"] if "outlives" in own else self.path(own["trait_bound"]["trait"])
            for own in bounds
            if "use" not in own
        )

    def type(self, described: Json) -> str:
        match only_entry(described):
            case "resolved_path", path:
                return self.path(path)
            case "generic", "Self":
                return self.own_type
            case "generic" | "primitive", name:
                return str(name)
            case "tuple", items:
                return f"({''.join(self.type(item) + ',' for item in items)})"
            case "slice", item:
                return f"[{self.type(item)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", given:
                return f"dyn {' + '.join(self.path(own['trait']) for own in given['traits'])}"
            case "borrowed_ref", given:
                mutable = "mut " if given["is_mutable"] else ""
                return f"&{self.lifetime(given['lifetime'])} {mutable}{self.type(given['type'])}"
        raise ValueError(f"cannot spell the type {described}")

    def generics(self, generics: Json) -> list[str]:
        if generics["where_predicates"]:
            raise ValueError("cannot spell a `where` clause")
        words = []
        for own in generics["params"]:
            kind, given = only_entry(own["kind"])
            if kind == "lifetime":
                words.append(own["name"])
            elif not given["is_synthetic"]:
                words.append(f"{own['name']}: {self.bounds(given['bounds'])}")
        return words


def call(crate: Json, path: str, function: Json, own_type: str = "") -> str:
    """A function of the same signature, which passes its arguments on."""
    inputs, output = function["sig"]["inputs"], function["sig"]["output"]
    speller = Speller(crate, own_type)
    generics, types = speller.generics(function["generics"]), [speller.type(t) for _, t in inputs]
    if inputs and inputs[0][0] == "self" and "borrowed_ref" in inputs[0][1]:
        # Only a method's result borrows from its first argument without saying so.
        speller = Speller(crate, own_type, "'own")
        generics, types[0] = ["'own", *generics], speller.type(inputs[0][1])
    names = [f"a{index}" for index in range(len(types))]
    listed = ", ".join(f"{name}: {own}" for name, own in zip(names, types, strict=True))
    result = f" -> {speller.type(output)}" if output else ""
    return f"fn call<{', '.join(generics)}>({listed}){result} {{ {path}({', '.join(names)}) }}"


def members(crate: Json, path: str, own_type: str, kind: str, given: Json) -> Iterator[str]:
    """A use of each public field of a struct, or of each variant of an enum."""
    index, speller = crate["index"], Speller(crate, own_type)
    if kind == "struct":
        for field in (index[str(id)] for id in given["kind"].get("plain", {}).get("fields", [])):
            wanted = speller.type(field["inner"]["struct_field"])
            yield f"fn field(own: &{own_type}) {{ let _: &{wanted} = &own.{field['name']}; }}"
        return
    for variant in (index[str(id)] for id in given["variants"]):
        form, name = variant["inner"]["variant"]["kind"], f"{path}::{variant['name']}"
        if form != "plain":
            types = [speller.type(index[str(id)]["inner"]["struct_field"]) for id in form["tuple"]]
            listed = ", ".join(f"a{place}: {own}" for place, own in enumerate(types))
            values = ", ".join(f"a{place}" for place in range(len(types)))
            yield f"fn variant({listed}) {{ let _ = {name}({values}); }}"
        else:
            yield f"fn variant() {{ let _ = {name}; }}"


def uses(crate: Json, name: str, item: Json) -> Iterator[str]:
    path, (kind, given) = f"isograde::{name}", only_entry(item["inner"])
    if kind == "function":
        yield call(crate, path, given)
    elif kind == "type_alias":
        listed = ", ".join(own["name"] for own in given["generics"]["params"])
        meant = Speller(crate).type(given["type"])
        yield f"fn alias<{listed}>(own: {path}<{listed}>) -> {meant} {{ own }}"
    else:
        own_type = path + ("<'static>" if given["generics"]["params"] else "")
        yield from members(crate, path, own_type, kind, given)
        for block in (crate["index"][str(id)]["inner"]["impl"] for id in given["impls"]):
            yield from implemented(crate, path, own_type, block)


def implemented(crate: Json, path: str, own_type: str, block: Json) -> Iterator[str]:
    if block["trait"] is None:
        for method in (crate["index"][str(id)] for id in block["items"]):
            yield call(crate, f"{path}::{method['name']}", method["inner"]["function"], own_type)
        return
    bound = Speller(crate, own_type).path(block["trait"])
    is_own = not (block["blanket_impl"] or block["is_negative"])
    if is_own and bound.split("::")[-1] not in SKIPPED_TRAITS:
        bound = "serde::de::DeserializeOwned" if bound.startswith("serde::Deserialize") else bound
        gate = '#[cfg(feature = "cli")] ' if bound.startswith("clap") else ""
        yield f"{gate}fn implements(own: {own_type}) {{ fn has(_: impl {bound}) {{}} has(own) }}"


def exported(crates: dict[str, Json], crate: Json, id: int) -> Iterator[tuple[Json, Json]]:
    """Each item that a module or a re-export stands for, with the crate that defines it."""
    item = crate["index"].get(str(id))
    if item is None:
        path = crate["paths"][str(id)]["path"]
        home = crates.get(path[0], {"paths": {}})
        for other in (key for key, own in home["paths"].items() if own["path"] == path):
            yield home, home["index"][other]
    elif "module" in item["inner"]:
        for inner in item["inner"]["module"]["items"]:
            yield from exported(crates, crate, inner)
    elif "use" in item["inner"]:
        yield from exported(crates, crate, item["inner"]["use"]["id"])
    else:
        yield crate, item


def record(checkout: Path) -> str:
    crates = documented(checkout)
    items = exported(crates, crates["isograde"], crates["isograde"]["root"])
    lines = {line for crate, item in items for line in uses(crate, item["name"], item)}
    return "\n".join([HEAD, *(f"const _: () = {{ {line} }};" for line in sorted(lines))])


if __name__ == "__main__":
    print(record(Path(sys.argv[1] if len(sys.argv) > 1 else ".").resolve()))
