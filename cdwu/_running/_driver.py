"""The generation loop: ask, evaluate and tell, keeping every result however the run ends."""

import math
import time
from collections.abc import Callable
from contextlib import closing

import numpy as np

from .._core import kernels
from .._engine._engine import Engine
from .._engine._result import Result
from .._util._files import FilePath
from .._util._types import Floats, Indices
from ._calls import TimedOut
from ._evaluation import EvaluationError, Evaluator, Outcome
from ._progress import ProgressBar

# Within a generation, saving takes at most about a twentieth of the time.
_WORK_PER_SAVE = 20
_LEAST_SECONDS_BETWEEN_SAVES = 0.05


class Driver:
    def __init__(
        self,
        engine: Engine,
        evaluator: Evaluator,
        n_constraints: int,
        checkpoint: FilePath | None,
        deadline: float,
        bar: ProgressBar | None,
    ) -> None:
        self._engine, self._evaluator, self._n_constraints = engine, evaluator, n_constraints
        self._checkpoint, self._deadline, self._bar = checkpoint, deadline, bar
        self._call_once = evaluator.plain_call()
        self._next_save = 0.0
        self.first_failure: Exception | None = None

    def run(self, max_evals: int, callback: Callable[[Result], object] | None) -> str:
        """Returns what stopped the run."""
        engine, began = self._engine, time.monotonic()
        is_timed = self._deadline < math.inf
        while engine.n_evals < max_evals:
            # Time must not eat the whole run in the opening. With a checkpoint, it only pauses.
            if is_timed and self._checkpoint is None:
                time_spent = (time.monotonic() - began) / max(self._deadline - began, 1e-9)
                if time_spent > max(0.5, engine.n_evals / max_evals):
                    engine.cut_opening_short()
            self._evaluate(*engine.ask())
            if self._checkpoint is not None:
                self.save()
            if self._bar is not None:
                self._bar.show(engine.n_evals)
            if callback is not None and _asks_to_stop(callback, engine.result()):
                return "callback"
            if is_timed and time.monotonic() >= self._deadline and engine.n_evals < max_evals:
                return "max_time"
        return "max_evals"

    def save(self) -> None:
        if self._checkpoint is not None:
            began = time.monotonic()
            self._engine.save(self._checkpoint)
            ended = time.monotonic()
            pause = max(_WORK_PER_SAVE * (ended - began), _LEAST_SECONDS_BETWEEN_SAVES)
            self._next_save = ended + pause

    def _evaluate(self, X: Floats, rows: Indices | None) -> None:
        returned: tuple[object, ...] = ()
        if self._call_once is not None:
            values = self._call_once(X)
            # The usual case. Reading it as pieces would take a third of a small generation's time.
            if kernels.is_finite_matrix(values, len(X), self._n_constraints + 1):
                if rows is None and self._n_constraints == 0:
                    self._engine.tell_finite(values)
                else:
                    self._engine.tell(rows, *self._split(values))
                return
            returned = (values,)
        self._evaluate_in_pieces(X, np.arange(len(X)) if rows is None else rows, returned)

    def _evaluate_in_pieces(self, X: Floats, rows: Indices, returned: tuple[object, ...]) -> None:
        """`returned` holds the outcome of calling the function on `X`, if that has been done."""
        unrecorded: list[Outcome] = []
        n_done = self._engine.n_evals
        try:
            with closing(self._evaluator.outcomes(X, returned)) as outcomes:
                for outcome in outcomes:
                    self._accept(X, outcome, unrecorded)
                    n_done += outcome.stop - outcome.start
                    if self._bar is not None:
                        self._bar.show(n_done)
                    if time.monotonic() >= self._deadline:
                        return
                    if self._checkpoint is not None and time.monotonic() >= self._next_save:
                        self._record(rows, unrecorded)
                        self.save()
        finally:
            self._record(rows, unrecorded)

    def _accept(self, X: Floats, outcome: Outcome, unrecorded: list[Outcome]) -> None:
        """Queue an outcome; or, if it must stop the run, queue its good rows and raise."""
        start, stop, values = outcome
        if (
            self._engine.on_error == "skip"
            or isinstance(values, TimedOut)
            or (isinstance(values, np.ndarray) and kernels.first_non_finite(values) < 0)
        ):
            unrecorded.append(_kept(outcome))
            if self.first_failure is None and isinstance(values, Exception):
                self.first_failure = values
            return
        advice = 'Pass on_error="skip" to count failures and go on.'
        if isinstance(values, Exception):
            if stop - start > 1:
                raise EvaluationError(
                    f"fun raised {values!r} on {stop - start} designs at once, but on none of them "
                    "alone. For a function of a single design, pass vectorized=False."
                ) from values
            if self._evaluator.vectorized and self._engine.n_evals == 0 and not unrecorded:
                advice = f"If fun takes a single design, pass vectorized=False. {advice}"
            raise EvaluationError(
                f"fun raised {values!r} on the design {X[start].tolist()}. {advice}", X[start]
            ) from values
        finite = np.isfinite(values).all(axis=1)
        for i in np.flatnonzero(finite).tolist():
            unrecorded.append(Outcome(start + i, start + i + 1, values[i : i + 1]))
        design = X[start + finite.argmin()]
        raise EvaluationError(
            f"fun returned {values[finite.argmin()].tolist()} for the design {design.tolist()}; "
            f"expected finite numbers, with no NaN. {advice}",
            design,
        )

    def _record(self, rows: Indices, unrecorded: list[Outcome]) -> None:
        outcomes = unrecorded.copy()
        unrecorded.clear()
        measured = [(o, o.values) for o in outcomes if isinstance(o.values, np.ndarray)]
        failed = [o.start for o in outcomes if isinstance(o.values, Exception)]
        if len(widths := sorted({values.shape[1] for _, values in measured})) > 1:
            raise ValueError(
                f"fun returned {widths[0]} values for one design and {widths[-1]} for another; "
                "expected the same number for all"
            )
        if measured:
            positions = [i for outcome, _ in measured for i in range(outcome.start, outcome.stop)]
            values = np.concatenate([values for _, values in measured])
            self._engine.tell(rows[positions], *self._split(values))
        if failed:
            self._engine.tell(rows[failed], None)

    def _split(self, values: Floats) -> tuple[Floats, Floats | None]:
        if self._n_constraints == 0:
            return values, None
        return values[:, : -self._n_constraints].copy(), values[:, -self._n_constraints :].copy()


def _kept(outcome: Outcome) -> Outcome:
    """A copy that outlasts the call, since the function may reuse its output array."""
    start, stop, values = outcome
    return Outcome(start, stop, values.copy()) if isinstance(values, np.ndarray) else outcome


def _asks_to_stop(callback: Callable[[Result], object], result: Result) -> bool:
    try:
        answer = callback(result)
    except StopIteration:
        return True
    # A count from `file.write`, say, is no request to stop.
    return answer is True or answer is np.True_
