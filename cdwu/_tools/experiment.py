"""The paper's experiment, and the figures that it published (Tables 1 and 2)."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

from .. import problems
from .._search import (
    DWU,
    NSGA2,
    RESULT_WARNING,
    Band,
    Cone,
    Method,
    Population,
    igd,
    minimize,
    uniformity,
)

CONE = Cone([1, 1], 0.3)
MAX_EVALS = 100_000
# IGD is measured against those of this many points of the true front that are in the cone.
_FRONT_POINTS = 10_000
# Band is not in the paper, and runs beside its methods with these tolerances.
_DTLZ2_TOLERANCE = 0.002
_WFG_TOLERANCE = 0.004


class Cell(NamedTuple):
    """A row of the paper's tables: a problem of two objectives, and its number of variables."""

    problem: str
    n_var: int


class Scores(NamedTuple):
    """What the paper gives for one method in one cell, in Tables 1 and 2."""

    igd: float
    uniformity: float


PUBLISHED: dict[Cell, dict[str, Scores]] = {
    Cell("DTLZ2", 5): {
        "C-DWU": Scores(2.9807e-3, 0.0251),
        "C-NSGA-II": Scores(1.8003e-3, 4.4293e-4),
    },
    Cell("DTLZ2", 7): {
        "C-DWU": Scores(3.2606e-3, 0.0299),
        "C-NSGA-II": Scores(1.9312e-3, 3.9101e-4),
    },
    Cell("DTLZ2", 9): {
        "C-DWU": Scores(3.3158e-3, 0.0338),
        "C-NSGA-II": Scores(1.9006e-3, 7.0981e-4),
    },
    Cell("WFG4", 5): {
        "C-DWU": Scores(9.4183e-3, 0.1081),
        "C-NSGA-II": Scores(5.7448e-3, 3.7817e-5),
    },
    Cell("WFG4", 7): {
        "C-DWU": Scores(9.4628e-3, 0.2466),
        "C-NSGA-II": Scores(5.6247e-3, 3.6023e-5),
    },
    Cell("WFG4", 9): {
        "C-DWU": Scores(1.0037e-2, 0.4045),
        "C-NSGA-II": Scores(5.8095e-3, 7.5732e-5),
    },
    Cell("WFG9", 5): {
        "C-DWU": Scores(1.0169e-2, 0.0949),
        "C-NSGA-II": Scores(6.8577e-3, 4.3458e-4),
    },
    Cell("WFG9", 7): {
        "C-DWU": Scores(1.6987e-2, 0.3145),
        "C-NSGA-II": Scores(9.4836e-3, 2.7848e-4),
    },
    Cell("WFG9", 9): {
        "C-DWU": Scores(1.8381e-2, 0.4416),
        "C-NSGA-II": Scores(8.7864e-3, 7.1390e-4),
    },
}


class Trial(NamedTuple):
    """One run, measured on its whole final population, of which `n_outside` miss the cone."""

    cell: Cell
    method: str
    seed: int
    igd: float
    uniformity: float
    n_outside: int
    population: Population


def methods_for(cell: Cell) -> dict[str, Method]:
    """Return the paper's two methods and Band, by their names in the tables."""
    tolerance = _DTLZ2_TOLERANCE if cell.problem == "DTLZ2" else _WFG_TOLERANCE
    return {
        "C-DWU": DWU.published(),
        "C-NSGA-II": NSGA2(),
        "Band": Band(tolerance, scale_variables=False),
    }


def problem_for(cell: Cell) -> problems._Benchmark:
    """Return the cell's test problem."""
    problem_class: type[problems._Benchmark] = getattr(problems, cell.problem)
    return problem_class(n_var=cell.n_var, n_obj=2)


def trials(
    cell: Cell, seeds: range, max_evals: int = MAX_EVALS, n_threads: int | None = None
) -> Iterator[Trial]:
    """Run each method with each seed, and yield each trial as it ends."""
    problem = problem_for(cell)
    front = problem.pareto_front(_FRONT_POINTS)
    reference = front[CONE.contains(front)]
    for name, method in methods_for(cell).items():
        for seed in seeds:
            population = _final_population(problem, method, seed, max_evals, n_threads)
            yield Trial(
                cell=cell,
                method=name,
                seed=seed,
                igd=igd(population.F, reference),
                uniformity=uniformity(population.X),
                n_outside=int((~population.in_cone).sum()),
                population=population,
            )


def _final_population(
    problem: problems._Benchmark, method: Method, seed: int, max_evals: int, n_threads: int | None
) -> Population:
    """Return the last population of a whole run. Ctrl-C ends the experiment, not just the run."""
    with warnings.catch_warnings():
        # The experiment measures each run itself, poor ones too.
        warnings.filterwarnings("ignore", RESULT_WARNING)
        result = minimize(
            problem, cone=CONE, method=method, max_evals=max_evals, seed=seed, n_threads=n_threads
        )
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result.population
