"""The docs' scenes and commands, the bundled scenes, and the schema."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml
from support import ROOT, SCENES, files, run, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BUNDLED = sorted(path.stem for path in SCENES.glob("*.yaml"))
SCHEMA = (ROOT / "schemas/scene.schema.json").read_text(encoding="utf-8")


def blocks(page):
    """A `console` block is only to read; these three kinds are run."""
    return re.findall(
        r"^```(yaml|sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M
    )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_scenes_and_commands_in_the_docs_work(page, monkeypatch):
    # The pages run Gmsh, which is in this Python's environment.
    own, rest = os.environ["PATH"].split(os.pathsep, 1)
    monkeypatch.setenv("PATH", os.pathsep.join([own, str(Path(sys.executable).parent), rest]))
    for folder in ("scenes", "examples"):
        Path(folder).symlink_to(ROOT / folder)
    for kind, text in blocks(page):
        if kind != "yaml":
            program = ["bash", "-e"] if kind == "sh" else [sys.executable]
            done = subprocess.run([*program, "-c", text], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            continue
        named = re.match(r"# (\S+\.yaml)(, continued)?", text)
        name = named[1] if named else "scene.yaml"
        text = (Path(name).read_text() if named and named[2] else "") + text
        run("check", write(text, name))
        jsonschema.validate(yaml.safe_load(text), json.loads(SCHEMA))


def test_links_in_the_docs_lead_somewhere():
    local_link = r'(?:\]\(|src=")(?!https:)([^#)"]*)#?([\w-]*)'
    for page in PAGES:
        for target, heading in re.findall(local_link, page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if heading:
                titles = re.findall(r"^#+ (.*)", path.read_text(), re.M)
                assert heading in [title.lower().replace(" ", "-") for title in titles], heading


def test_the_schema_is_current_and_strict():
    assert run("schema").stdout == SCHEMA, "run scripts/generate"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"geometry": {"sphere": {"radus": 1}}}, json.loads(SCHEMA))


def test_every_scene_in_the_project_fits_the_schema():
    others = [ROOT / "examples/calculix/bar.yaml", ROOT / "benches/families.yaml"]
    for path in [*SCENES.glob("*.yaml"), *others]:
        jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), json.loads(SCHEMA))


@pytest.mark.parametrize("name", BUNDLED)
def test_init_writes_a_bundled_scene_that_is_tied_to_the_schema_and_sound(name):
    run("init", "--from", name)
    schema = re.match(r"# yaml-language-server: \$schema=(\S+)", Path(f"{name}.yaml").read_text())
    assert Path(schema[1]).read_text(encoding="utf-8") == SCHEMA
    assert run("check", f"{name}.yaml").stderr == ""


def test_init_lists_the_bundled_scenes_and_starts_from_the_starter():
    assert sorted(line.split()[0] for line in run("init", "--list").stdout.splitlines()) == BUNDLED
    run("init")
    assert files() == ["isograde.schema.json", "scene.yaml"]


def test_every_command_has_an_example_in_its_help_and_a_completion():
    commands = re.findall(r"^  (\w+)  ", run("--help").stdout.split("Options:")[0], re.M)
    assert len(commands) == 19
    for command in set(commands) - {"help"}:
        assert "Example" in run(command, "--help").stdout
        assert command in run("completions", "bash").stdout
