"""A program that was written against a release still finds its names, and can make its calls."""

import json

import pytest
from interface import interface
from support import ROOT

RECORDS = sorted((ROOT / "tests/released").glob("*/python.json"))


def breaks(released, current):
    """The ways in which a call that fitted the released parameters may not fit the current ones."""
    by_name = {name: (kind, default) for name, kind, default in current}
    for place, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR"):
            if kind not in (own for _, own, _ in current):
                yield f"`{name}` no longer takes the rest"
            continue
        if kind != "KEYWORD_ONLY" and current[place : place + 1] != [[name, kind, default]]:
            yield f"`{name}` has moved or changed"
        elif name not in by_name or by_name[name][1] != default:
            yield f"`{name}` is gone, or has another default"
    known = {name for name, _, _ in released}
    for name, kind, default in current:
        if name not in known and default is None and not kind.startswith("VAR"):
            yield f"`{name}` is new, and has no default"


def test_every_released_name_takes_the_calls_that_it_took():
    assert RECORDS
    current, found = interface(), []
    for record in RECORDS:
        for name, parameters in json.loads(record.read_text()).items():
            if name not in current or (parameters is None) != (current[name] is None):
                found.append(f"{name} is gone, or is another kind of thing")
            elif parameters is not None:
                found += [f"{name}: {why}" for why in breaks(parameters, current[name])]
    assert found == []


FIRST, SECOND = (["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"])
NAMED = ["c", "KEYWORD_ONLY", "None"]


@pytest.mark.parametrize(
    "current, is_broken",
    [
        ([FIRST, SECOND, ["d", "KEYWORD_ONLY", "0"], NAMED], False),
        ([FIRST, SECOND], True),
        ([FIRST, ["d", "POSITIONAL_OR_KEYWORD", "0"], SECOND, NAMED], True),
        ([FIRST, SECOND, ["c", "KEYWORD_ONLY", "2"]], True),
        ([FIRST, SECOND, NAMED, ["d", "KEYWORD_ONLY", None]], True),
    ],
)
def test_a_break_is_told_from_an_addition(current, is_broken):
    assert any(breaks([FIRST, SECOND, NAMED], current)) == is_broken
