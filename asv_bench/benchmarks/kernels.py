"""Time of each kernel, by size, width, data shape and threads."""

import numpy as np

import cdwu

from .data import table


class Dominance:
    params = ((200, 20_000), (2, 3, 10), ("cloud", "front", "chain", "equal"), (1, 2))
    param_names = ("rows", "objectives", "shape", "threads")

    def setup(self, n: int, n_obj: int, shape: str, threads: int) -> None:
        self.F, self.threads = table(shape, n, n_obj), threads

    def time_pareto_rank(self, *_: object) -> None:
        cdwu.pareto_rank(self.F, n_threads=self.threads)

    def time_dominance_strength(self, *_: object) -> None:
        cdwu.dominance_strength(self.F, n_threads=self.threads)


class MaxMin:
    params = ((200, 20_000), (3, 8, 30), ("cloud", "clusters", "grid", "equal"), (1, 2))
    param_names = ("rows", "variables", "shape", "threads")

    def setup(self, n: int, n_var: int, shape: str, threads: int) -> None:
        self.X, self.threads = table(shape, n, n_var), threads

    def time_half_of_the_rows(self, *_: object) -> None:
        cdwu.maxmin_select(self.X, len(self.X) // 2, n_threads=self.threads)

    def time_seed_pair(self, *_: object) -> None:
        cdwu.maxmin_select(self.X, 2, n_threads=self.threads)

    def time_uniformity(self, *_: object) -> None:
        cdwu.uniformity(self.X, n_threads=self.threads)


class WideMaxMin:
    params = ((64, 300), ("cloud", "shell", "clusters", "specks", "offset", "converged"))
    param_names = ("variables", "shape")

    def setup(self, n_var: int, shape: str) -> None:
        self.X = table(shape, 6000, n_var)

    def time_half_of_the_rows(self, *_: object) -> None:
        cdwu.maxmin_select(self.X, 3000)

    def time_seed_pair(self, *_: object) -> None:
        cdwu.maxmin_select(self.X, 2)


class SeedPairOnASphere:
    params = ((3, 10), ("front", "shell"))
    param_names = ("variables", "shape")

    def setup(self, n_var: int, shape: str) -> None:
        self.X = table(shape, 200_000, n_var)

    def time_seed_pair(self, *_: object) -> None:
        cdwu.maxmin_select(self.X, 2)


class Objectives:
    params = ((200, 200_000), (2, 5))
    param_names = ("rows", "objectives")

    def setup(self, n: int, n_obj: int) -> None:
        self.F, self.front = table("cloud", n, n_obj), table("front", 1000, n_obj)
        self.cone = cdwu.Cone(np.ones(n_obj), 0.3)

    def time_crowding_distance(self, *_: object) -> None:
        cdwu.crowding_distance(self.F)

    def time_cone_angles(self, *_: object) -> None:
        self.cone.angles(self.F)

    def time_igd(self, *_: object) -> None:
        cdwu.igd(self.F, self.front)


class Variation:
    params = ((100, 100_000), (9, 50))
    param_names = ("population", "variables")
    # An optimizer breeds once for each tell, so each timing needs its own.
    number = 1
    warmup_time = 0

    def setup(self, n: int, n_var: int) -> None:
        self.optimizer = cdwu.Optimizer([(0, 1)] * n_var, method=cdwu.NSGA2(), pop_size=n, seed=1)
        self.optimizer.tell(self.optimizer.ask()[:, :2])

    def time_ask(self, *_: object) -> None:
        self.optimizer.ask()


class Problems:
    params = (("DTLZ2", "WFG4", "WFG9"), (100, 100_000))
    param_names = ("problem", "rows")

    def setup(self, name: str, n: int) -> None:
        self.problem, self.X = getattr(cdwu.problems, name)(), table("cloud", n, 9)

    def time_evaluate(self, *_: object) -> None:
        self.problem(self.X)


class Select:
    params = ((100_000, 1_000_000), ("cloud", "front"))
    param_names = ("rows", "objectives")

    def setup(self, n: int, shape: str) -> None:
        self.X, self.F = table("cloud", n, 10), table(shape, n, 2, seed=2)

    def time_select(self, *_: object) -> None:
        cdwu.select(self.X, self.F, 1000)

    def peakmem_select(self, *_: object) -> None:
        cdwu.select(self.X, self.F, 1000)

    def peakmem_pareto_rank(self, *_: object) -> None:
        cdwu.pareto_rank(self.X[:, :3])
