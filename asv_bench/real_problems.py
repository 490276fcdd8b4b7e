"""The RE suite of real design problems (Tanabe and Ishibuchi, 2020), as jMetalPy defines it.

    problem = RealProblem("RE33")
    cdwu.minimize(problem, problem.bounds, cone=problem.even_cone())
    X, F = problem.evaluated()

Each problem's constraints are summed into its last objective, so every design is feasible.
"""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
from jmetal.problem.multiobjective import re as suite

import cdwu

# The first digit is the number of objectives. RE91 is left out, as it is noisy.
NAMES = (
    *("RE21", "RE22", "RE23", "RE24", "RE25"),
    *("RE31", "RE32", "RE33", "RE34", "RE35", "RE36", "RE37"),
    *("RE41", "RE42", "RE61"),
)

# An ideal and a nadir point each, so that different methods and seeds work in the same cone.
FRAMES = {
    "RE21": (
        [1237.8414230082387, 0.0027614237491539674],
        [2886.3695604244012, 0.04000000000129408],
    ),
    "RE33": (
        [-0.7215250000000001, 1.139072039072039, 0.0],
        [5.3067, 9.052483470979618, 50.173673575596155],
    ),
    "RE34": (
        [1661.7078283763058, 6.142897334410528, 0.04288117242300864],
        [1690.7845276707235, 10.318488460047702, 0.26399854674193024],
    ),
    "RE37": (
        [0.008898345282700277, 0.0049810715141335995, -0.43140017532354236],
        [1.002, 1.1298917167032854, 1.0942937684609433],
    ),
    "RE41": (
        [3.76001, 3.34, 11.088125, 0.020674000000000026],
        [43.600010000000005, 4.72, 13.515, 15.0869582],
    ),
}


class RealProblem:
    """One of the suite as a function of an array of designs, which remembers its evaluations."""

    def __init__(self, name: str) -> None:
        self.name, self._definition = name, getattr(suite, name)()
        self.n_obj: int = self._definition.number_of_objectives()
        self.bounds = np.column_stack([self._definition.lower_bound, self._definition.upper_bound])
        self._batches: list[tuple[Any, Any]] = []

    def __call__(self, X: Any) -> Any:
        F = self.objectives(X)
        self._batches.append((X.copy(), F.copy()))
        return F

    def objectives(self, X: Any) -> Any:
        return np.array([self._objectives_of(x) for x in X.tolist()], float)

    def _objectives_of(self, x: list[float]) -> list[float]:
        solution = SimpleNamespace(variables=x, objectives=[math.nan] * self.n_obj)
        try:
            self._definition.evaluate(solution)
        except ZeroDivisionError:  # RE22 divides by a variable whose lower bound is 0.
            return [math.nan] * self.n_obj
        objectives: list[float] = solution.objectives
        return objectives

    def evaluated(self) -> tuple[Any, Any]:
        """X and F of every evaluation so far that did not fail."""
        X, F = map(np.concatenate, zip(*self._batches, strict=True))
        sound = np.isfinite(F).all(axis=1)
        return X[sound], F[sound]

    def even_cone(self, angle: float = 0.3) -> cdwu.Cone:
        """About (1, ..., 1), in the problem's fixed frame if it has one."""
        return cdwu.Cone.normalized(np.ones(self.n_obj), angle, *FRAMES.get(self.name, ()))

    def uniformity(self, X: Any) -> float:
        """The smallest distance between two designs, with the variables scaled by their bounds."""
        return cdwu.uniformity(X / np.ptp(self.bounds, axis=1))
