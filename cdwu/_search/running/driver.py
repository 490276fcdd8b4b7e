"""The generation loop: ask, evaluate and tell, keeping every result however the run ends."""

import dataclasses
import math
import time
import warnings
from collections.abc import Callable, Generator
from contextlib import closing, suppress

import numpy as np

from ..._core import kernels
from ..._util.files import FilePath
from ..._util.names import suggestion
from ..._util.types import Floats, Indices, packed
from ..._util.wording import setting
from ..engine.engine import Engine
from ..engine.intake import shown
from ..engine.result import Result, troubles_of
from ..engine.run import Snapshot
from ..record.outputs import Outputs, joined
from .calls import TimedOut
from .evaluation import EvaluationError, Evaluator, Job, Outcome, Usage
from .progress import ProgressBar

# Within a generation, saving takes at most about a twentieth of the time.
_WORK_PER_SAVE = 20
_LEAST_SECONDS_BETWEEN_SAVES = 0.05
# In runs of failures of the usual length. By chance, so many come once in half a billion.
_FAILURES_IN_A_ROW = 20
# Idle workers are worth a remark only if they lose noticeable time, and not to the pool's overhead.
_BUSY_ENOUGH, _LEAST_SECONDS, _LEAST_SECONDS_A_CALL = 0.6, 0.5, 0.003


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
        self._unrecorded: list[Outcome] = []
        self._first_failure: Exception | None = None
        self._last_failure, self._n_failing = "", 0
        self._save_failure: OSError | None = None
        self._has_saved, self._n_notes = False, 0

    @property
    def must_warn(self) -> bool:
        return self._save_failure is not None

    def with_remarks(self, result: Result) -> Result:
        remarks, troubles = [], troubles_of(result)
        if result.stopped_by == "error":
            troubles += ("failing",)
            remarks.append(
                f"The last {self._n_failing:,} evaluations all failed, so the function seems to "
                f"have broken down. The last error was {self._last_failure[:300]}."
            )
        elif self._first_failure is not None:
            remarks.append(f"One failure was {repr(self._first_failure)[:300]}.")
        if self._save_failure is not None:
            remarks.append(f"The checkpoint is out of date: {self._save_failure}.")
        remarks += [
            *self._engine.notes,
            *idling(self._evaluator.usage, self._engine.settings.lookahead),
        ]
        message = " ".join([result.message, *remarks])
        return dataclasses.replace(result, message=message, _troubles=troubles)

    def run(self, callback: Callable[[Result], object] | None) -> str:
        """Returns what stopped the run."""
        stopped_by = self._loop(callback)
        self.save_finally()
        return stopped_by

    def _loop(self, callback: Callable[[Result], object] | None) -> str:
        engine, began = self._engine, time.monotonic()
        max_evals = engine.run.max_evals or math.inf
        is_timed, after = self._deadline < math.inf, engine.run.snapshot
        with closing(self._generations()) as generations:
            for _ in generations:
                if self._checkpoint is not None:
                    self.save()
                if self._bar is not None:
                    self._bar.show(engine.n_evals)
                while self._n_notes < len(engine.notes):
                    self._n_notes += 1
                    warnings.warn(engine.notes[self._n_notes - 1], stacklevel=4)
                if callback is not None and _asks_to_stop(callback, engine.result()):
                    return "callback"
                before, after = after, engine.run.snapshot
                if after.n_failed and self._has_broken_down(before, after, max_evals):
                    return "error"
                if is_timed and engine.n_evals < max_evals:
                    if (now := time.monotonic()) >= self._deadline:
                        return "max_time"
                    # Time must not eat the whole run in exploration. With a checkpoint, it pauses.
                    spent = (now - began) / (self._deadline - began)
                    if self._checkpoint is None and spent > max(0.5, engine.n_evals / max_evals):
                        engine.cut_exploration_short()
        return (
            "max_evals" if engine.is_spent else "converged" if engine.is_converged else "exhausted"
        )

    def _generations(self) -> Generator[None, None, None]:
        """Evaluate, and pause after each generation and at the deadline."""
        engine = self._engine
        if engine.settings.lookahead and self._evaluator.pool is not None:
            yield from self._generations_ahead()
            return
        while True:
            X, rows = engine.ask()
            if len(X) == 0:
                return
            if rows is not None and (pending := engine.run.pending) and pending.size:
                X, rows = X[rows < pending.size], rows[rows < pending.size]
            self._evaluate(X, rows)
            yield

    def _generations_ahead(self) -> Generator[None, None, None]:
        engine, n_submitted = self._engine, 0

        def more() -> Job:
            nonlocal n_submitted
            job = self._job(*engine.ask())
            is_new = job.ids >= n_submitted
            n_submitted = job.ids.max(initial=n_submitted - 1) + 1
            return Job(job.ids[is_new], job.X[is_new])

        generation = engine.run.snapshot.generation
        with closing(self._evaluator.outcomes_ahead(more)) as outcomes:
            for outcome in outcomes:
                try:
                    self._accept(outcome)
                finally:
                    self._record()
                self._note_progress(engine.n_evals)
                is_next = engine.run.snapshot.generation > generation
                if is_next or engine.is_spent or time.monotonic() >= self._deadline:
                    generation = engine.run.snapshot.generation
                    yield

    def _has_broken_down(self, before: Snapshot, after: Snapshot, max_evals: float) -> bool:
        """Whether whole generations have failed for far longer than the earlier ones explain."""
        n_new, settings = after.n_evals - before.n_evals, self._engine.settings
        self._n_failing = (
            self._n_failing + n_new if after.n_failed - before.n_failed == n_new else 0
        )
        n_worked = after.n_evals - after.n_failed
        # What is left of a small space, after the search has had the best, may all fail.
        if n_worked == 0 or (not settings.repeats and settings.space.n_designs <= max_evals):
            return False
        by_chance = _FAILURES_IN_A_ROW * (after.n_evals - self._n_failing) / n_worked
        return self._n_failing >= max(by_chance, 2 * settings.n_children)

    def _job(self, X: Floats, rows: Indices | None) -> Job:
        first = self._engine.run.snapshot.n_evals
        return Job(first + (np.arange(len(X)) if rows is None else rows), X)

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
        if self._call_once is not None and rows is None:
            values = self._call_once(X, self._engine.run.snapshot.next_id)
            # The usual case. Reading it as pieces would take a third of a small generation's time.
            if kernels.is_finite_matrix(values, len(X), self._n_constraints + 1):
                # Copies, as the function may fill the same array again.
                if count := self._n_constraints:
                    told = Outputs(values[:, :-count].copy(), values[:, -count:].copy())
                else:
                    told = packed(Outputs, (values.copy(), None, {}, ()))
                self._engine.tell(told, rows)
                return
            returned = (values,)
        n_done = self._engine.n_evals
        try:
            with closing(self._evaluator.outcomes(self._job(X, rows), returned)) as outcomes:
                for outcome in outcomes:
                    self._accept(outcome)
                    n_done += len(outcome.job.X)
                    if time.monotonic() >= self._deadline:
                        return
                    # The first results may show a mistake in the settings.
                    if self._engine.n_obj is None and isinstance(outcome.values, Outputs):
                        self._record()
                    self._note_progress(n_done)
        finally:
            self._record()

    def _note_progress(self, n_done: int) -> None:
        if self._bar is not None:
            self._bar.show(n_done)
        if self._checkpoint is not None and time.monotonic() >= self._next_save:
            self._record()
            self.save()

    def _accept(self, outcome: Outcome) -> None:
        """Queue an outcome; or, if it must stop the run, queue its good rows and raise."""
        (numbers, X), outputs = outcome
        is_measured, settings = isinstance(outputs, Outputs), self._engine.settings
        space, unrecorded = settings.space, self._unrecorded
        failed = outputs.failed(settings.goals) if is_measured else np.ones(1, bool)
        if self._engine.run.on_error == "skip" or isinstance(outputs, TimedOut) or not failed.any():
            unrecorded.append(outcome)
            if not is_measured:
                self._first_failure, self._last_failure = (
                    self._first_failure or outputs,
                    repr(outputs),
                )
            elif failed.any():
                self._last_failure = f"the result {outputs.values()[failed][-1].tolist()}"
            return
        advice = f"Pass {setting('on_error', 'skip')} to count failures and go on."
        if not is_measured:
            one_by_one = setting("vectorized", False)
            if len(X) > 1:
                raise EvaluationError(
                    f"fun raised {outputs!r} on {len(X)} designs at once, but on none of "
                    f"them alone. For a function of a single design, pass {one_by_one}."
                ) from outputs
            if self._evaluator.vectorized and self._engine.n_evals == 0 and not unrecorded:
                advice = f"If fun takes a single design, pass {one_by_one}. {advice}"
            if isinstance(outputs, KeyError) and space.names and len(outputs.args) == 1:
                hint = suggestion(outputs.args[0], space.names) or "."
                advice = f"The variables are {', '.join(space.names)}{hint}"
            raise EvaluationError(
                f"fun raised {outputs!r} on the design {shown(space, X[0])}. {advice}", X[0]
            ) from outputs
        if len(good := np.flatnonzero(~failed)):
            unrecorded.append(Outcome(Job(numbers[good], X[good]), outputs.take(good)))
        design = X[failed.argmax()]
        raise EvaluationError(
            f"fun returned {outputs.values()[failed.argmax()].tolist()} for the design "
            f"{shown(space, design)}; expected finite numbers, with no NaN. {advice}",
            design,
        )

    def _record(self) -> None:
        outcomes = sorted(self._unrecorded, key=lambda outcome: outcome.job.ids[0])
        self._unrecorded, first = [], self._engine.run.snapshot.n_evals
        if measured := [o for o in outcomes if isinstance(o.values, Outputs)]:
            rows = np.concatenate([outcome.job.ids for outcome in measured]) - first
            self._engine.tell(joined([outcome.values for outcome in measured]), rows)
        if failed := [o for o in outcomes if isinstance(o.values, Exception)]:
            rows = np.concatenate([outcome.job.ids for outcome in failed]) - first
            self._engine.tell([repr(outcome.values) for outcome in failed], rows)


def idling(usage: Usage, lookahead: int) -> list[str]:
    """A sentence, if the workers were idle for much of a run and a lookahead would help."""
    seconds = usage.ended - usage.began
    if seconds < _LEAST_SECONDS or usage.work < _LEAST_SECONDS_A_CALL * usage.n_calls:
        return []
    share = usage.work / (max(1, usage.n_slots) * seconds)
    # Enough work for all the others while the slowest call lasts.
    wanted = 10 * math.ceil(usage.n_slots * usage.longest * usage.n_calls / usage.work / 10)
    if usage.n_slots < 2 or share > _BUSY_ENOUGH or wanted <= lookahead:
        return []
    return [
        f"The workers were busy for only {share:.0%} of the time; with "
        f"{setting('lookahead', wanted)} they would seldom wait for a slow evaluation."
    ]


def _asks_to_stop(callback: Callable[[Result], object], result: Result) -> bool:
    try:
        answer = callback(result)
    except StopIteration:
        return True
    # A count from `file.write`, say, is no request to stop.
    return answer is True or answer is np.True_
