"""Draw shortlist.png: a shortlist from made-up designs of a hollow cantilever beam."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from cdwu._tools.cli import main

N, LENGTH = 400, 1.5
MATERIALS = pd.DataFrame(
    {"density": [7850, 2700, 4500], "modulus": [200e9, 69e9, 114e9], "price": [2, 7, 14]},
    index=["steel", "aluminium", "titanium"],
)

random = np.random.default_rng(2)
material = MATERIALS.iloc[random.integers(0, 3, N)]
height, width, wall = random.uniform([0.06, 0.03, 0.002], [0.16, 0.1, 0.008], (N, 3)).T
area = height * width - (height - 2 * wall) * (width - 2 * wall)
inertia = (width * height**3 - (width - 2 * wall) * (height - 2 * wall) ** 3) / 12
mass = area * LENGTH * material["density"].to_numpy()
designs = pd.DataFrame(
    {
        "id": [f"B{number}" for number in range(1, N + 1)],
        "height": 1000 * height,
        "width": 1000 * width,
        "wall": 1000 * wall,
        "material": material.index,
        "cost ($)": 15 + mass * material["price"].to_numpy(),
        "mass (kg)": mass,
        "stiffness (N/mm)": 3e-3 * material["modulus"].to_numpy() * inertia / LENGTH**3,
    }
)
flags = "-k 5 --minimize 6,7 --maximize 8 --variables 2-5 --target 45,8,600 --angle 0.5"
with tempfile.TemporaryDirectory() as folder:
    designs.to_csv(table := Path(folder, "beams.csv"), index=False)
    picture = Path(__file__).with_suffix(".png")
    main(["select", str(table), *flags.split(), "--limits", "90,none,200", "--plot", str(picture)])
