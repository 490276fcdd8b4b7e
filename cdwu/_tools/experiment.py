"""The paper's experiment, and the figures that it published (Tables 1 and 2)."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

from .. import problems
from .._search.engine.result import Population
from .._search.measures.cone import Cone
from .._search.measures.dispersion import igd, uniformity
from .._search.methods import DWU, NSGA2, Band, Method
from .._search.running.minimize import RESULT_WARNING, minimize

CONE = Cone([1, 1], 0.3)
MAX_EVALS = 100_000


class Cell(NamedTuple):
    problem: str
    n_var: int


# (IGD, uniformity) of each method.
PUBLISHED: dict[Cell, dict[str, tuple[float, float]]] = {
    Cell("DTLZ2", 5): {"C-DWU": (2.9807e-3, 0.0251), "C-NSGA-II": (1.8003e-3, 4.4293e-4)},
    Cell("DTLZ2", 7): {"C-DWU": (3.2606e-3, 0.0299), "C-NSGA-II": (1.9312e-3, 3.9101e-4)},
    Cell("DTLZ2", 9): {"C-DWU": (3.3158e-3, 0.0338), "C-NSGA-II": (1.9006e-3, 7.0981e-4)},
    Cell("WFG4", 5): {"C-DWU": (9.4183e-3, 0.1081), "C-NSGA-II": (5.7448e-3, 3.7817e-5)},
    Cell("WFG4", 7): {"C-DWU": (9.4628e-3, 0.2466), "C-NSGA-II": (5.6247e-3, 3.6023e-5)},
    Cell("WFG4", 9): {"C-DWU": (1.0037e-2, 0.4045), "C-NSGA-II": (5.8095e-3, 7.5732e-5)},
    Cell("WFG9", 5): {"C-DWU": (1.0169e-2, 0.0949), "C-NSGA-II": (6.8577e-3, 4.3458e-4)},
    Cell("WFG9", 7): {"C-DWU": (1.6987e-2, 0.3145), "C-NSGA-II": (9.4836e-3, 2.7848e-4)},
    Cell("WFG9", 9): {"C-DWU": (1.8381e-2, 0.4416), "C-NSGA-II": (8.7864e-3, 7.1390e-4)},
}


class Trial(NamedTuple):
    """One run, measured on its whole final population."""

    cell: Cell
    method: str
    seed: int
    igd: float
    uniformity: float
    n_outside: int
    population: Population


def methods_for(cell: Cell) -> dict[str, Method]:
    band = Band(0.002 if cell.problem == "DTLZ2" else 0.004, scale_variables=False)
    return {"C-DWU": DWU.published(), "C-NSGA-II": NSGA2(), "Band": band}


def problem_for(cell: Cell) -> problems._Benchmark:
    problem: problems._Benchmark = getattr(problems, cell.problem)(cell.n_var, 2)
    return problem


def trials(
    cell: Cell, seeds: range, max_evals: int = MAX_EVALS, n_threads: int | None = None
) -> Iterator[Trial]:
    problem = problem_for(cell)
    front = problem.pareto_front(10_000)
    front = front[CONE.contains(front)]
    for name, method in methods_for(cell).items():
        for seed in seeds:
            last = minimize_to_the_end(problem, method, seed, max_evals, n_threads)
            outside = int((~last.in_cone).sum())
            yield Trial(cell, name, seed, igd(last.F, front), uniformity(last.X), outside, last)


def minimize_to_the_end(
    problem: problems._Benchmark, method: Method, seed: int, max_evals: int, n_threads: int | None
) -> Population:
    with warnings.catch_warnings():
        # The experiment measures each run itself, poor ones too.
        warnings.filterwarnings("ignore", RESULT_WARNING)
        result = minimize(
            problem, cone=CONE, method=method, max_evals=max_evals, seed=seed, n_threads=n_threads
        )
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result.population
