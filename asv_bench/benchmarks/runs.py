"""Time, memory and quality of whole runs."""

from typing import Any

import numpy as np

import cdwu


def run(problem: object, method: str, n_obj: int = 2, **settings: object) -> cdwu.Result:
    chosen = cdwu.DWU.published() if method == "published" else getattr(cdwu, method)()
    cone = cdwu.Cone(np.ones(n_obj), 0.3)
    return cdwu.minimize(problem, cone=cone, method=chosen, **{"seed": 1, **settings})


def run_with_choice(n_values: int, method: str = "DWU") -> cdwu.Result:
    """The choice changes no objective, so the population keeps all of its values."""
    problem = cdwu.problems.DTLZ2(4)

    def model(x: Any) -> Any:
        return problem(np.column_stack([x[name] for name in "abcd"]))

    space = {"part": cdwu.Choice(range(n_values)), **dict.fromkeys("abcd", (0, 1))}
    return run(model, method, bounds=space, pop_size=4000, max_evals=80_000)


def tell_singly(size: int) -> None:
    """One generation's results, in the reverse of the order that they were asked for."""
    problem = cdwu.problems.DTLZ2()
    optimizer = cdwu.Optimizer(problem.bounds, pop_size=size, seed=1)
    X = optimizer.ask()[::-1]
    for x, f in zip(X, problem(X), strict=True):
        optimizer.tell(f, X=x)


class PaperSized:
    params = (("DWU", "published", "NSGA2", "Band"), (2, 5))
    param_names = ("method", "objectives")

    def time_run(self, method: str, n_obj: int) -> None:
        run(cdwu.problems.DTLZ2(9, n_obj), method, n_obj)


class LargePopulation:
    params = (("DWU", "Band", "NSGA2"), (1000, 10_000), (2, 5), (1, 2))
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


class FullFront:
    """Long enough for the front to outgrow the population, so that spreading takes the time."""

    params = (("DWU", "published", "Band"), (9, 50), (2, 5))
    param_names = ("method", "variables", "objectives")

    def time_a_hundred_generations(self, method: str, n_var: int, n_obj: int) -> None:
        run(cdwu.problems.DTLZ2(n_var, n_obj), method, n_obj, pop_size=2000, max_evals=200_000)


class ChoiceOfMany:
    params = (("DWU", "published", "Band"), (6, 900))
    param_names = ("method", "values")

    def time_run(self, method: str, n_values: int) -> None:
        run_with_choice(n_values, method)

    def peakmem_run(self, method: str, n_values: int) -> None:
        run_with_choice(n_values, method)


class SingleTells:
    params = ((500, 5000),)
    param_names = ("population",)

    def time_one_generation(self, size: int) -> None:
        tell_singly(size)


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


def two_valleys(X: Any) -> Any:
    """Two equally good families, of which the one at 0.75 is five times as steep."""
    wide = ((X[:, 1:] - 0.25) ** 2).sum(axis=1)
    narrow = 5 * ((X[:, 1:] - 0.75) ** 2).sum(axis=1)
    lag = np.minimum(wide, narrow)
    return np.column_stack([X[:, 0] + lag, 1 - X[:, 0] + lag])


class Families:
    params = (("DWU", "Band"),)
    param_names = ("method",)

    def track_share_of_runs_with_both_valleys(self, method: str) -> float:
        results = [run(two_valleys, method, bounds=[(0, 1)] * 5, seed=seed) for seed in range(5)]
        return float(np.mean([np.ptp(result.X[:, 1]) > 0.4 for result in results]))


class AfterTheRun:
    """A result works its families and fallbacks out once, so each timing gets a new one."""

    params = ((100, 10_000),)
    param_names = ("population",)
    number = 1
    warmup_time = 0

    def setup(self, size: int) -> None:
        self.result = run(two_valleys, "DWU", bounds=[(0, 1)] * 5, pop_size=size)

    def time_shortlist(self, _: int) -> None:
        self.result.shortlist(5)

    def time_shortlist_under_a_condition(self, _: int) -> None:
        self.result.shortlist(5, where="x2>=0.4")

    def time_fallbacks(self, _: int) -> None:
        self.result.fallbacks()


def pressed(X: Any) -> Any:
    """Two objectives, whose front lies on the constraint in the last column."""
    lag = X[:, 1] + ((X[:, 2:] - 0.5) ** 2).sum(axis=1)
    return np.column_stack([X[:, 0] + lag, 1 - X[:, 0] + lag, 0.4 - X[:, 1]])


class NoiseAndTolerances:
    params = (("DWU", "Band"), ("noise", "tolerances", "both"))
    param_names = ("method", "scatter")

    def solve(self, method: str, scatter: str) -> cdwu.Result:
        rng = np.random.default_rng(1)
        deviation = 0 if scatter == "tolerances" else 0.05
        return run(
            lambda X: pressed(X) + deviation * rng.normal(size=(len(X), 3)),
            method,
            bounds=[(0, 1)] * 6,
            n_constraints=1,
            max_evals=20_000,
            noisy=deviation > 0,
            uncertainty=None if scatter == "noise" else {"x2": 0.05, "x3": "5%"},
        )

    def time_run(self, method: str, scatter: str) -> None:
        self.solve(method, scatter)

    def track_true_lag(self, method: str, scatter: str) -> float:
        """How far the designs really lie behind the exact front, margins included."""
        return float(pressed(self.solve(method, scatter).X)[:, :2].sum(axis=1).mean() / 2 - 0.9)
