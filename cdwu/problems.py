"""The paper's test problems, for any number of objectives and variables."""

import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._core import kernels
from ._util.checks import MOST_ROWS, as_count, as_floats, as_threads, require_finite
from ._util.types import Floats

__all__ = ["DTLZ2", "WFG4", "WFG9"]


@dataclass(frozen=True)
class _Benchmark(ABC):
    n_var: int = 9
    n_obj: int = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_obj", as_count("n_obj", self.n_obj, 2))
        object.__setattr__(self, "n_var", as_count("n_var", self.n_var, self.n_obj, MOST_ROWS))

    def _scales(self, count: int) -> Floats:
        """The upper bounds of that many variables, and the extents of that many objectives."""
        return np.ones(count)

    @abstractmethod
    def _evaluate(self, X: Floats, threads: int) -> Floats: ...

    @property
    def bounds(self) -> Floats:
        """A (low, high) row for each variable."""
        return np.column_stack([np.zeros(self.n_var), self._scales(self.n_var)])

    def __call__(self, X: ArrayLike, *, n_threads: int | None = None) -> Floats:
        """Evaluate designs.

        Parameters
        ----------
        X : array_like, shape (n, D) or (D,)
            Designs, or a single one.
        n_threads : int, optional
            The most threads to use.

        Returns
        -------
        ndarray of float, shape (n, M) or (M,)

        Examples
        --------
        >>> DTLZ2(n_var=3)([0, 0.5, 0.5]).tolist()
        [1.0, 0.0]
        """
        designs = as_floats("X", X)
        if designs.ndim not in (1, 2) or designs.shape[-1] != self.n_var:
            raise ValueError(f"X must have shape (n, {self.n_var}), got {designs.shape}")
        require_finite("X", designs)
        if designs.ndim == 1:
            return self._evaluate(designs[None], as_threads(n_threads)).ravel()
        return self._evaluate(designs, as_threads(n_threads))

    def pareto_front(self, n: int = 10_000) -> Floats:
        """Points of the true front: an even lattice on the unit simplex, projected onto it.

        Parameters
        ----------
        n : int, default 10,000
            The lattice is the finest with at most `n` points: exactly `n`, for two objectives.

        Returns
        -------
        ndarray of float, shape (at most n, M)

        Examples
        --------
        >>> WFG4().pareto_front(2).tolist()
        [[0.0, 4.0], [2.0, 0.0]]
        """
        n, n_obj = as_count("n", n, self.n_obj, MOST_ROWS), self.n_obj
        steps = n - 1 if n_obj == 2 else 1
        while math.comb(steps + n_obj, n_obj - 1) <= n:
            steps += 1
        # Stars and bars: each choice of n_obj - 1 bars splits the steps among the objectives.
        bars = np.array(list(itertools.combinations(range(steps + n_obj - 1), n_obj - 1)))
        lattice = np.diff(bars, prepend=-1, append=steps + n_obj - 1) - 1.0
        front: Floats = lattice / np.linalg.norm(lattice, axis=1, keepdims=True)
        return front * self._scales(n_obj)


class DTLZ2(_Benchmark):
    """Variables in [0, 1]; the front is the positive part of the unit sphere.

    Parameters
    ----------
    n_var : int, default 9
        The number of variables, at least `n_obj`.
    n_obj : int, default 2
        The number of objectives, at least 2.

    Examples
    --------
    >>> DTLZ2(n_var=3)([[0, 0.5, 0.5]]).tolist()
    [[1.0, 0.0]]
    """

    def _evaluate(self, X: Floats, threads: int) -> Floats:
        return kernels.evaluate("DTLZ2", X, self.n_obj, threads)


class _WFG(_Benchmark):
    def _scales(self, count: int) -> Floats:
        return np.arange(2.0, 2 * count + 1, 2)


class WFG4(_WFG):
    """A multimodal problem, whose front is the unit sphere with objective m scaled by 2m.

    Variable i is in [0, 2i], and the first M − 1 set the position on the front.

    Parameters
    ----------
    n_var, n_obj : int
        As for `DTLZ2`.

    Examples
    --------
    >>> WFG4(n_var=3).bounds.tolist()
    [[0.0, 2.0], [0.0, 4.0], [0.0, 6.0]]
    """

    def _evaluate(self, X: Floats, threads: int) -> Floats:
        return kernels.evaluate("WFG4", X, self.n_obj, threads)


class WFG9(_WFG):
    """Deceptive, multimodal and not separable, with the bounds and the front of `WFG4`.

    Parameters
    ----------
    n_var, n_obj : int
        As for `DTLZ2`.

    Examples
    --------
    >>> WFG9(n_var=4, n_obj=3)([[1, 2, 3, 4]]).shape
    (1, 3)
    """

    def _evaluate(self, X: Floats, threads: int) -> Floats:
        return kernels.evaluate("WFG9", X, self.n_obj, threads)
