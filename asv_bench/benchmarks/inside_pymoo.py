"""Time, memory and quality of the algorithms that run inside pymoo."""

from typing import Any

import numpy as np
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import cdwu
import cdwu.pymoo

from .pymoo_scripts import SCRIPTS

PROBLEM = get_problem("dtlz2", n_var=9, n_obj=2)


def run(name: str, size: int, generations: int, **settings: Any) -> Any:
    cone = {"cone": cdwu.Cone([1, 1], 0.3)} if name == "CDWU" else {}
    algorithm = getattr(cdwu.pymoo, name)(pop_size=size, **cone)
    return minimize(PROBLEM, algorithm, ("n_gen", generations), seed=1, **settings)


class InsidePymoo:
    params = (("NSGA2", "CDWU"), (100, 10_000))
    param_names = ("algorithm", "population")

    def time_run(self, name: str, size: int) -> None:
        run(name, size, 100_000 // size)

    def time_watched_run(self, name: str, size: int) -> None:
        run(name, size, 30_000 // size, callback=lambda algorithm: algorithm.pop.get("F"))

    def peakmem_run(self, name: str, size: int) -> None:
        run(name, size, 100_000 // size)


class DropInScripts:
    params = (tuple(name for name in SCRIPTS if name not in ("verbose", "mixed")),)
    param_names = ("script",)

    def time_script(self, name: str) -> None:
        SCRIPTS[name].run("cdwu")


class Niching:
    params = ((3, 8), (1000, 10_000))
    param_names = ("objectives", "population")

    def setup(self, n_obj: int, size: int) -> None:
        self.problem = get_problem("dtlz2", n_var=12, n_obj=n_obj)
        self.directions = np.random.default_rng(1).dirichlet(np.ones(n_obj), size)

    def time_nsga3(self, n_obj: int, size: int) -> None:
        algorithm = cdwu.pymoo.NSGA3(self.directions)
        minimize(self.problem, algorithm, ("n_gen", 30_000 // size), seed=1)


class DropInQuality:
    params = (("zdt1", "zdt4"),)
    param_names = ("problem",)
    unit = "distance"

    def track_igd(self, name: str) -> float:
        problem, algorithm = get_problem(name), cdwu.pymoo.NSGA2()
        runs = (minimize(problem, algorithm, ("n_gen", 200), seed=seed) for seed in range(1, 6))
        return float(np.median([cdwu.igd(each.F, problem.pareto_front()) for each in runs]))
