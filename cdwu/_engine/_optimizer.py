"""The engine for users who own the loop."""

from numpy.typing import ArrayLike

from .._measures._cone import Cone
from .._methods import Method
from .._util._checks import as_count, as_floats, as_threads
from .._util._files import FilePath
from .._util._types import Floats, OnError
from . import _checkpoint
from ._engine import Engine
from ._result import Result
from ._settings import check_settings


class Optimizer:
    """An optimisation whose loop the caller owns: `ask` for designs, `tell` their results.

    The arguments are those of `minimize`, but `max_evals` is optional. Given, it caps what `ask`
    hands out, and sizes the opening that estimates a normalised cone's frame; without it the
    opening takes 25 to 500 generations.

    >>> import numpy as np
    >>> opt = Optimizer([(0, 1)], pop_size=10, seed=1)
    >>> for _ in range(5):
    ...     X = opt.ask()
    ...     opt.tell(np.hstack([X, 1 - X]))
    >>> opt.result().n_evals
    50
    """

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        cone: Cone | None = None,
        method: Method | None = None,
        pop_size: int = 100,
        seed: int | None = None,
        max_evals: int | None = None,
        maximize: ArrayLike = False,
        integrality: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        on_error: OnError = "raise",
        n_threads: int | None = None,
    ) -> None:
        settings = check_settings(bounds, cone, method, pop_size, seed, maximize, integrality, x0)
        if max_evals is not None:
            max_evals = as_count("max_evals", max_evals, 1)
        self._engine = Engine.start(settings, max_evals, on_error, as_threads(n_threads))

    @property
    def n_evals(self) -> int:
        """How many results have been told, failures included."""
        return self._engine.n_evals

    def ask(self) -> Floats:
        """The designs to evaluate next, one a row. Until they are told, it returns the same ones.

        Once `max_evals` results have been told, the array has no rows.
        """
        return self._engine.ask()[0].copy()

    def tell(self, F: ArrayLike, G: ArrayLike | None = None) -> None:
        """Give the objectives (n, M) and constraints (n, C) of the n designs from `ask`.

        A design is feasible when all of its constraints are at most 0. A row with NaN or an
        infinity is refused, or with `on_error="skip"` counted as a failed evaluation. A refused
        call changes nothing.
        """
        if not self._engine.is_waiting:
            raise ValueError("tell must follow ask: no designs are waiting for results")
        X, rows = self._engine.ask()
        n = len(X)
        objectives, constraints = as_floats("F", F), None if G is None else as_floats("G", G)
        if objectives.ndim != 2 or len(objectives) != n or objectives.shape[1] == 0:
            raise ValueError(
                f"F must have shape ({n}, {self._engine.n_obj or 'n_objectives'}), one row for "
                f"each design asked for; got {objectives.shape}"
            )
        if constraints is not None and (constraints.ndim != 2 or len(constraints) != n):
            raise ValueError(
                f"G must have shape ({n}, n_constraints), one row for each design asked for; "
                f"got {constraints.shape}"
            )
        self._engine.tell(rows, objectives, constraints)

    def result(self) -> Result:
        """The answer so far. Asking for it does not affect the run."""
        return self._engine.result()

    def save(self, path: FilePath) -> None:
        """Write the run to one `.npz` file, atomically. It may be called between ask and tell."""
        self._engine.save(path)

    @classmethod
    def load(
        cls,
        path: FilePath,
        *,
        max_evals: int | None = None,
        on_error: OnError | None = None,
        n_threads: int | None = None,
    ) -> "Optimizer":
        """Continue a saved run, exactly as if it had never stopped.

        A `max_evals` or `on_error` replaces the saved one.
        """
        threads = as_threads(n_threads)
        saved = _checkpoint.read(path, threads)
        if max_evals is not None:
            saved = saved._replace(max_evals=as_count("max_evals", max_evals, 1))
        if on_error is not None:
            saved = saved._replace(on_error=on_error)
        return cls._over(Engine(saved, threads))

    @classmethod
    def _over(cls, engine: Engine) -> "Optimizer":
        optimizer = cls.__new__(cls)
        optimizer._engine = engine
        return optimizer


def optimizer_over(engine: Engine) -> Optimizer:
    """The public face of a run that is under way."""
    return Optimizer._over(engine)
