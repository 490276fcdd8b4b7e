"""Two-objective problems that are hard to converge on.

The formulas are those of UF1 (CEC 2009), ZDT1, DTLZ3, LSMOP1 (Cheng et al., 2017) and
LIR-CMOP5 (Fan et al., 2019). A run has 100 designs, 50,000 evaluations and no cone.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import moocore
import numpy as np

import cdwu

_T = np.linspace(0, 1, 1000)
_J = np.arange(2, 31)
_CONVEX = np.column_stack([_T, 1 - np.sqrt(_T)])


class Hard(NamedTuple):
    function: Callable[[Any], Any]
    bounds: list[tuple[int, int]]
    front: Any
    n_constraints: int = 0

    def solve(self, method: str, seed: int, max_evals: int = 50_000) -> cdwu.Result:
        return cdwu.minimize(
            self.function,
            self.bounds,
            n_constraints=self.n_constraints,
            method=method,
            max_evals=max_evals,
            seed=seed,
        )

    def share(self, result: cdwu.Result) -> float:
        """Return the share of the true front's hypervolume, up to a tenth beyond its nadir."""
        volume = moocore.Hypervolume(self.front.max(axis=0) + 0.1 * np.ptp(self.front, axis=0))
        feasible = result.F[result.violation == 0]
        return float(volume(feasible) / volume(self.front)) if len(feasible) else 0.0


def slanted_valley(n_var: int = 10, condition: float = 1e4) -> Hard:
    """Return two bowls of one shape, turned so that the Pareto set runs along their valley."""
    rng = np.random.default_rng(n_var)
    first = rng.uniform(-3, 3, n_var)
    turn = np.linalg.qr(rng.normal(size=(n_var, n_var)))[0]
    shape = turn * condition ** np.linspace(0, 0.5, n_var)
    centres = [first, first + 2 * turn[:, 0]]

    def function(X: Any) -> Any:
        return np.column_stack([(((X - each) @ shape) ** 2).sum(axis=1) / 4 for each in centres])

    return Hard(function, [(-5, 5)] * n_var, np.column_stack([_T**2, (1 - _T) ** 2]))


def uf1(X: Any) -> Any:
    x = X[:, 0]
    lag = 2 * (X[:, 1:] - np.sin(6 * np.pi * X[:, :1] + _J * np.pi / 30)) ** 2
    first = x + lag[:, 1::2].mean(axis=1)
    return np.column_stack([first, 1 - np.sqrt(x) + lag[:, ::2].mean(axis=1)])


def zdt1(X: Any) -> Any:
    g = 1 + 9 * X[:, 1:].mean(axis=1)
    return np.column_stack([X[:, 0], g - np.sqrt(X[:, 0] * g)])


def lsmop1(X: Any) -> Any:
    x = X[:, 0]
    lag = ((1 + np.arange(2, 201) / 200) * X[:, 1:] - 10 * X[:, :1]) ** 2
    first = x * (1 + lag[:, :55].mean(axis=1))
    return np.column_stack([first, (1 - x) * (1 + lag[:, 55:195].mean(axis=1))])


def lir_cmop5(X: Any) -> Any:
    """Two infeasible ellipses lie between a random design and the front."""
    x = X[:, 0]
    angle = np.pi / 60 * _J * X[:, :1]
    lag = 10 * (X[:, 1:] - np.where(_J % 2, np.sin(angle), np.cos(angle))) ** 2
    a = x + lag[:, 1::2].sum(axis=1) + 0.7057
    b = 1 - np.sqrt(x) + lag[:, ::2].sum(axis=1) + 0.7057
    ellipses = [(1.6, 16), (2.5, 64)]
    barriers = [0.1 - (a + b - 2 * c) ** 2 / 8 - (a - b) ** 2 / 2 / w for c, w in ellipses]
    return np.column_stack([a, b, *barriers])


def dtlz3(X: Any) -> Any:
    """It has thousands of local fronts, which only a mutation leaves."""
    rest = X[:, 1:] - 0.5
    radius = 1 + 100 * (rest**2 + 1 - np.cos(20 * np.pi * rest)).sum(axis=1)
    angle = X[:, 0] * np.pi / 2
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


HARD = {
    "Slanted valley": slanted_valley(),
    "UF1": Hard(uf1, [(0, 1)] + [(-1, 1)] * 29, _CONVEX),
    "LSMOP1-200": Hard(lsmop1, [(0, 1)] + [(0, 10)] * 199, np.column_stack([_T, 1 - _T])),
    "LIR-CMOP5": Hard(lir_cmop5, [(0, 1)] * 30, _CONVEX + 0.7057, n_constraints=2),
    "ZDT1-200": Hard(zdt1, [(0, 1)] * 200, _CONVEX),
    "DTLZ3": Hard(dtlz3, [(0, 1)] * 11, np.column_stack([_T, np.sqrt(1 - _T**2)])),
}
