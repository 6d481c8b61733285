"""The package's public names, with the parameters of whatever can be called.

Run as a script, it prints the record that `test_released_interface.py` holds later versions to.
"""

import inspect
import json

import isograde


def parameters(function):
    """Each as its name, its kind, and its default's `repr` or None."""
    return [
        [own.name, own.kind.name, None if own.default is own.empty else repr(own.default)]
        for own in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """The names that a class of the package, or a base of it there, gives its objects."""
    names = set()
    for base in kind.__mro__:
        if base.__module__.startswith("isograde"):
            names |= vars(base).keys() | inspect.get_annotations(base).keys()
    for name in sorted(names):
        member = inspect.getattr_static(kind, name, None)
        is_method = inspect.isfunction(getattr(member, "__func__", member))
        if name == "__init__" and is_method and parameters(member)[1][0] in ("native", "made"):
            # A result wraps an object that only the package can make.
            continue
        if is_method and (name.endswith("__") or not name.startswith("_")):
            yield name, parameters(getattr(kind, name))
        elif not name.startswith("_"):
            yield name, None


def interface():
    """The parameters of each name, or None for a plain attribute."""
    found = {}
    for name in sorted(isograde.__all__):
        item = getattr(isograde, name)
        if inspect.isclass(item):
            found[name] = None
            found |= {f"{name}.{member}": own for member, own in members(item)}
        else:
            found[name] = parameters(item) if callable(item) else None
    return found


if __name__ == "__main__":
    rows = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in interface().items())
    print("{\n" + ",\n".join(rows) + "\n}")
