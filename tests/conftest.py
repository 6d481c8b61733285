"""Runs the `isograde` binary that ISOGRADE names, each test in a folder of its own."""

import os
from pathlib import Path

import pytest
from cad import SAMPLES
from support import ROOT


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    binary = Path(os.environ.get("ISOGRADE", ROOT / "target/debug/isograde")).resolve()
    assert binary.exists(), f"{binary} is missing; run scripts/test"
    monkeypatch.setenv("PATH", f"{binary.parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("ISOGRADE_GMSH", str(SAMPLES["gmsh"]))
    monkeypatch.setenv("ISOGRADE_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
