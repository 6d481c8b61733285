"""OpenVDB files, read by pyopenvdb, which only the system's Python has."""

import pickle
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import BALL, CENTER, COUNTS, HARD, ORIGIN, SPACING, files, run, write

READ = """
import pickle, sys, numpy, pyopenvdb
first, counts = eval(sys.argv[1])
grids, metadata = pyopenvdb.readAll("a.vdb")
found = {"units": metadata["units"]}
for grid in grids:
    values = numpy.zeros(counts + ([3] if grid.valueTypeName == "vec3s" else []), numpy.float32)
    grid.copyToArray(values, ijk=first)
    corners = [grid.transform.indexToWorld(index) for index in [(0, 0, 0), (1, 1, 1)]]
    assert grid["file_voxel_count"] == grid.activeVoxelCount()
    assert (grid["file_bbox_min"], grid["file_bbox_max"]) == grid.evalActiveVoxelBoundingBox()
    found[grid.name] = dict(values=values.tolist(), corners=corners, kind=grid.gridClass)
    found[grid.name].update(active=grid.activeVoxelCount(), leaves=grid.leafCount())
    if grid.gridClass == "level set" and sys.argv[2:]:
        found[grid.name]["surface"] = [part.tolist() for part in grid.convertToQuads()]
sys.stdout.buffer.write(pickle.dumps(found))
"""


def read(first, counts, *with_surface):
    box = repr((list(map(int, first)), list(map(int, counts))))
    command = ["/usr/bin/python3", "-c", READ, box, *with_surface]
    return pickle.loads(subprocess.check_output(command))


def enclosed(grid):
    points, quads = map(np.array, grid["surface"])
    triangles = np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]])
    return abs(np.linalg.det(points[triangles]).sum()) / 6


@pytest.mark.viewers
@pytest.mark.parametrize("compression", ["zlib", "none"])
def test_the_fields_are_where_the_scene_has_them(compression):
    fields = ["--fields", "distance,fractions,material,color,gradient"]
    done = run("build", write(BALL), "-o", "a.vdb", *fields, "--compression", compression)
    assert "not cubes" in done.stderr
    grids = read([0, 0, 0], COUNTS)
    points = ORIGIN + (np.indices(COUNTS).transpose(1, 2, 3, 0) + 0.5) * SPACING
    distance = np.linalg.norm(points - CENTER, axis=-1) - 2
    hard = np.where(distance <= 0, (points[..., 0] - 9) / 4, 0)
    assert grids["distance"]["kind"] == "level set" and grids["units"] == "mm"
    np.testing.assert_allclose(grids["distance"]["corners"], [points[0, 0, 0], points[1, 1, 1]])
    np.testing.assert_allclose(grids["distance"]["values"], distance.clip(-0.75, 0.75), atol=1e-5)
    np.testing.assert_allclose(grids[HARD]["values"], hard, atol=1e-5)
    np.testing.assert_array_equal(grids["material"]["values"], (distance <= 0) * (1 + (hard > 0.5)))
    np.testing.assert_allclose(np.array(grids["color"]["values"])[..., 0], hard, atol=0.003)
    outward = (points - CENTER) / (distance + 2)[..., None] * (distance < 0.75)[..., None]
    np.testing.assert_allclose(grids["gradient"]["values"], outward, atol=1e-4)
    assert grids[HARD]["active"] == np.count_nonzero(hard)


@pytest.mark.viewers
def test_a_large_ball_is_a_band_with_tiles_within():
    run("build", write("geometry: {sphere: {radius: 300}}"), "-o", "a.vdb", "--voxel", 1)
    grids = read([-20, 302, 302], [640, 1, 1])
    ball, fraction = grids["distance"], next(grids[name] for name in grids if "fraction" in name)
    points = np.array(ball["corners"][0]) + [[x, 302, 302] for x in range(-20, 620)]
    distance = np.linalg.norm(points, axis=-1) - 300
    np.testing.assert_allclose(np.ravel(ball["values"]), distance.clip(-3, 3), atol=1e-3)
    assert ball["active"] == pytest.approx(4 / 3 * np.pi * (303**3 - 297**3), rel=0.002)
    assert fraction["active"] == pytest.approx(4 / 3 * np.pi * 300**3, rel=0.001)
    assert 512 * fraction["leaves"] < fraction["active"] / 8


@pytest.mark.viewers
@pytest.mark.parametrize(
    "shape, floor, volume",
    [
        ("sphere: {radius: 10}", 0, 0.5),
        ("function: {expression: 50 * (100 - x^2 - y^2 - z^2), normalize: false}", -12, 1),
    ],
    ids=["cut by its bounds", "steep"],
)
def test_openvdb_finds_a_closed_surface(shape, floor, volume):
    bounds = f"{{min: [-12, -12, {floor}], max: [12, 12, 12]}}"
    write(f"geometry: {{{shape}}}\ngrid: {{bounds: {bounds}}}")
    run("build", "scene.yaml", "-o", "a.vdb", "--voxel", 0.5)
    ball = read([0, 0, 0], [1, 1, 1], "with its surface")["distance"]
    assert enclosed(ball) == pytest.approx(volume * 4000 / 3 * np.pi, rel=0.01)


def test_a_vast_sparse_grid_is_small_and_the_same_on_any_threads():
    balls = "{sphere: {radius: 9}}, {sphere: {center: [5000, 4500, 4200], radius: 9}}"
    write(f"geometry: {{union: [{balls}]}}\ngrid: {{voxel: 1}}")
    for threads in (1, 3):
        run("build", "scene.yaml", "-o", f"{threads}.vdb", "--threads", threads)
    first, second = (Path(name).read_bytes() for name in ("1.vdb", "3.vdb"))
    assert first == second and 20_000 < len(first) < 500_000


def test_what_a_vdb_cannot_be_is_refused():
    assert "shard" in run("build", write(BALL), "-o", "a.vdb", "--shard", "0/2", code=2).stderr
    assert (
        "along an axis"
        in run("build", "scene.yaml", "-o", "a.vdb", "--voxel", "1e-4,1,1", code=2).stderr
    )
    assert files() == ["scene.yaml"]
