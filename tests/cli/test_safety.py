"""Exit codes, and what is left on disk when a run goes wrong."""

import resource
import signal
import subprocess
from pathlib import Path

import pytest
from support import BALL, SCENES, files, run, wait_for, write

OUTPUTS = ["a.h5", "a.vti", "a.vtk", "a.xdmf"]
TO_OUTPUTS = ["-o", "a.vti", "-o", "a.h5", "-o", "a.vtk"]


def write_earlier_outputs():
    for name in OUTPUTS:
        write("earlier", name)


def assert_earlier_outputs_are_whole():
    assert [Path(name).read_text() for name in OUTPUTS] == ["earlier"] * len(OUTPUTS)


def test_an_error_shows_the_file_the_line_and_the_near_name():
    done = run("build", write("units: mm\ngeometry: {sphere: {radus: 1}}\n"), code=2)
    assert "scene.yaml:2:21" in done.stderr and "did you mean `radius`?" in done.stderr
    assert "2 | geometry: {sphere: {radus: 1}}" in done.stderr
    assert files() == ["scene.yaml"]


@pytest.mark.parametrize(
    "words, cause",
    [
        ("build scene.yaml -o a.xyz", "no extension of a grid format"),
        ("build scene.yaml --set radius=1", "unknown parameter `radius`"),
        ("build scene.yaml --set r=nan", "not a finite number"),
        ("build scene.yaml --voxel 0", "not positive"),
        ("build scene.yaml --voxel 1e-9", "too large"),
        ("build scene.yaml --voxel 2e-4 -o a.vti -o a.h5", "free"),
        ("build scene.yaml --fields distanse", "did you mean `distance`?"),
        ("build scene.yaml --shard 3/3", "less than N"),
        ("build missing.yaml", "cannot read missing.yaml"),
        ("mesh scene.yaml -o a.inp --voxel 0.004", "more than"),
        ("slice scene.yaml -o a.png --plane x*y=1", "write a plane"),
        ("probe scene.yaml --at 1,2,3 -o a.png", "needs `--line`"),
        ("init scene.yaml", "already exists"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(words, cause):
    write(BALL)
    assert cause in run(*words.split(), code=2).stderr
    assert files() == ["scene.yaml"]


def test_a_flag_without_effect_is_warned_of():
    done = run("build", write(BALL), "-o", "a.vtk", "--encoding", "raw", "--compression", "none")
    assert "`--encoding` has no effect" in done.stderr
    assert "`--compression` has no effect" in done.stderr


def test_an_input_is_never_overwritten():
    run("mesh", write(BALL), "-o", "ball.stl")
    before = Path("ball.stl").read_bytes()
    Path("link.stl").symlink_to("ball.stl")
    for name in ("ball.stl", "link.stl"):
        done = run("mesh", write("geometry: {mesh: {file: ball.stl}}"), "-o", name, code=2)
        assert "is an input" in done.stderr
    assert Path("ball.stl").read_bytes() == before


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_earlier_outputs_whole(sent):
    write_earlier_outputs()
    words = ["isograde", "build", SCENES / "gyroid.yaml", "--resolution", "600", *TO_OUTPUTS]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        wait_for(Path(".a.vtk.partial/a.vtk").exists)
        process.send_signal(sent)
    assert process.returncode != 0
    assert_earlier_outputs_are_whole()
    if sent == signal.SIGKILL:
        run("build", SCENES / "starter.yaml", *TO_OUTPUTS)
    assert files() == OUTPUTS


@pytest.mark.parametrize("output", ["a.vti", "a.h5", "a.vtk"])
def test_a_failed_write_exits_1_and_leaves_earlier_outputs_whole(output):
    write_earlier_outputs()

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = run("build", SCENES / "pins.yaml", "-o", output, code=1, preexec_fn=fill_disk)
    assert f"cannot write {output}: File too large" in done.stderr
    assert_earlier_outputs_are_whole()
    assert files() == OUTPUTS


def test_a_reader_that_stops_early_is_no_failure():
    command = f"set -o pipefail; isograde probe {write(BALL)} --line 0,0 9,9 --samples 99999 | true"
    assert subprocess.run(["bash", "-c", command]).returncode == 0


def test_under_nohup_a_hang_up_does_not_stop_a_build():
    words = ["nohup", "isograde", "build", write(BALL), "--resolution", "300", "-o", "a.h5"]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    wait_for(lambda: list(Path().glob(".a.h5.partial")))
    process.send_signal(signal.SIGHUP)
    assert process.wait() == 0 and Path("a.h5").exists()


def test_an_output_that_is_a_link_is_written_where_it_leads():
    Path("scratch").mkdir()
    Path("a.vti").symlink_to("scratch/a.vti")
    run("build", write(BALL), "-o", "a.vti")
    assert Path("a.vti").is_symlink() and Path("scratch/a.vti").stat().st_size > 1000


@pytest.mark.parametrize("flags", ["--resolution 400", "--element tet --resolution 170"])
def test_a_mesh_that_cannot_fit_in_memory_is_refused(flags):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))

    write("geometry: {box: {size: 1}}")
    done = run("mesh", "scene.yaml", "-o", "a.vtu", *flags.split(), code=2, preexec_fn=limit)
    assert "of memory" in done.stderr and files() == ["scene.yaml"]


@pytest.mark.parametrize(
    "command", ["build", "slice", "render", "probe --line 0,0,0 1,0,0", "homogenize"]
)
@pytest.mark.parametrize("output", ["taken/a.png", "a" * 300 + ".png"], ids=["folder", "name"])
def test_an_output_that_cannot_be_written_is_refused_before_the_work(command, output):
    # The work would fail with an error of its own.
    write("", "taken")
    write(
        "materials: {a: {properties: {conductivity: 1}}, b: {properties: {conductivity: 2}}}\n"
        "geometry: {box: {size: 2}}\n"
        "fill: {gradient: {from: a, to: b, by: sqrt(x - 5), range: [0, 1]}}"
    )
    name, *words = command.split()
    assert "sqrt" in run(name, "scene.yaml", *words, "-o", "a.png", code=2).stderr
    assert "cannot write" in run(name, "scene.yaml", *words, "-o", output, code=1).stderr
    assert files() == ["scene.yaml", "taken"]


def test_a_report_that_cannot_be_printed_is_a_failure():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            ["isograde", "check", write(BALL)], stdout=full, stderr=subprocess.PIPE
        )
    assert done.returncode == 1 and b"cannot write to standard output" in done.stderr
