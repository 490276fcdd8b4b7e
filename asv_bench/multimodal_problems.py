"""Problems with several equally good Pareto sets, and the best published results on them.

The formulas are those of the CEC 2019 MMF suite (Liang et al.) and of IDMP (Liu et al., 2020). The
best IGDX and IGD are the lowest of 15 algorithms' means over 30 runs, in the saved results of Li,
Zhang, Wang, Huang and Liang (2023), Swarm and Evolutionary Computation 77:101253. There a run has
100 designs and 5,000 evaluations for each variable, and no cone.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

import cdwu

Path = Callable[[Any], Any]


class Multimodal(NamedTuple):
    function: Callable[[Any], Any]
    bounds: list[tuple[float, float]]
    # Points of all the Pareto sets.
    designs: Any
    best_igdx: float
    best_igd: float

    def solve(self, method: str, seed: int) -> cdwu.Result:
        n_var = len(self.bounds)
        size: dict[str, Any] = {"pop_size": 100 * n_var, "max_evals": 5000 * n_var}
        return cdwu.minimize(self.function, self.bounds, method=method, seed=seed, **size)

    def ratios(self, result: cdwu.Result) -> tuple[float, float]:
        """Return IGDX and IGD over the best published. As in the study, nothing is scaled."""
        igdx = cdwu.igd(result.X, self.designs)
        igd = cdwu.igd(result.F, self.function(self.designs))
        return igdx / self.best_igdx, igd / self.best_igd


def curves(path: Path, ends: Sequence[float], shifts: Sequence[float], n: int) -> Any:
    """Return `n` points of y = path(x) + shift, between each two ends and for each shift."""
    points = []
    for shift, (low, high) in itertools.product(shifts, itertools.pairwise(ends)):
        x = np.linspace(low + 1e-9, high - 1e-9, n)
        points.append(np.column_stack([x, path(x) + shift]))
    return np.concatenate(points)


def wave(x: Any) -> Any:
    return np.sin(6 * np.pi * np.abs(x - 2) + np.pi)


def swelling_wave(x: Any) -> Any:
    t = np.abs(x - 2)
    return (0.3 * t**2 * np.cos(24 * np.pi * t + 4 * np.pi) + 0.6 * t) * wave(x)


def mirrored(path: Path, weight: float = 2, shift: float = 0) -> Callable[[Any], Any]:
    """Return MMF1 or one of its kin: x2 follows `path`, which is repeated `shift` higher."""

    def function(X: Any) -> Any:
        x, y = X.T
        lag = weight * (y - shift * (y > 1) - path(x)) ** 2
        return np.column_stack([np.abs(x - 2), 1 - np.sqrt(np.abs(x - 2)) + lag])

    return function


def mmf2(X: Any) -> Any:
    x, y = X.T
    y = y - (y > 1) - np.sqrt(x)
    lag = 2 * (4 * y**2 - 2 * np.cos(20 * y * np.pi / np.sqrt(2)) + 2)
    return np.column_stack([x, 1 - np.sqrt(x) + lag])


def arch(x: Any) -> Any:
    return np.sin(np.pi * np.abs(x))


def mmf4(X: Any) -> Any:
    x, y = X.T
    return np.column_stack([np.abs(x), 1 - x**2 + 2 * (y - (y > 1) - arch(x)) ** 2])


def ramp(x: Any) -> Any:
    return np.sin(np.abs(x)) + np.abs(x)


def mmf8(X: Any) -> Any:
    x, y = X.T
    lag = 2 * (y - 4 * (y > 4) - ramp(x)) ** 2
    return np.column_stack([np.sin(np.abs(x)), np.abs(np.cos(x)) + lag])


def idmp(n_obj: int, kind: int, best_igdx: float, best_igd: float) -> Multimodal:
    """Return a problem in which each set is harder to reach than the one before."""
    if n_obj == 2:
        corners = np.array([[-0.1], [0.1]])
        centres = np.array([[-0.5], [0.5]])
        levels = [-0.5, 0.5]
        hardness = {1: [1.0, 3], 2: [2, 1.6], 3: [0, 0.4], 4: [1, 4]}[kind]
        inside = np.linspace(-0.1, 0.1, 200)[:, None]
    else:
        angles = np.array([1, 3, 5]) * np.pi / 3
        corners = -0.1 * np.column_stack([np.sin(angles), np.cos(angles)])
        centres = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
        levels = [-0.6, -0.2, 0.2, 0.6]
        hardness = {1: [1.0, 2, 3, 4], 2: [2, 1.8, 1.6, 1.4]}[kind]
        shares = [(a, b, 24 - a - b) for a in range(25) for b in range(25 - a)]
        inside = np.array(shares) / 24 @ corners
    places = list(zip(centres, levels, hardness, strict=True))

    def floor(position: Any, level: float, a: float) -> Any:
        return level - (kind == 3) * a * position.sum(axis=1)

    def function(X: Any) -> Any:
        F = np.full((len(X), n_obj), np.inf)
        for centre, level, a in places:
            position = X[:, :-1] - centre
            z = np.abs(X[:, -1] - floor(position, level, a))
            lag = {1: a * z, 2: 100 * z**a}.get(kind, 100 * z**2)
            lag += (kind == 4) * 100 * (1 - np.cos(2 * np.pi * a * z))
            F = np.minimum(F, np.linalg.norm(position[:, None] - corners, axis=2) + lag[:, None])
        return F

    sets = [np.column_stack([inside + c, floor(inside, level, a)]) for c, level, a in places]
    return Multimodal(function, [(-1, 1)] * n_obj, np.concatenate(sets), best_igdx, best_igd)


_HALVES = (1, 2, 3)
_BOX = [(1.0, 3.0), (-1.0, 1.0)]
MMF = {
    "MMF1": Multimodal(mirrored(wave), _BOX, curves(wave, _HALVES, [0], 200), 0.0372, 0.00253),
    "MMF2": Multimodal(
        mmf2, [(0, 1), (0, 2)], curves(np.sqrt, (0, 1), (0, 1), 200), 0.0170, 0.00739
    ),
    "MMF4": Multimodal(
        mmf4, [(-1, 1), (0, 2)], curves(arch, (-1, 0, 1), (0, 1), 100), 0.0191, 0.00232
    ),
    "MMF5": Multimodal(
        mirrored(wave, shift=2),
        [(1, 3), (-1, 3)],
        curves(wave, _HALVES, (0, 2), 100),
        0.0638,
        0.00254,
    ),
    "MMF7": Multimodal(
        mirrored(swelling_wave, weight=1),
        _BOX,
        curves(swelling_wave, _HALVES, [0], 200),
        0.0195,
        0.00238,
    ),
    "MMF8": Multimodal(
        mmf8,
        [(-np.pi, np.pi), (0, 9)],
        curves(ramp, (-np.pi, 0, np.pi), (0, 4), 100),
        0.0497,
        0.00263,
    ),
}
IDMP = {
    "M2T1": idmp(2, 1, 0.000876, 0.000391),
    "M2T2": idmp(2, 2, 0.000945, 0.000402),
    "M2T3": idmp(2, 3, 0.00185, 0.000425),
    "M2T4": idmp(2, 4, 0.00389, 0.000384),
    "M3T1": idmp(3, 1, 0.00651, 0.00392),
    "M3T2": idmp(3, 2, 0.00665, 0.00380),
}
