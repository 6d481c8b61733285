"""Scenes and files that released versions made still open, whole."""

import json
import shutil

import numpy as np
import pytest
from flags import interface
from support import ROOT, read_image, run, write


@pytest.fixture(autouse=True)
def files_of_version_1():
    shutil.copytree(ROOT / "tests/released/1", ".", dirs_exist_ok=True)


@pytest.mark.parametrize(
    "command",
    [
        "build scene.yaml",
        "merge grid.part-0-of-2.h5 grid.part-1-of-2.h5",
        "merge grid.part-0-of-2.vti grid.part-1-of-2.vti",
    ],
)
def test_the_scene_and_its_shards_give_the_ball(command):
    run(*command.split(), "-o", "a.vti")
    _, arrays = read_image("a.vti")
    z, y, x = np.mgrid[-1.5:2, -2.5:2, -1.5:4]
    depth = 2 - np.sqrt((x - 1) ** 2 + y**2 + z**2)
    np.testing.assert_allclose(arrays["distance"], depth, atol=1e-6)
    np.testing.assert_allclose(arrays["fraction_hard"], (depth >= 0) * (x + 1) / 4, atol=1e-6)


def test_the_grid_reads_as_a_volume():
    write("geometry: {volume: {file: whole.h5}}", "read.yaml")
    row = run("probe", "read.yaml", "--at", "1.5,0.5,0.5", "--fields", "distance").stdout.split()[
        -1
    ]
    assert float(row.split(",")[-1]) == pytest.approx(2 - 0.75**0.5, abs=1e-6)


def test_a_search_resumes_from_its_log():
    flags = ["--log", "search/trials.csv", "--set", "depth_of_cut=2", "--evaluations", 5]
    goal = ["--minimize", "(volume - 48)^2"]
    done = run("optimize", "search/wedge.yaml", "-o", "best.yaml", *flags, *goal)
    assert "4 trials came from the log" in done.stdout


def test_every_released_command_takes_the_flags_that_it_took():
    records, current = list((ROOT / "tests/released").glob("*/flags.json")), interface("isograde")
    assert records
    for record in records:
        for command, flags in json.loads(record.read_text()).items():
            assert set(flags) <= set(current[command]), command
