"""Writes a synthetic CT scan of the top of a thigh bone, to the .nrrd that is named."""

import gzip
import sys
from pathlib import Path

import numpy as np

SPACING, FIRST, COUNTS = 1.5, np.array([-24, -24, 0]), (54, 33, 62)
# Each part of the bone: two ends and a radius, in mm.
SHAFT, NECK, HEAD, TROCHANTER = (
    ([0, 0, -20], [0, 0, 48], 14),
    ([0, 0, 48], [30, 0, 68], 12),
    ([33, 0, 69], [34, 0, 70], 19),
    ([-3, 0, 48], [-7, 0, 64], 13),
)
# In Hounsfield units.
TISSUE, SPONGY, CORTEX = 20, 330, 1600

points = FIRST + SPACING * np.indices(COUNTS[::-1]).transpose(1, 2, 3, 0)[..., ::-1]


def depth_in(start: list[int], end: list[int], radius: float) -> np.ndarray:
    way, arms = np.subtract(end, start), points - start
    shares = np.clip(arms @ way / (way @ way), 0, 1)
    return radius - np.linalg.norm(arms - shares[..., None] * way, axis=-1)


def step(past: np.ndarray) -> np.ndarray:
    """A scanner blurs each edge over about a voxel."""
    return 0.5 + 0.5 * np.tanh(past / SPACING)


# A smooth maximum fills in the joins.
depth = 2 * np.log(sum(np.exp(depth_in(*part) / 2) for part in (SHAFT, NECK, HEAD, TROCHANTER)))
cortex = np.interp(points[..., 2], [20, 65], [5, 1])
units = TISSUE + (CORTEX - TISSUE) * step(depth - 2) - (CORTEX - SPONGY) * step(depth - 2 - cortex)

header = f"""NRRD0004
type: int16
dimension: 3
space dimension: 3
sizes: {" ".join(map(str, COUNTS))}
space directions: ({SPACING},0,0) (0,{SPACING},0) (0,0,{SPACING})
space origin: ({",".join(map(str, FIRST))})
endian: little
encoding: gzip

"""
samples = (10 * np.round(units / 10)).astype("<i2").tobytes()
Path(sys.argv[1]).write_bytes(header.encode() + gzip.compress(samples, mtime=0))
