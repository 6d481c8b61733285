"""Benchmarks of sampling grids and writing them."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import h5py
import igl
import numpy as np
from harness import ROOT, isograde, peak_mebibytes, peer, plain_write, sampling, seconds, table
from models import MODELS, bracket, foam, save
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLImageDataWriter

Row = list[object]
FIELDS = ("distance", "fractions")


def best(scene: Path, threads: int = 2) -> dict[str, float]:
    runs = [sampling(scene, *FIELDS, threads=threads) for _ in range(3)]
    return {key: min(run[key] for run in runs) for key in runs[0]}


def sample(folder: Path) -> None:
    def row(name: str) -> Row:
        plain = save(folder / "minmax.yaml", MODELS[name](), "minmax")
        smooth = save(folder / "sardf.yaml", MODELS[name]())
        fidget = min(peer("sample", plain.with_suffix(".json")) for _ in range(3))
        times = best(smooth)
        ours, others = times["sample"], [times["fill"], best(plain)["sample"]]
        one_thread = best(smooth, threads=1)["sample"]
        return [
            name,
            ours,
            fidget,
            fidget / ours,
            *(ours / other for other in others),
            one_thread / ours,
        ]

    columns = ["scene", "isograde (s)", "Fidget (s)", "times as fast", "÷ filling", "÷ min/max"]
    table("Sampling into memory", [*columns, "2 threads ÷ 1"], map(row, MODELS))


def scale(folder: Path) -> None:
    def rows() -> Iterator[Row]:
        usual = best(save(folder / "a.yaml", foam()))["sample"]
        yield [
            "20,000 pores ÷ 2,000",
            best(save(folder / "a.yaml", foam(20_000)))["sample"] / usual,
        ]
        fine = save(folder / "a.yaml", foam(), voxel=0.25 / 10 ** (1 / 3))
        yield ["10 times the voxels ÷ 256³", sampling(fine, *FIELDS)["sample"] / usual]
        many = save(folder / "a.yaml", foam(100_000), voxel=16)
        yield ["loading 100,000 shapes (s)", best(many)["load"]]
        angles = np.linspace(0, 2 * math.pi, 20_748, endpoint=False)
        outline = np.stack([np.cos(angles), np.sin(angles)]) * (10 + np.sin(61 * angles))
        np.savetxt(folder / "outline.csv", outline.T, delimiter=",")
        for smooth in ("false", "true"):
            scene, output = folder / "a.yaml", folder / "a.vti"
            scene.write_text(f"geometry: {{polygon: {{file: outline.csv, smooth: {smooth}}}}}")
            build = partial(isograde, "build", scene, "--resolution", "90,90", "-o", output)
            yield [f"20,748 edges on 90², `smooth: {smooth}` (s)", seconds(build, made=[output])]
        for name in ("pins", "lattice", "gyroid", "cad-mesh"):
            times = best(ROOT / f"scenes/{name}.yaml")
            yield [
                f"`scenes/{name}.yaml` (million voxels/s)",
                times["voxels"] / times["sample"] / 1e6,
            ]

    table("Scaling", ["case", "result"], rows())


def write_with_vtk(source: Path, target: Path) -> float:
    reader, writer = vtkXMLImageDataReader(), vtkXMLImageDataWriter()
    reader.SetFileName(str(source))
    reader.Update()
    writer.SetInputData(reader.GetOutput())
    writer.SetDataModeToBinary()
    writer.SetFileName(str(target))
    return seconds(writer.Write, 1)


def write_with_h5py(source: Path, target: Path) -> float:
    with h5py.File(source) as file:
        arrays = {name: file[name][...] for name in file}

    def write() -> None:
        with h5py.File(target, "w") as file:
            for name, values in arrays.items():
                file.create_dataset(name, data=values, compression="gzip", shuffle=True)

    return seconds(write, 1)


def write(folder: Path) -> None:
    def row(name: str, extension: str) -> Row:
        scene = save(folder / "a.yaml", MODELS[name]())
        ours, theirs = (folder / f"{stem}.{extension}" for stem in ("ours", "theirs"))
        build = partial(isograde, "build", scene, "-o", ours)
        plain = seconds(partial(build, "--compression", "none"), 5, [ours])
        limit = sampling(scene)["sample"] + plain_write(folder, ours.stat().st_size)
        packed = seconds(build, made=[ours])
        other = (write_with_vtk if extension == "vti" else write_with_h5py)(ours, theirs)
        sizes = ours.stat().st_size / theirs.stat().st_size
        return [name, f".{extension}", plain, plain / limit, packed, other / packed, sizes]

    columns = ["scene", "file", "uncompressed (s)", "÷ (sampling + plain write)", "zlib (s)"]
    rows = (row(name, extension) for name in MODELS for extension in ("vti", "h5"))
    table("Whole builds", [*columns, "times as fast as VTK or h5py", "size ÷ theirs"], rows)


def memory(folder: Path) -> None:
    def row(counts: str) -> Row:
        scene, peaks = save(folder / "a.yaml", bracket()), []
        for output in (folder / f"big.{extension}" for extension in ("h5", "vtkhdf", "vti")):
            peaks.append(
                round(peak_mebibytes(folder, "build", scene, "--resolution", counts, "-o", output))
            )
            output.unlink()
        return [counts.replace(",", " × "), *peaks]

    grids = ["512,512,512", "1024,1024,1024", "12000,12000,2", "16,16,1000000", "70000000,2,2"]
    table("Peak memory (MiB)", ["grid", ".h5", ".vtkhdf", ".vti"], map(row, grids))


def mesh_distance(folder: Path, mesh: Path) -> None:
    scene, output = folder / "a.yaml", folder / "a.h5"
    scene.write_text(
        f"geometry: {{mesh: {{file: '{mesh}'}}}}\ngrid: {{resolution: [256, 256, 256]}}"
    )
    flags = ["--fields", "distance", "--compression", "none", "-o", output]
    ours = seconds(partial(isograde, "build", scene, *flags), 1, [output])
    with h5py.File(output) as file:
        found, origin, spacing = file["distance"][...], file.attrs["origin"], file.attrs["spacing"]
    points = origin + (np.indices(found.shape).reshape(3, -1).T[:, ::-1] + 0.5) * spacing
    vertices, faces = igl.read_triangle_mesh(str(mesh))
    kind, answers = igl.SIGNED_DISTANCE_TYPE_PSEUDONORMAL, []
    theirs = seconds(lambda: answers.append(igl.signed_distance(points, vertices, faces, kind)), 1)
    worst = np.abs(found.ravel() + answers[0][0]).max() / np.linalg.norm(np.ptp(vertices, axis=0))
    columns = ["mesh", "isograde (s)", "libigl (s)", "times as fast", "worst difference ÷ diagonal"]
    table("Distance to a mesh at 256³", columns, [[mesh.name, ours, theirs, theirs / ours, worst]])
