"""How a plate's mass and its share of ceramic change with its bore. It writes sweep.png."""

import matplotlib
import numpy as np

import isograde as ig

matplotlib.use("Agg")
import matplotlib.pyplot as plt  # noqa: E402

scene = ig.Scene(
    parameters={"bore": 8},
    materials={
        "steel": {"properties": {"density": 7.85e-3}},
        "zirconia": {"properties": {"density": 6.05e-3}},
    },
    shapes={"hole": ig.cylinder(radius="bore")},
    geometry=ig.box(size=[60, 40, 10]) - "hole",
    fill={
        "gradient": {"from": "zirconia", "to": "steel", "by": "-distance(hole)", "range": [1, 5]}
    },
)

bores = np.linspace(2, 14, 7)
reports = [scene.with_parameters(bore=bore).check() for bore in bores]
masses = [report["mass"] for report in reports]
shares = [100 * report["materials"]["zirconia"]["volume"] / report["volume"] for report in reports]
for bore, mass, share in zip(bores, masses, shares, strict=True):
    print(f"bore {bore:4.1f} mm   mass {mass:6.2f} g   zirconia {share:5.2f} %")

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
left.plot(bores, masses, "o-")
left.set(xlabel="bore radius (mm)", ylabel="mass (g)")
right.plot(bores, shares, "o-", color="tab:orange")
right.set(xlabel="bore radius (mm)", ylabel="zirconia (% of the volume)")
figure.savefig("sweep.png", dpi=120)
