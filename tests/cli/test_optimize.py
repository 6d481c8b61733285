"""`optimize`, on problems whose optimum is known, and with commands that misbehave."""

import csv
import json
import signal
import subprocess
from pathlib import Path

import pytest
import yaml
from PIL import Image
from support import ROOT, files, run, wait_for, write

BOX = """\
# A box.
parameters:
  a: {value: 1, min: 0.5, max: 5}  # its length
  b: {value: 1, min: 0.5, max: 5}
  twice: 2 * a
materials: {steel: {properties: {density: 8}}}
geometry: {box: {size: [a, b, 1]}}
"""
# Notes its trial, and sets $a and $b.
READ = r"""
a=$(sed -n 's/.* a: {value: \([^,]*\),.*/\1/p' "$ISOGRADE_SCENE")
b=$(sed -n 's/.* b: {value: \([^,]*\),.*/\1/p' "$ISOGRADE_SCENE")
echo "$a $b" >>"$ISOGRADE_HOME/calls"
"""
BOWL = 'awk "BEGIN { print \\"noise\\"; print \\"f =\\", ($a - 3)^2 + ($b - 2)^2 }"'


def optimize(*flags, **options):
    return run("optimize", write(BOX), "-o", "best.yaml", *flags, **options)


def best(path="best.yaml"):
    parameters = yaml.safe_load(Path(path).read_text())["parameters"].values()
    return [own["value"] for own in parameters if isinstance(own, dict)]


def trials(path="best.trials.csv"):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def calls():
    return Path("calls").read_text().splitlines()


def test_it_meets_a_constraint_on_a_built_in_measure_and_keeps_the_comments():
    done = optimize("--minimize", "twice + 8 * b", "--subject-to", "mass >= 32")
    a, b = best()
    assert (a, b) == pytest.approx((4, 1), rel=0.03) and 2 * a + 8 * b == pytest.approx(16, 1e-3)
    lines = zip(Path("best.yaml").read_text().splitlines(), BOX.splitlines(), strict=True)
    assert [new.split(",")[1:] for new, old in lines if new != old] == [
        [" min: 0.5", " max: 5}  # its length"],
        [" min: 0.5", " max: 5}"],
    ]
    assert "is met" in done.stdout and Image.open("best.trials.png").width > 800


def test_failures_and_timeouts_are_reported_and_do_not_end_the_run():
    faults = """
case $(wc -l <"$ISOGRADE_HOME/calls") in
  1) echo '=no licence' >&2; exit 3 ;;
  3) sleep 600 & echo $! >"$ISOGRADE_HOME/child"; wait ;;
  5) echo 'f = nan'; exit ;;
  7) exit ;;
esac
[ "$(ls | wc -l)" = 3 ] && touch left-behind &&
"""
    said = optimize("--minimize", "f", "--run", READ + faults + BOWL, "--timeout", 3).stderr
    assert best() == pytest.approx([3, 2], abs=0.01)
    assert [row["trial"] for row in trials() if row["status"] == "failed"] == ["1", "3", "5", "7"]
    assert all(words in said for words in ("no licence", "timed out", "NaN", "printed no `f`"))
    state = Path(f"/proc/{Path('child').read_text().strip()}/stat")
    assert not state.exists() or state.read_text().split()[2] == "Z"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_resumes_and_repeats_no_trial(stop):
    pause = 'while [ -e "$ISOGRADE_HOME/hold" ] && [ "${PWD##*/}" = 0006 ]; do sleep 0.02; done\n'
    flags = ["--minimize", "f", "--subject-to", "a <= 2.5", "--run", READ + pause + BOWL]
    run("optimize", write(BOX), "-o", "whole.yaml", *flags)
    whole = calls()
    Path("calls").write_text("")
    Path("hold").touch()
    with subprocess.Popen(
        ["isograde", "optimize", "scene.yaml", "-o", "best.yaml", *flags]
    ) as first:
        wait_for(lambda: len(calls()) == 6)
        first.send_signal(stop)
    assert first.returncode == (-stop if stop == signal.SIGKILL else 130)
    Path("hold").unlink()
    assert len(trials()) == 5 and Path("best.yaml").exists() == (stop != signal.SIGKILL)
    with open("best.trials.csv", "a") as log:
        log.write("6,ok,0.1")
    assert "5 trials came from the log" in optimize(*flags).stdout
    assert calls() == whole[:6] + whole[5:] and best() == best("whole.yaml")
    assert best() == pytest.approx([2.5, 2], abs=0.01)


