"""The generation loop: ask, evaluate and tell, keeping every result however the run ends."""

import math
import time
import warnings
from collections.abc import Callable
from contextlib import closing, suppress

import numpy as np

from .._core import kernels
from .._engine.engine import Engine
from .._engine.intake import shown
from .._engine.result import Result
from .._record.outputs import Outputs, joined
from .._util.files import FilePath
from .._util.names import suggestion
from .._util.types import Floats, Indices
from .._util.wording import setting
from .calls import TimedOut
from .evaluation import EvaluationError, Evaluator, Outcome
from .progress import ProgressBar

# Within a generation, saving takes at most about a twentieth of the time.
_WORK_PER_SAVE = 20
_LEAST_SECONDS_BETWEEN_SAVES = 0.05


class Driver:
    def __init__(
        self,
        engine: Engine,
        evaluator: Evaluator,
        checkpoint: FilePath | None,
        deadline: float,
        bar: ProgressBar | None,
    ) -> None:
        self._engine, self._evaluator = engine, evaluator
        self._n_constraints = engine.settings.goals.n_constraints or 0
        self._checkpoint, self._deadline, self._bar = checkpoint, deadline, bar
        self._call_once = evaluator.plain_call()
        self._next_save = 0.0
        self._first_failure: Exception | None = None
        self._save_failure: OSError | None = None
        self._has_saved, self._n_notes = False, 0

    @property
    def must_warn(self) -> bool:
        return self._save_failure is not None

    def remarks(self) -> list[str]:
        """Sentences for the result's message."""
        remarks = []
        if self._first_failure is not None:
            remarks.append(f"One failure was {repr(self._first_failure)[:300]}.")
        if self._save_failure is not None:
            remarks.append(f"The checkpoint is out of date: {self._save_failure}.")
        return [*remarks, *self._engine.notes]

    def run(self, max_evals: int, callback: Callable[[Result], object] | None) -> str:
        """Returns what stopped the run."""
        stopped_by = self._loop(max_evals, callback)
        self.save_finally()
        return stopped_by

    def _loop(self, max_evals: int, callback: Callable[[Result], object] | None) -> str:
        engine, began = self._engine, time.monotonic()
        is_timed = self._deadline < math.inf
        while engine.n_evals < max_evals:
            # Time must not eat the whole run in exploration. With a checkpoint, it only pauses.
            if is_timed and self._checkpoint is None:
                time_spent = (time.monotonic() - began) / max(self._deadline - began, 1e-9)
                if time_spent > max(0.5, engine.n_evals / max_evals):
                    engine.cut_exploration_short()
            X, rows = engine.ask()
            if len(X) == 0:
                return "converged" if engine.is_converged else "exhausted"
            self._evaluate(X, rows)
            if self._checkpoint is not None:
                self.save()
            if self._bar is not None:
                self._bar.show(engine.n_evals)
            for note in engine.notes[self._n_notes :]:
                self._n_notes += 1
                warnings.warn(note, stacklevel=4)
            if callback is not None and _asks_to_stop(callback, engine.result()):
                return "callback"
            if is_timed and time.monotonic() >= self._deadline and engine.n_evals < max_evals:
                return "max_time"
        return "max_evals"

    def save(self, *, whole: bool = False) -> None:
        """Only a failure of the first save is raised, since a later one may work again."""
        if self._checkpoint is None:
            return
        began = time.monotonic()
        try:
            self._engine.save(self._checkpoint, whole=whole, with_answer=whole)
        except OSError as error:
            if not self._has_saved:
                raise
            if self._save_failure is None and not whole:
                with suppress(Warning):
                    warnings.warn(f"The run goes on, but a save failed: {error}", stacklevel=5)
            self._save_failure = error
        else:
            self._has_saved, self._save_failure = True, None
        ended = time.monotonic()
        pause = max(_WORK_PER_SAVE * (ended - began), _LEAST_SECONDS_BETWEEN_SAVES)
        self._next_save = ended + pause

    def save_finally(self) -> None:
        self.save(whole=True)

    def _evaluate(self, X: Floats, rows: Indices | None) -> None:
        returned: tuple[object, ...] = ()
        if self._call_once is not None:
            values = self._call_once(X)
            # The usual case. Reading it as pieces would take a third of a small generation's time.
            if kernels.is_finite_matrix(values, len(X), self._n_constraints + 1):
                # Copies, as the function may fill the same array again.
                if count := self._n_constraints:
                    told = Outputs(values[:, :-count].copy(), values[:, -count:].copy())
                else:
                    told = Outputs(values.copy())
                self._engine.tell(told, rows)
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
                    # The first results may show a mistake in the settings.
                    if self._engine.n_obj is None and isinstance(outcome.values, Outputs):
                        self._record(rows, unrecorded)
                    if self._checkpoint is not None and time.monotonic() >= self._next_save:
                        self._record(rows, unrecorded)
                        self.save()
        finally:
            self._record(rows, unrecorded)

    def _accept(self, X: Floats, outcome: Outcome, unrecorded: list[Outcome]) -> None:
        """Queue an outcome; or, if it must stop the run, queue its good rows and raise."""
        start, stop, outputs = outcome
        is_measured, space = isinstance(outputs, Outputs), self._engine.settings.space
        goals = self._engine.settings.goals
        if (
            self._engine.run.on_error == "skip"
            or isinstance(outputs, TimedOut)
            or (is_measured and not outputs.failed(goals).any())
        ):
            unrecorded.append(outcome)
            if self._first_failure is None and not is_measured:
                self._first_failure = outputs
            return
        advice = f"Pass {setting('on_error', 'skip')} to count failures and go on."
        if not is_measured:
            one_by_one = setting("vectorized", False)
            if stop - start > 1:
                raise EvaluationError(
                    f"fun raised {outputs!r} on {stop - start} designs at once, but on none of "
                    f"them alone. For a function of a single design, pass {one_by_one}."
                ) from outputs
            if self._evaluator.vectorized and self._engine.n_evals == 0 and not unrecorded:
                advice = f"If fun takes a single design, pass {one_by_one}. {advice}"
            if isinstance(outputs, KeyError) and space.names and len(outputs.args) == 1:
                hint = suggestion(outputs.args[0], space.names) or "."
                advice = f"The variables are {', '.join(space.names)}{hint}"
            raise EvaluationError(
                f"fun raised {outputs!r} on the design {shown(space, X[start])}. {advice}", X[start]
            ) from outputs
        values = outputs.values()
        finite = ~outputs.failed(goals)
        for i in np.flatnonzero(finite).tolist():
            unrecorded.append(Outcome(start + i, start + i + 1, outputs.take(np.array([i]))))
        design = X[start + finite.argmin()]
        raise EvaluationError(
            f"fun returned {values[finite.argmin()].tolist()} for the design "
            f"{shown(space, design)}; expected finite numbers, with no NaN. {advice}",
            design,
        )

    def _record(self, rows: Indices, unrecorded: list[Outcome]) -> None:
        outcomes = sorted(unrecorded, key=lambda outcome: outcome.start)
        unrecorded.clear()
        if measured := [o for o in outcomes if isinstance(o.values, Outputs)]:
            positions = [i for outcome in measured for i in range(outcome.start, outcome.stop)]
            self._engine.tell(joined([outcome.values for outcome in measured]), rows[positions])
        if failed := [o for o in outcomes if isinstance(o.values, Exception)]:
            errors = [repr(outcome.values) for outcome in failed]
            self._engine.tell(errors, rows[[outcome.start for outcome in failed]])


def _asks_to_stop(callback: Callable[[Result], object], result: Result) -> bool:
    try:
        answer = callback(result)
    except StopIteration:
        return True
    # A count from `file.write`, say, is no request to stop.
    return answer is True or answer is np.True_
