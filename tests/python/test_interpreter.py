"""Nothing aborts or hangs the interpreter. Each case has one of its own."""

import subprocess
import sys
import textwrap

import pytest

HEAD = "import os, resource, signal, threading, time\nimport isograde as ig, numpy as np\n"
LIMIT = """
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (400 << 20),) * 2)
"""


def printed(code):
    command = [sys.executable, "-c", HEAD + textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize(
    "call",
    [
        "ig.Scene(geometry=ig.volume(np.broadcast_to(np.float32(0), [9000] * 3), spacing=1))",
        "ig.Scene(geometry=ig.volume(np.broadcast_to(np.float32(0), [380] * 3), spacing=1))",
        "ig.Scene(geometry=ig.spheres(np.broadcast_to(1.0, (3_000_000, 4))))",
        "ig.Scene(geometry=ig.mesh(np.broadcast_to(np.eye(3), (3_000_000, 3, 3))))",
        "ig.Scene(geometry=ig.foam(min=[0, 0, 0], max=[75] * 3, spacing=1, radius=0.1))",
        "ig.Scene(geometry=ig.packing(min=[0, 0, 0], max=[200] * 3, radius=1, fraction=0.4))",
        "ig.Scene(geometry=ig.sphere(1).repeat(count=[150] * 3, step=3)).probe([0, 0, 0])",
        "ig.Scene.parse('geometry: {union: [' + '{sphere: {radius: 1}},' * 10**6 + ']}')",
        "ig.Scene(geometry=ig.sphere(1)).slice(size=8192)",
        "ig.Scene(geometry=ig.sphere(1)).render(size=(8192, 8192))",
        "ig.Scene(geometry=ig.sphere(1)).probe(np.broadcast_to(0.0, (10**9, 3)))",
    ],
)
def test_what_the_memory_cannot_hold_is_refused(call):
    attempt = f"try:\n  with ig.settings(threads=1): {call}\nexcept ig.SceneError as e: print(e)"
    assert "of memory, but only" in printed(LIMIT + attempt)


def test_a_shape_that_doubles_itself_is_refused():
    assert "at most 30,000,000 values" in printed("""
        shape = ig.sphere(1)
        for _ in range(50):
            shape = ig.union(shape, shape)
        try:
            ig.Scene(geometry=shape)
        except ig.SceneError as error:
            print(error)""")


def test_ctrl_c_leaves_a_load_that_cannot_be_cancelled():
    # The reader waits for ever on a pipe that is open and silent.
    said = printed("""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.mkfifo("scene.yaml")
        def interrupt():
            os.open("scene.yaml", os.O_WRONLY)
            os.kill(os.getpid(), signal.SIGINT)
        threading.Thread(target=interrupt).start()
        try:
            ig.Scene.load("scene.yaml")
        except KeyboardInterrupt:
            print("left")""")
    assert said == "left"


def test_a_child_writes_hdf5_while_a_thread_of_its_parent_does():
    codes = printed("""
        scene, stop = ig.Scene(geometry=ig.sphere(1)), threading.Event()
        def busy():
            while not stop.is_set():
                scene.build("busy.h5", resolution=30)
        thread = threading.Thread(target=busy)
        thread.start()
        for index in range(40):
            if not (child := os.fork()):
                signal.alarm(20)
                try:
                    scene.build(f"{index}.h5", resolution=10)
                    os._exit(0)
                except OSError as error:
                    os._exit(3 if "was forked" in str(error) else 4)
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        stop.set()
        thread.join()""").split()
    # On a busy machine, a fork may give up waiting for the other thread.
    assert set(codes) <= {"0", "3"} and "0" in codes