def test_a_larger_budget_goes_on_and_another_problem_starts_afresh():
    flags = ["--run", READ + BOWL, "--evaluations"]
    assert "ran out" in optimize("--minimize", "f", *flags, 4).stderr
    optimize("--minimize", "f", *flags, 9)
    assert len(calls()) == len(set(calls())) == 9
    assert "kept as best.trials.1.csv" in optimize("--maximize", "f", *flags, 3).stderr
    assert (len(trials()), len(trials("best.trials.1.csv"))) == (3, 9)


def test_it_says_plainly_if_no_trial_met_the_constraints():
    said = optimize("--minimize", "a", "--subject-to", "a * b >= 26", code=1).stderr
    assert "error: no trial met the constraints" in said and "has 25 against 26" in said
    assert "best.yaml" not in files()


def test_it_gives_up_on_a_command_that_never_works():
    assert "no trial of 13" in optimize("--minimize", "f", "--run", "./missing", code=1).stderr


def test_what_the_command_prints_wins_over_a_built_in_measure():
    optimize("--minimize", "mass", "--run", READ + BOWL.replace("f =", "mass ="))
    assert best() == pytest.approx([3, 2], abs=0.01)


def test_files_and_included_parameters_reach_the_trials_and_the_output():
    Path("in").mkdir()
    write("x,y\n0,1\n1,3\n", "in/a, b.csv")
    write("parameters: {r: {value: 0.1, min: 0, max: 1}}", "in/more.yaml")
    table = "    by: r\n    table:\n      file: a, b.csv # data\n      x: x\n      y: y\n"
    geometry = "geometry: {sphere: {radius: 1}}\n"
    write(f"# Top.\ninclude: [more.yaml]\nattributes:\n  t:\n{table}{geometry}", "in/a.yaml")
    probe = "isograde probe $ISOGRADE_SCENE --at 0,0,0 --fields t | sed 's/.*,/t = /'"
    run("optimize", "in/a.yaml", "-o", "best.yaml", "--minimize", "(t - 2.5)^2", "--run", probe)
    found = run("probe", "best.yaml", "--at", "0,0,0", "--fields", "t").stdout.split(",")[-1]
    assert float(found) == pytest.approx(2.5, abs=0.01)


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--minimize", "volum"], "did you mean `volume`"),
        (["--minimize", "a +"], "--minimize:1:4"),
        (["--minimize", "a", "--subject-to", "a == 1"], "needs one `<=` or `>=`"),
        (["--minimize", "a", "--evaluations", "0"], "--evaluations"),
        (["--minimize", "a", "--plot", "a.gif"], "must end in .png"),
        (["--minimize", "a", "--log", "mine.csv"], "no log of trials"),
    ],
)
def test_bad_input_is_refused_before_any_trial(flags, words):
    write("my,data\n", "mine.csv")
    assert words in optimize(*flags, code=2).stderr
    assert files() == ["mine.csv", "scene.yaml"] and Path("mine.csv").read_text() == "my,data\n"


def test_the_tube_example_evens_out_the_hoop_stress():
    subprocess.run([ROOT / "examples/tube/run.sh"], check=True)
    stresses = [float(row["max_principal"]) for row in trials("graded-tube.trials.csv")]
    assert stresses[0] == pytest.approx(5 / 3, rel=0.005)
    assert 1 <= min(stresses) <= 1.03 and len(stresses) <= 100
    # The closed form for an even stress.
    assert best("graded-tube.yaml")[-1] == pytest.approx(2.39779, rel=0.03)


def test_the_lattice_example_is_just_stiff_enough():
    coarse = ["--resolution", "16"]
    script = ROOT / "examples/lightest-lattice/run.sh"
    subprocess.run([script, *coarse, "--evaluations", "25"], check=True)
    found = json.loads(run("homogenize", "lightest.yaml", "--json", *coarse).stdout)["constants"]
    assert 8000 <= found["youngs_modulus_min"] < 8200
