"""Means over voxels and elements: of thin coats, and of scans that are finer than the mesh."""

import meshio
import numpy as np
import pytest
from support import run, write

COATS = {
    "shell": "[{region: {sphere: {radius: 1.3}, shell: t}, fill: b}]",
    "two surfaces": """[{region: {sphere: {radius: 1.3}}, fill: b},
                        {region: {sphere: {radius: 1.3 - t}}, fill: a}]""",
}


def volumes(mesh):
    corners = mesh.points[mesh.cells[0].data]
    if mesh.cells[0].type == "hexahedron":
        return np.ptp(corners, axis=1).prod(axis=1)
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6


@pytest.mark.parametrize("thickness, within", [(0.0005, 0.03), (0.002, 0.015), (0.03, 0.005)])
@pytest.mark.parametrize("coat", COATS)
def test_a_curved_coat_keeps_its_volume_in_all_and_in_each_voxel(coat, thickness, within):
    write(f"""parameters: {{t: {thickness}}}
materials: {{a: {{}}, b: {{}}}}
geometry: {{box: {{size: 4}}}}
fill: {{base: a, layers: {COATS[coat]}}}""")
    run("mesh", "scene.yaml", "-o", "part.vtu", "--voxel", 0.25)
    mesh = meshio.read("part.vtu")
    found = volumes(mesh) * mesh.cell_data["fraction_b"][0].ravel()
    whole = 4 / 3 * np.pi * (1.3**3 - (1.3 - thickness) ** 3)
    assert found.sum() == pytest.approx(whole, rel=within)

    # Points of equal volume on a spiral through the coat, counted in the voxels.
    steps = np.arange(400_000) + 0.5
    heights, turns = 1 - 2 * steps / len(steps), np.pi * (1 + 5**0.5) * steps
    ways = np.column_stack([np.cos(turns), np.sin(turns)]) * np.sqrt(1 - heights**2)[:, None]
    radii = 1.3 - thickness * (steps * 2**0.5 % 1)
    points = np.column_stack([ways, heights]) * radii[:, None]
    counts = np.histogramdd(points, bins=16, range=[(-2, 2)] * 3)[0]
    index = ((mesh.points[mesh.cells[0].data].mean(axis=1) + 2) // 0.25).astype(int)
    expected = whole * counts[tuple(index.T)] / len(steps)
    assert np.abs(found - expected).sum() < 0.2 * whole


@pytest.mark.parametrize("flags", ["--voxel 4", "--voxel 20", "--element tet --voxel 7"])
@pytest.mark.parametrize("through", ["property", "fill"])
def test_an_element_takes_the_mean_of_the_scan_within_it(through, flags):
    """Three plates, each one sample thick, hold half of the mass."""
    samples = np.full([41] * 3, 100, "<f4")
    samples[:, :, [3, 19, 36]] = 1500
    head = "NRRD0004\ntype: float\ndimension: 3\nsizes: 41 41 41\nspacings: 0.5 0.5 0.5\n"
    with open("scan.nrrd", "wb") as file:
        file.write(f"{head}endian: little\nencoding: raw\n\n".encode() + samples.tobytes())
    materials = "materials: {bone: {properties: {density: rho}}}"
    if through == "fill":
        materials = """materials: {a: {properties: {density: 0}}, b: {properties: {density: 2000}}}
fill: {gradient: {from: a, to: b, by: rho, range: [0, 2000]}}"""
    write(f"""attributes: {{rho: {{file: scan.nrrd}}}}\n{materials}
geometry: {{box: {{min: [0, 0, 0], max: [20, 20, 20]}}}}""")
    run("mesh", "scene.yaml", "-o", "part.vtu", *flags.split())
    mesh = meshio.read("part.vtu")
    mass = volumes(mesh) @ mesh.cell_data["density"][0].ravel()
    # A voxel at the surface takes its fractions from 64 slices, which is few for 40 samples.
    within = 0.02 if (through, flags) == ("fill", "--voxel 20") else 0.01
    assert mass == pytest.approx(400 * (20 * 100 + 3 * 0.5 * 1400), rel=within)
