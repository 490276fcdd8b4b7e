"""Time, memory and quality of whole runs."""

import numpy as np

import cdwu


def run(problem: object, method: str, n_obj: int = 2, **settings: object) -> cdwu.Result:
    chosen = cdwu.DWU.published() if method == "published" else getattr(cdwu, method)()
    cone = cdwu.Cone(np.ones(n_obj), 0.3)
    return cdwu.minimize(problem, cone=cone, method=chosen, **{"seed": 1, **settings})


class PaperSized:
    params = (("DWU", "published", "NSGA2", "Band"), (2, 5))
    param_names = ("method", "objectives")

    def time_run(self, method: str, n_obj: int) -> None:
        run(cdwu.problems.DTLZ2(9, n_obj), method, n_obj)


class LargePopulation:
    params = (("DWU", "NSGA2"), (1000, 10_000), (2, 5), (1, 2))
    param_names = ("method", "population", "objectives", "threads")

    def time_ten_generations(self, method: str, size: int, n_obj: int, threads: int) -> None:
        problem = cdwu.problems.DTLZ2(9, n_obj)
        run(problem, method, n_obj, pop_size=size, max_evals=10 * size, n_threads=threads)


class LargeAndWide:
    params = (("DWU", "Band"), ((10_000, 9), (10_000, 100), (10_000, 300), (100_000, 9)))
    param_names = ("method", "population and variables")
    timeout = 300

    def time_three_generations(self, method: str, shape: tuple[int, int]) -> None:
        size, n_var = shape
        run(cdwu.problems.DTLZ2(n_var), method, pop_size=size, max_evals=3 * size)


class Memory:
    params = ((10_000, 100_000),)
    param_names = ("population",)

    def peakmem_three_generations(self, size: int) -> None:
        run(cdwu.problems.DTLZ2(), "DWU", pop_size=size, max_evals=3 * size)


class Quality:
    """Means of three seeds on the paper's set-up with nine variables."""

    params = (("published", "NSGA2", "Band"), ("DTLZ2", "WFG4", "WFG9"))
    param_names = ("method", "problem")
    unit = "distance"

    def setup(self, method: str, name: str) -> None:
        problem = getattr(cdwu.problems, name)()
        self.populations = [run(problem, method, seed=seed).population for seed in (1, 2, 3)]
        front = problem.pareto_front()
        self.front = front[cdwu.Cone([1, 1], 0.3).contains(front)]

    def track_igd(self, *_: object) -> float:
        return float(np.mean([cdwu.igd(last.F, self.front) for last in self.populations]))

    def track_uniformity(self, *_: object) -> float:
        return float(np.mean([cdwu.uniformity(last.X) for last in self.populations]))
