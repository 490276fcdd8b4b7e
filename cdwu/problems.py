"""The paper's test problems, for any number of objectives and variables.

Notation
--------
n, D, M : the numbers of designs, of variables (`n_var`) and of objectives (`n_obj`).
X : (n, D) designs. F : (n, M) objectives, all minimised.

Each true front is the positive part of the unit sphere, with objective m scaled by s[m], and
variable i is in [0, s[i]]. Counting from 1, s[i] is 1 for DTLZ2 and 2i for the WFG problems.
"""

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
    """What the problems share. A subclass names its kernel, and may give other scales."""

    n_var: int = 9
    n_obj: int = 2

    def __post_init__(self) -> None:
        n_obj = as_count("n_obj", self.n_obj, 2)
        n_var = as_count("n_var", self.n_var, n_obj, MOST_ROWS)
        # The class is frozen, and these may have been NumPy's integers.
        object.__setattr__(self, "n_obj", n_obj)
        object.__setattr__(self, "n_var", n_var)

    def _scales(self, count: int) -> Floats:
        """Return s: the upper bounds of that many variables, or extents of that many objectives."""
        return np.ones(count)

    @abstractmethod
    def _evaluate(self, X: Floats, threads: int) -> Floats:
        """Return F for designs that have been checked."""

    @property
    def bounds(self) -> Floats:
        """The range of each variable. `minimize` takes them from here, unless it is given others.

        Returns
        -------
        ndarray of float, shape (D, 2)
            A (low, high) row for each variable.

        Examples
        --------
        >>> WFG4(n_var=2).bounds.tolist()
        [[0.0, 2.0], [0.0, 4.0]]
        """
        return np.column_stack([np.zeros(self.n_var), self._scales(self.n_var)])

    def __call__(self, X: ArrayLike, *, n_threads: int | None = None) -> Floats:
        """Return the objectives of some designs.

        Parameters
        ----------
        X : array_like, shape (n, D) or (D,)
            Designs, or a single one.
        n_threads : int, optional
            The most threads to use. By default, the CPUs available.

        Returns
        -------
        ndarray of float, shape (n, M) or (M,)
            The objectives, which are to be minimised.

        Raises
        ------
        ValueError
            If `X` has another shape or a value that is not finite, or if `n_threads` is not a
            positive integer.

        Examples
        --------
        >>> DTLZ2(n_var=3)([0, 0.5, 0.5]).tolist()
        [1.0, 0.0]
        """
        designs = as_floats("X", X)
        if designs.ndim not in (1, 2) or designs.shape[-1] != self.n_var:
            raise ValueError(f"X must have shape (n, {self.n_var}), got {designs.shape}")
        require_finite("X", designs)
        threads = as_threads(n_threads)
        if designs.ndim == 1:
            return self._evaluate(designs[None], threads).ravel()
        return self._evaluate(designs, threads)

    def pareto_front(self, n: int = 10_000) -> Floats:
        """Return points of the true front: an even lattice on the unit simplex, projected onto it.

        Parameters
        ----------
        n : int, default 10,000
            The lattice is the finest with at most `n` points: exactly `n`, for two objectives.

        Returns
        -------
        ndarray of float, shape (at most n, M)
            The points' objectives, as `igd` takes them for its reference.

        Raises
        ------
        ValueError
            If `n` is not an integer from M to 2,000,000,000.

        Examples
        --------
        >>> WFG4().pareto_front(2).tolist()
        [[0.0, 4.0], [2.0, 0.0]]
        """
        most_points = as_count("n", n, self.n_obj, MOST_ROWS)
        lattice = _simplex_lattice(self.n_obj, _most_divisions(self.n_obj, most_points))
        on_sphere: Floats = lattice / np.linalg.norm(lattice, axis=1, keepdims=True)
        return on_sphere * self._scales(self.n_obj)


def _most_divisions(n_obj: int, most_points: int) -> int:
    """Return the largest H whose lattice, of C(H + M - 1, M - 1) points, is within the limit."""
    if n_obj == 2:
        return most_points - 1
    divisions = 1
    while math.comb(divisions + n_obj, n_obj - 1) <= most_points:
        divisions += 1
    return divisions


def _simplex_lattice(n_obj: int, divisions: int) -> Floats:
    """Return every row of M whole numbers from 0 that add up to `divisions` (Das and Dennis)."""
    # Stars and bars: each choice of M - 1 bars splits the divisions among the objectives.
    n_places = divisions + n_obj - 1
    bars = np.array(list(itertools.combinations(range(n_places), n_obj - 1)))
    return np.diff(bars, prepend=-1, append=n_places) - 1.0


class DTLZ2(_Benchmark):
    """A smooth problem, whose front is the positive part of the unit sphere.

    Variables are in [0, 1]. The first M − 1 set the position on the front, and a design is on it
    if the others are 0.5. Call the problem to evaluate designs, or pass it to `minimize`.

    Parameters
    ----------
    n_var : int, default 9
        The number of variables, at least `n_obj`.
    n_obj : int, default 2
        The number of objectives, at least 2.

    Raises
    ------
    ValueError
        If either is not an integer, or is out of range.

    Examples
    --------
    >>> DTLZ2(n_var=3)([[0, 0.5, 0.5]]).tolist()
    [[1.0, 0.0]]
    """

    def _evaluate(self, X: Floats, threads: int) -> Floats:
        return kernels.evaluate("DTLZ2", X, self.n_obj, threads)


class _WFG(_Benchmark):
    """A problem of the WFG toolkit, whose scales are 2, 4, 6..."""

    def _scales(self, count: int) -> Floats:
        return np.arange(2.0, 2 * count + 1, 2)


class WFG4(_WFG):
    """A multimodal problem, whose front is the unit sphere with objective m scaled by 2m.

    Counting from 1, variable i is in [0, 2i]. The first M − 1 set the position on the front. Call
    the problem to evaluate designs, or pass it to `minimize`.

    Parameters
    ----------
    n_var : int, default 9
        The number of variables, at least `n_obj`.
    n_obj : int, default 2
        The number of objectives, at least 2.

    Raises
    ------
    ValueError
        If either is not an integer, or is out of range.

    Examples
    --------
    >>> WFG4(n_var=3).bounds.tolist()
    [[0.0, 2.0], [0.0, 4.0], [0.0, 6.0]]
    """

    def _evaluate(self, X: Floats, threads: int) -> Floats:
        return kernels.evaluate("WFG4", X, self.n_obj, threads)


class WFG9(_WFG):
    """A deceptive, multimodal and non-separable problem, with the bounds and the front of `WFG4`.

    Call the problem to evaluate designs, or pass it to `minimize`.

    Parameters
    ----------
    n_var : int, default 9
        The number of variables, at least `n_obj`.
    n_obj : int, default 2
        The number of objectives, at least 2.

    Raises
    ------
    ValueError
        If either is not an integer, or is out of range.

    Examples
    --------
    >>> WFG9(n_var=4, n_obj=3)([[1, 2, 3, 4]]).shape
    (1, 3)
    """

    def _evaluate(self, X: Floats, threads: int) -> Floats:
        return kernels.evaluate("WFG9", X, self.n_obj, threads)
