"""Drive an `Optimizer` with an `Evaluator`, keeping every result however the run ends."""

import time
from collections.abc import Callable
from contextlib import closing

import numpy as np

from . import _kernels
from ._evaluation import EvaluationError, Evaluator, Outcome
from ._files import FilePath
from ._optimizer import Optimizer
from ._progress import ProgressBar
from ._result import Result
from ._run import Run
from ._search import advance, propose, seen_by_method
from ._types import Floats, Indices

# Within a generation, saving takes at most about a twentieth of the time.
_WORK_PER_SAVE = 20
_LEAST_SECONDS_BETWEEN_SAVES = 0.05
_SECONDS_PER_SPRINT = 0.1


class Driver:
    def __init__(
        self,
        optimizer: Optimizer,
        evaluator: Evaluator,
        n_constraints: int,
        checkpoint: FilePath | None,
        deadline: float,
        bar: ProgressBar | None,
    ) -> None:
        self._optimizer, self._evaluator, self._n_constraints = optimizer, evaluator, n_constraints
        self._checkpoint, self._deadline, self._bar = checkpoint, deadline, bar
        self._next_save = 0.0
        self.first_failure: Exception | None = None

    def run(self, max_evals: int, callback: Callable[[Result], object] | None) -> str:
        """Returns what stopped the run."""
        optimizer = self._optimizer
        unwatched = callback is None and self._checkpoint is None and self._n_constraints == 0
        began = time.monotonic()
        while optimizer.n_evals < max_evals:
            # Time must not eat the whole run in the opening. With a checkpoint, it only pauses.
            time_spent = (time.monotonic() - began) / max(self._deadline - began, 1e-9)
            if self._checkpoint is None and time_spent > max(0.5, optimizer.n_evals / max_evals):
                optimizer._cut_opening_short()
            if not (unwatched and self._sprint(max_evals)):
                self._evaluate(optimizer.ask())
            if self._checkpoint is not None:
                self.save()
            if self._bar is not None:
                self._bar.show(optimizer.n_evals)
            if callback is not None and _asks_to_stop(callback, optimizer.result()):
                return "callback"
            if time.monotonic() >= self._deadline and optimizer.n_evals < max_evals:
                return "max_time"
        return "max_evals"

    def save(self) -> None:
        if self._checkpoint is not None:
            began = time.monotonic()
            self._optimizer.save(self._checkpoint)
            ended = time.monotonic()
            pause = max(_WORK_PER_SAVE * (ended - began), _LEAST_SECONDS_BETWEEN_SAVES)
            self._next_save = ended + pause

    def _sprint(self, max_evals: int) -> bool:
        """Run whole generations for a moment, with none of the bookkeeping that partial results
        need: it would take a third of a small generation's time. False if none could be run."""
        optimizer, call = self._optimizer, self._evaluator.plain_call()
        settings, (search, pending, _) = optimizer._settings, optimizer._run
        view = search.view
        if call is None or pending is not None or view is None or search.state is None:
            return False
        shape, no_violation = (settings.pop_size, view.n_obj), np.zeros(settings.pop_size)
        n_generations = (max_evals - search.n_evals) // settings.pop_size
        pause = min(self._deadline, time.monotonic() + _SECONDS_PER_SPRINT)
        for _ in range(n_generations):
            X = propose(settings, search)
            F = call(X)
            if not _kernels.is_finite_matrix(F, *shape):
                self._evaluate(optimizer.ask(), (F,))
                break
            search = advance(settings, search, seen_by_method(search, X, F, no_violation), 0)
            optimizer._run = Run(search, None, 0)
            if time.monotonic() >= pause:
                break
        return n_generations > 0

    def _evaluate(self, X: Floats, returned: tuple[object, ...] = ()) -> None:
        """`returned` holds the outcome of calling the function on `X`, if that has been done."""
        optimizer = self._optimizer
        asked = optimizer._asked(optimizer._pending())
        with closing(self._evaluator.outcomes(X, returned)) as outcomes:
            first = next(outcomes)
            values = first.values
            if (
                isinstance(values, np.ndarray)
                and len(values) == len(X)
                and _kernels.first_non_finite(values) < 0
            ):
                optimizer._record(asked, *self._split(values))
                return
            rows = np.arange(len(X)) if asked is None else asked
            unrecorded: list[Outcome] = []
            n_done = optimizer.n_evals
            outcome: Outcome | None = first
            try:
                while outcome is not None:
                    self._accept(X, outcome, unrecorded)
                    n_done += outcome.stop - outcome.start
                    if self._bar is not None:
                        self._bar.show(n_done)
                    if time.monotonic() >= self._deadline:
                        return
                    if self._checkpoint is not None and time.monotonic() >= self._next_save:
                        self._record(rows, unrecorded)
                        self.save()
                    outcome = next(outcomes, None)
            finally:
                self._record(rows, unrecorded)

    def _accept(self, X: Floats, outcome: Outcome, unrecorded: list[Outcome]) -> None:
        """Queue an outcome; or, if it must stop the run, queue its good rows and raise."""
        start, stop, values = outcome
        if self._optimizer._on_error == "skip" or (
            isinstance(values, np.ndarray) and _kernels.first_non_finite(values) < 0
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
            if self._evaluator.vectorized and self._optimizer.n_evals == 0 and not unrecorded:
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
            self._optimizer._record(rows[positions], *self._split(values))
        if failed:
            self._optimizer._record(rows[failed], None, None)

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
