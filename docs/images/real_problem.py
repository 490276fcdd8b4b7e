"""Draw real_problem.png: three methods on RE34, the design of a car's front structure."""

import sys
from pathlib import Path

from matplotlib import pyplot

import cdwu
import cdwu.plot

sys.path.append(str(Path(__file__).parents[2] / "asv_bench"))
from real_problems import RealProblem

problem = RealProblem("RE34")
methods = {"NSGA2()": cdwu.NSGA2(), "DWU()": cdwu.DWU(), "Band(0.01)": cdwu.Band(0.01)}
options = {"fun": problem, "bounds": problem.bounds, "max_evals": 30_000, "seed": 1}
whole = cdwu.minimize(**options, method=cdwu.NSGA2(), pop_size=300)

figure, axes = pyplot.subplots(2, 3, figsize=(12, 6.5), layout="constrained")
for (name, method), (above, below) in zip(methods.items(), axes.T, strict=True):
    result = cdwu.minimize(**options, method=method, cone=problem.even_cone(), pop_size=30)
    above.plot(*whole.F[:, :2].T, ".", color="0.8", label="the whole front", zorder=0)
    cdwu.plot.front(result.F[:, :2], names=["mass", "acceleration"], ax=above)
    above.set_title(f"{name}: closest designs {problem.uniformity(result.X):.3f} apart", pad=26)
    below.plot(*result.X[:, [4, 3]].T, "o", color="#0072b2")
    below.set(xlabel="thickness 5", ylabel="thickness 4", xlim=(0.95, 2.4), ylim=(0.97, 1.45))
    below.spines[["top", "right"]].set_visible(False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
