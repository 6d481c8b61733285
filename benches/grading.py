"""The stiffest cantilever of two materials, beside pyMOTO."""

import csv
import json
import time
from pathlib import Path

import numpy as np
from harness import isograde, peak_mebibytes, table

SIDES, SHARE, SOFT, STEPS = (60, 20, 20), 0.4, 0.1, 50
SCENE = f"""
attributes:
  s: {{free: {{min: 0, max: 1, start: {SHARE}, smooth: 2}}}}
materials:
  stiff: {{properties: {{youngs_modulus: 1, poisson_ratio: 0.3}}}}
  soft: {{properties: {{youngs_modulus: {SOFT}, poisson_ratio: 0.3}}}}
geometry: {{box: {{min: [0, 0, 0], max: {list(SIDES)}}}}}
fill: {{mix: {{stiff: s, soft: 1 - s}}}}
cases:
  bent: {{supports: [{{at: xmin, hold: xyz}}], loads: [{{at: xmax, force: [0, 0, -1]}}]}}
"""
# The size that gives 100,000 quadratic tetrahedra, and about as many of pyMOTO's bricks.
SIZE, BRICKS = 1.42, (96, 32, 32)
PEER_STEPS = 8


def peer() -> tuple[int, float, float]:
    """pyMOTO's unknowns, its seconds for a step once it is set up, and its last compliance.

    It has its geometric multigrid on three levels, and its optimality criteria.
    """
    import pymoto as pym

    side = SIDES[0] / BRICKS[0]
    domain = pym.VoxelDomain(*BRICKS, side, side, side)
    held = (3 * domain.nodes[0].reshape(-1, 1) + np.arange(3)).ravel()
    forces = np.zeros(3 * domain.nnodes)
    forces[3 * domain.nodes[-1].ravel() + 2] = -1 / domain.nodes[-1].size
    levels = [pym.solvers.GeometricMultigrid(domain)]
    while len(levels) < 3:
        levels.append(pym.solvers.GeometricMultigrid(levels[-1].sub_domain))
        levels[-2].inner_level = levels[-1]
    solver = pym.solvers.CG(preconditioner=levels[0], tol=1e-5)
    shares = pym.Signal("s", np.full(domain.nel, SHARE))
    with pym.Network() as network:
        smooth = pym.FilterConv(domain, radius=2 / side)(shares)
        moduli = pym.MathExpression(f"{SOFT} + {1 - SOFT} * inp0")(smooth)
        stiffness = pym.AssembleStiffness(domain, bc=held)(moduli)
        moved = pym.LinSolve(symmetric=True, positive_definite=True, solver=solver)(
            stiffness, forces
        )
        compliance = pym.EinSum("i,i->")(moved, forces)
    began = time.perf_counter()
    pym.minimize_oc(shares, compliance, network, maxit=PEER_STEPS, tolx=0, tolf=0, verbosity=0)
    # Its first step reuses the solve that made the network.
    return len(forces), (time.perf_counter() - began) / (PEER_STEPS - 1), float(compliance.state)


def cantilever(folder: Path) -> None:
    """Our whole command includes the meshing, and the fresh solve of the written scene."""
    scene, best = folder / "beam.yaml", folder / "best.yaml"
    scene.write_text(SCENE)
    limit = f"volume_stiff <= {SHARE * np.prod(SIDES)}"
    goal = ["--minimize", "compliance", "--subject-to", limit, "--evaluations", STEPS]
    began = time.perf_counter()
    peak = peak_mebibytes(folder, "optimize", scene, "-o", best, *goal, "--size", SIZE)
    whole = time.perf_counter() - began
    with best.with_suffix(".trials.csv").open() as log:
        trials = list(csv.DictReader(log))
    step = float(np.mean([float(trial["seconds"]) for trial in trials[:-1]]))
    first = isograde("solve", scene, "--size", SIZE, "--refinements", 0, "--json")
    unknowns = json.loads(first)["cases"]["bent"]["unknowns"]
    last = float(trials[-1]["seconds"])
    columns = ["trials", "seconds", "of those, in the last trial", "MiB"]
    table("A cantilever of 100,000 elements", columns, [[len(trials), whole, last, peak]])

    ours = (unknowns, step, float(trials[PEER_STEPS]["objective"]))
    rows = [
        [name, count, each, 1e6 * each / count, compliance]
        for name, (count, each, compliance) in {"isograde": ours, "pyMOTO": peer()}.items()
    ]
    columns = ["program", "unknowns", "seconds for a step", "µs for each unknown"]
    table("Beside pyMOTO", [*columns, f"compliance after {PEER_STEPS} steps"], rows)
