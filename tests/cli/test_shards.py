"""Grids built in parts, by hand and under Open MPI."""

import os
import signal
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import BALL, SCENES, assert_ball, files, read_image, run, wait_for, write


def read(path, cells=False):
    if Path(path).suffix != ".h5":
        return read_image(path, cells)[1]
    with h5py.File(path) as file:
        return {name: file[name][...] for name in file}


def assert_same_bits(first, second):
    first, second = read(first), read(second)
    assert first.keys() == second.keys()
    for name, values in first.items():
        assert values.tobytes() == second[name].tobytes(), name


@pytest.mark.parametrize("centering", ["point", "cell"])
@pytest.mark.parametrize(
    "part, whole",
    [
        ("a.h5", "a.h5"),
        ("a.h5", "else/where.h5"),
        ("a.h5", "b.h5 --plain"),
        ("a.h5", "b.vti"),
        ("a.vti", "else/where.pvti"),
        ("a.vti", "b.vti"),
    ],
)
def test_merged_parts_open_as_one_grid(part, whole, centering):
    fields = "distance,fractions,material,gradient,color"
    for index in range(3):
        flags = ["--shard", f"{index}/3", "--centering", centering, "--fields", fields]
        run("build", write(BALL), "-o", part, *flags)
    run("merge", part, "-o", *whole.split())
    assert_ball(read(whole.split()[0], cells=centering == "cell"))


EXACT = """
operators: {family: exact}
geometry:
  difference:
    - union: [{box: {size: [4, 3, 2]}}, {torus: {major_radius: 1.8, minor_radius: 0.6}}]
    - {cylinder: {radius: 0.7, height: 9}, rotate: [20, 35, 0]}
    - {sphere: {center: [2, 1.5, 1], radius: 1.1}}
grid: {resolution: 45}
"""


@pytest.mark.parametrize("name", ["plate-2d", "cad-mesh", "lattice", "cutter", "exact"])
def test_shards_and_threads_change_no_bit(name):
    scene = write(EXACT) if name == "exact" else SCENES / f"{name}.yaml"
    run("build", scene, "-o", "single.h5", "--threads", 1)
    for index in range(7):
        run("build", scene, "-o", "a.h5", "-o", "a.vti", "--shard", f"{index}/7", "--threads", 3)
    for merged in ("a.h5", "a.pvti"):
        run("merge", "-o", merged)
        assert_same_bits(merged, "single.h5")


def test_merge_refuses_missing_and_foreign_parts():
    run("build", write(BALL), "-o", "a.h5", "--shard", "0/3")
    run("build", "scene.yaml", "-o", "a.h5", "--shard", "2/3")
    assert "missing: 1" in run("merge", "-o", "a.h5", code=2).stderr
    run("build", "scene.yaml", "-o", "a.h5", "--shard", "1/3", "--set", "r=1")
    assert "parameters" in run("merge", "-o", "a.h5", code=2).stderr
    run("build", write(BALL.replace("[9, 13]", "[8, 13]")), "-o", "a.h5", "--shard", "1/3")
    assert "different scenes" in run("merge", "-o", "a.h5", code=2).stderr
    assert not Path("a.h5").exists()


@pytest.mark.parametrize(
    "variables, name",
    [
        ("SLURM_ARRAY_TASK_ID=3 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_COUNT=4", "2-of-4"),
        ("SLURM_PROCID=1 SLURM_NTASKS=5", "1-of-5"),
        ("PMI_RANK=2 PMI_SIZE=3 SLURM_PROCID=0 SLURM_NTASKS=9", "2-of-3"),
        ("SLURM_ARRAY_TASK_ID=1 SLURM_ARRAY_TASK_COUNT=2 PMI_RANK=1 PMI_SIZE=3", "4-of-6"),
    ],
)
def test_auto_takes_its_place_from_the_scheduler(variables, name):
    environment = os.environ | dict(pair.split("=") for pair in variables.split())
    run("build", write(BALL), "-o", "a.h5", "--shard", "auto", env=environment)
    assert files() == [f"a.part-{name}.h5", "scene.yaml"]


def test_under_mpirun_a_killed_rank_is_made_good_by_a_rerun():
    build = f"isograde build '{SCENES / 'gyroid.yaml'}' --resolution 260 -o"
    mpirun = ["mpirun", "--oversubscribe", "-n", "3"]
    mpirun += ["--allow-run-as-root"] if os.geteuid() == 0 else []
    # The shell outlives its rank, so that mpirun lets the others finish.
    rank = f"{build} a.h5 --shard auto & echo $! > pid$OMPI_COMM_WORLD_RANK; wait; true"
    with subprocess.Popen([*mpirun, "sh", "-c", rank], stdout=subprocess.DEVNULL):
        wait_for(Path(".a.part-1-of-3.h5.partial/a.part-1-of-3.h5").exists)
        os.kill(int(wait_for(Path("pid1").read_text)), signal.SIGKILL)
    assert "missing: 1" in run("merge", "-o", "a.h5", code=2).stderr

    again = subprocess.check_output([*mpirun, "sh", "-c", f"{build} a.h5 --shard auto"], text=True)
    assert again.count("skipped") == 2 and again.count("wrote") == 1
    run("merge", "-o", "a.h5")
    subprocess.run(f"{build} single.h5", shell=True, check=True)
    assert_same_bits("a.h5", "single.h5")
    assert not any(name.startswith(".") for name in files())
    assert np.ptp(read("a.h5")["distance"]) > 1


@pytest.mark.parametrize("encoding", ["raw", "base64"])
def test_a_part_that_was_cut_short_is_made_again(encoding):
    words = ["build", write(BALL), "-o", "a.vti", "--shard", "1/3", "--encoding", encoding]
    run(*words)
    part = Path("a.part-1-of-3.vti")
    whole = part.read_bytes()
    part.write_bytes(whole[:-200])
    run(*words)
    assert part.read_bytes() == whole


def test_a_batch_script_without_srun_does_not_write_one_part_in_silence():
    slurm = {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "8", "SLURM_PROCID": "0"}
    words = ["isograde", "build", write(BALL), "-o", "a.h5", "--shard", "auto"]
    done = subprocess.run(words, env=os.environ | slurm, capture_output=True, text=True)
    assert "srun" in done.stderr and not list(Path().glob("a.part-0-of-8*"))


@pytest.mark.parametrize("name", ["coated", "gyroid", "lattice", "cad-mesh", "bone", "ellipsoids"])
def test_every_instruction_set_gives_the_same_bits(name):
    words = ["build", SCENES / f"{name}.yaml", "--resolution", 30]
    for limit in ("avx512", "avx2", "sse2"):
        flags = ["--fields", "distance,fractions,gradient,occupancy", "-o", f"{limit}.vti"]
        run(*words, *flags, env=os.environ | {"ISOGRADE_SIMD": limit})
        assert_same_bits("avx512.vti", f"{limit}.vti")
