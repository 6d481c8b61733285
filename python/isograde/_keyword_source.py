"""Prints `_keywords.py`: the keywords of each function, from the library's options."""

import json
import textwrap
from typing import Any, NamedTuple

from . import _native
from ._errors import with_keywords

HEAD = '''"""Each function's keywords, which scripts/generate writes from the options."""

from typing import Literal, TypedDict

from ._values import Counts, Lengths, Names, PathLike'''
LINE_LENGTH = 100
TYPES = {
    "float": "float",
    "int": "int",
    "pair": "tuple[int, int]",
    "path": "PathLike",
    "text": "str",
}
LIST_TYPES = {"float": "Lengths", "int": "Counts", "text": "Names"}


class Source(NamedTuple):
    """A struct of options, less the fields or the headings of the help that are `left_out`.

    A field is left out where the function has no use for it, or takes more forms of it in Python
    and so lists it itself.
    """

    struct: str
    left_out: tuple[str, ...] = ()


SOURCES = {
    "Build": Source("BuildOptions"),
    "Check": Source("CheckOptions"),
    "Faces": Source("FacesOptions"),
    "Fit": Source("FitOptions"),
    "Grid": Source("GridOptions"),
    "Homogenize": Source("HomogenizeOptions"),
    "Init": Source("InitOptions", ("from",)),
    "Layer": Source("LayerOptions"),
    "Map": Source("MapOptions"),
    "Merge": Source("MergeOptions"),
    "Mesh": Source("MeshOptions", ("Surfaces",)),
    "Optimize": Source("OptimizeOptions", ("minimize", "maximize", "subject_to", "run")),
    "Probe": Source("ProbeOptions"),
    "Recover": Source("RecoverOptions"),
    "Render": Source("RenderOptions", ("stripes",)),
    "Slice": Source("SliceOptions", ("plane", "stripes", "contours")),
    "Solve": Source("SolveOptions", ("at",)),
    "Solver": Source("SolverOptions"),
    "Surface": Source("MeshOptions", ("Volume meshes",)),
    "Write": Source("WriteOptions"),
}


def annotation(field: dict[str, Any]) -> str:
    if field["type"] == "bool":
        return "bool"
    if field["choices"]:
        return f"Literal{json.dumps(field['choices'])} | None"
    return (LIST_TYPES if field["is_list"] else TYPES)[field["type"]] + " | None"


def description(field: dict[str, Any]) -> str:
    """A flag's help, in which other flags are spelled as keywords."""
    return with_keywords(field["help"].replace(" The flag may be repeated.", "")).rstrip(".") + "."


def body(fields: list[dict[str, Any]]) -> str:
    """Each description stands twice: where `help` finds it, and where an editor does."""
    lines, width = ['"""'], LINE_LENGTH - 4
    for own in fields:
        lines += textwrap.wrap(
            f"{own['name']}: {description(own)}", width, subsequent_indent="    "
        )
    lines += ['"""', ""]
    for own in fields:
        lines += [f"{own['name']}: {annotation(own)}"]
        lines += textwrap.wrap(f'"""{description(own)}"""', width)
    return "\n".join(f"    {line}".rstrip() for line in lines)


def source() -> str:
    structs = json.loads(_native.keywords())
    every = [field for fields in structs.values() for field in fields]
    names = sorted({field["name"] for field in every})
    lists = sorted({field["name"] for field in every if field["is_list"]})
    parts = [
        f"{HEAD}\n\nNAMES = {json.dumps(names, indent=4)}"
        f"\n# Those that take one value or several.\nLISTS = {json.dumps(lists)}"
    ]
    for name, (struct, left_out) in SOURCES.items():
        kept = [own for own in structs[struct] if not {own["name"], own["heading"]} & {*left_out}]
        head = f"class {name}Keywords(TypedDict, total=False):"
        parts.append(f"{head}\n{body(kept)}")
    return "\n\n\n".join(parts)


if __name__ == "__main__":
    print(source())
