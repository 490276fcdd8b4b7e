"""The generation loop: ask, evaluate and tell, keeping every result however the run ends."""

import dataclasses
import math
import time
import warnings
from collections.abc import Callable, Generator
from contextlib import closing

import numpy as np

from ..._core import kernels
from ..._util.files import FilePath
from ..._util.types import Floats, Indices
from ..._util.wording import setting
from ..engine.engine import Engine
from ..engine.result import Result, troubles_of
from ..record.outputs import ErrorText, Outputs, joined
from .calls import TimedOut
from .evaluation import Evaluator, Job, Outcome, Usage
from .external import Work, tidy_during
from .failures import FailureWatch, error_for_exception, error_for_result
from .progress import ProgressBar
from .saving import Saver

# From the loop through `run` and `minimize` to the user's line.
_USERS_STACK_LEVEL = 4
# Exploration is cut short once it has had this share of the time, if the budget lags behind.
_MOST_TIME_FOR_EXPLORATION = 0.5
# So is the search, if finals are to follow. They then end a little before the time does.
_MOST_TIME_FOR_SEARCH = 0.8
# Idle workers are worth a remark only if they were busy for less than this share of the time,
_BUSY_ENOUGH = 0.6
# and lost noticeable time, and not to the pool's overhead.
_LEAST_SECONDS = 0.5
_LEAST_SECONDS_A_CALL = 0.003
# An advised lookahead is a multiple of this.
_LOOKAHEAD_STEP = 10


class Driver:
    """Runs an engine to its end, with an evaluator for its designs."""

    def __init__(
        self,
        engine: Engine,
        evaluator: Evaluator,
        checkpoint: FilePath | None,
        deadline: float,
        bar: ProgressBar | None,
        work: Work | None = None,
    ) -> None:
        self._engine = engine
        self._evaluator = evaluator
        self._saver = None if checkpoint is None else Saver(engine, checkpoint)
        self._deadline = deadline
        self._bar = bar
        self._work = work
        self._plain_call = evaluator.plain_call()
        self._n_constraints = engine.options.goals.n_constraints or 0
        self._failures = FailureWatch(engine.run)
        # Outcomes that are in, and that the engine has yet to be told.
        self._untold: list[Outcome] = []
        self._n_notes_shown = 0

    def run(self, callback: Callable[[Result], object] | None) -> str:
        """Evaluate until something stops the run, and return what did."""
        stopped_by = self._loop(callback)
        self.save(is_last=True)
        return stopped_by

    def save(self, *, is_last: bool = False) -> None:
        """Save the checkpoint, if there is one."""
        if self._saver is not None:
            self._saver.save(is_last=is_last)

    @property
    def save_failure(self) -> OSError | None:
        """Why the checkpoint is out of date, if it is."""
        return None if self._saver is None else self._saver.failure

    def with_remarks(self, result: Result) -> Result:
        """Add to the engine's result what only the driver knows: of failures, saves and workers."""
        has_broken_down = result.stopped_by == "error"
        sentences = [result.message, *self._failures.remarks(has_broken_down=has_broken_down)]
        if self.save_failure is not None:
            sentences.append(f"The checkpoint is out of date: {self.save_failure}.")
        sentences += self._engine.notes
        sentences += idling(self._evaluator.usage, self._engine.options.lookahead)
        troubles = troubles_of(result)
        if has_broken_down:
            troubles += ("failing",)
        return dataclasses.replace(result, message=" ".join(sentences), _troubles=troubles)

    # From generation to generation

    def _loop(self, callback: Callable[[Result], object] | None) -> str:
        """Do what is due after each generation, and return what stopped the run."""
        engine = self._engine
        began = time.monotonic()
        looks_ahead = engine.options.lookahead > 0 and self._evaluator.pool is not None
        generations = self._overlapping_generations() if looks_ahead else self._generations()
        with closing(generations):
            for _ in generations:
                if self._saver is not None:
                    self._saver.save()
                if self._work is not None and self.save_failure is None:
                    tidy_during(self._work, engine.run)
                if self._bar is not None:
                    self._bar.show(engine.n_evals)
                while self._n_notes_shown < len(engine.notes):
                    note = engine.notes[self._n_notes_shown]
                    self._n_notes_shown += 1
                    warnings.warn(note, stacklevel=_USERS_STACK_LEVEL)
                if callback is not None and _asks_to_stop(callback, engine.result()):
                    return "callback"
                if self._failures.has_broken_down(engine.run):
                    return "error"
                if self._deadline < math.inf and not engine.is_spent:
                    now = time.monotonic()
                    if now >= self._deadline:
                        return "max_time"
                    self._share_out_time((now - began) / (self._deadline - began))
        if engine.is_spent:
            return "max_evals"
        if engine.has_run_out_of_time:
            return "max_time"
        return "converged" if engine.run.is_converged else "exhausted"

    def _share_out_time(self, share_of_time: float) -> None:
        """Keep exploration, and the search before any finals, from eating all of `max_time`.

        With a checkpoint, the run only pauses.
        """
        engine = self._engine
        share_of_budget = engine.n_evals / (engine.options.max_evals or math.inf)
        if self._saver is not None or share_of_time <= share_of_budget:
            return
        if share_of_time > _MOST_TIME_FOR_EXPLORATION:
            engine.cut_exploration_short()
        if share_of_time > _MOST_TIME_FOR_SEARCH and engine.options.has_finals:
            engine.cut_search_short()

    def _generations(self) -> Generator[None, None, None]:
        """Evaluate one generation after another. Yield after each, and at the deadline."""
        engine = self._engine
        while True:
            X, rows = engine.ask()
            if len(X) == 0:
                return
            if rows is None:
                self._evaluate_generation(X)
            else:
                pending = engine.run.pending
                if pending is not None and pending.size:
                    # A lookahead's queue waits for its turn.
                    is_due = rows < pending.size
                    X = X[is_due]
                    rows = rows[is_due]
                self._evaluate_in_pieces(self._job(X, rows))
            yield

    def _overlapping_generations(self) -> Generator[None, None, None]:
        """Keep the workers supplied with all that waits. Yield as `_generations` does."""
        engine = self._engine
        next_id = 0

        def unsubmitted() -> Job:
            nonlocal next_id
            waiting = self._job(*engine.ask())
            is_new = waiting.ids >= next_id
            if is_new.any():
                next_id = waiting.ids.max() + 1
            return Job(waiting.ids[is_new], waiting.X[is_new])

        generation = engine.run.generation
        with closing(self._evaluator.outcomes_ahead(unsubmitted)) as outcomes:
            for outcome in outcomes:
                try:
                    self._accept(outcome)
                finally:
                    self._tell()
                self._show_and_save(engine.n_evals)
                has_ended = engine.run.generation > generation
                if has_ended or engine.is_spent or time.monotonic() >= self._deadline:
                    generation = engine.run.generation
                    yield

    # Within a generation

    def _job(self, X: Floats, rows: Indices | None) -> Job:
        """Give the designs from `Engine.ask` the ids of their evaluations."""
        if rows is None:
            rows = np.arange(len(X))
        return Job(self._engine.first_id + rows, X)

    def _evaluate_generation(self, X: Floats) -> None:
        """Evaluate a whole generation, in one call if the evaluator can."""
        if self._plain_call is None:
            self._evaluate_in_pieces(self._job(X, None))
            return
        values = self._plain_call(X, self._engine.run.next_id)
        n_constraints = self._n_constraints
        if not kernels.is_finite_matrix(values, len(X), n_constraints + 1):
            self._take_generation(self._job(X, None), values)
            return
        # The barest case. The reader would take a tenth of a small generation's time.
        # These are copies, as the function may fill the same array again.
        if n_constraints:
            told = Outputs(values[:, :-n_constraints].copy(), values[:, -n_constraints:].copy())
        else:
            told = Outputs(values.copy())
        self._engine.tell(told)

    def _take_generation(self, job: Job, returned: object) -> None:
        """Tell the engine what one call on a whole generation gave: at once, unless any failed."""
        told = self._evaluator.outcome_of(job, returned).values
        if isinstance(told, Outputs) and told.is_finite():
            self._engine.tell(told)
        else:
            self._evaluate_in_pieces(job, returned=(returned,))

    def _evaluate_in_pieces(self, job: Job, returned: tuple[object, ...] = ()) -> None:
        """Evaluate a job until the deadline. `returned` may hold what one call on it gave."""
        n_done = self._engine.n_evals
        try:
            with closing(self._evaluator.outcomes(job, returned)) as outcomes:
                for outcome in outcomes:
                    self._accept(outcome)
                    n_done += len(outcome.job.X)
                    if time.monotonic() >= self._deadline:
                        return
                    # The first results may show a mistake in the options.
                    if self._engine.n_obj is None and isinstance(outcome.values, Outputs):
                        self._tell()
                    self._show_and_save(n_done)
        finally:
            self._tell()

    def _show_and_save(self, n_done: int) -> None:
        if self._bar is not None:
            self._bar.show(n_done)
        if self._saver is not None and self._saver.is_due:
            self._tell()
            self._saver.save()

    def _accept(self, outcome: Outcome) -> None:
        """Queue an outcome; or, if it must stop the run, queue its good rows and raise."""
        if isinstance(outcome.values, Outputs):
            self._accept_results(outcome.job, outcome.values)
            return
        error = outcome.values
        options = self._engine.options
        if options.on_error == "raise" and not isinstance(error, TimedOut):
            is_first = self._engine.n_evals == 0 and not self._untold
            raise error_for_exception(
                error,
                outcome.job.X,
                options,
                may_want_one_design=is_first and self._evaluator.vectorized,
            ) from error
        self._untold.append(outcome)
        self._failures.note_error(error)

    def _accept_results(self, job: Job, outputs: Outputs) -> None:
        """Do as `_accept` for a call that returned, though perhaps NaN for some designs."""
        options = self._engine.options
        failed = outputs.failed(options.goals)
        if not failed.any():
            self._untold.append(Outcome(job, outputs))
        elif options.on_error == "skip":
            self._untold.append(Outcome(job, outputs))
            self._failures.note_result(outputs.values()[failed][-1])
        else:
            good = np.flatnonzero(~failed)
            if len(good):
                self._untold.append(Outcome(Job(job.ids[good], job.X[good]), outputs.take(good)))
            first = failed.argmax()
            raise error_for_result(outputs.values()[first], job.X[first], options)

    def _tell(self) -> None:
        """Tell the engine the queued outcomes: all the results at once, then all the errors."""
        outcomes = sorted(self._untold, key=lambda outcome: outcome.job.ids[0])
        self._untold = []
        first_id = self._engine.first_id
        returned = [each for each in outcomes if isinstance(each.values, Outputs)]
        raised = [each for each in outcomes if isinstance(each.values, Exception)]
        if returned:
            rows = np.concatenate([each.job.ids for each in returned]) - first_id
            self._engine.tell(joined([each.values for each in returned]), rows)
        if raised:
            rows = np.concatenate([each.job.ids for each in raised]) - first_id
            self._engine.tell([ErrorText.of(each.values) for each in raised], rows)


def idling(usage: Usage, lookahead: int) -> list[str]:
    """Return a sentence, if the workers were idle for much of a run and a lookahead would help."""
    seconds = usage.ended - usage.began
    if seconds < _LEAST_SECONDS or usage.work < _LEAST_SECONDS_A_CALL * usage.n_calls:
        return []
    busy_share = usage.work / (max(1, usage.n_slots) * seconds)
    # Enough work for all the others while the slowest call lasts.
    n_calls_meanwhile = usage.n_slots * usage.longest * usage.n_calls / usage.work
    wanted = _LOOKAHEAD_STEP * math.ceil(n_calls_meanwhile / _LOOKAHEAD_STEP)
    if usage.n_slots < 2 or busy_share > _BUSY_ENOUGH or wanted <= lookahead:
        return []
    return [
        f"The workers were busy for only {busy_share:.0%} of the time; with "
        f"{setting('lookahead', wanted)} they would seldom wait for a slow evaluation."
    ]


def _asks_to_stop(callback: Callable[[Result], object], result: Result) -> bool:
    """Call the user's callback, and return whether it wants the run to stop."""
    try:
        answer = callback(result)
    except StopIteration:
        return True
    # A count from `file.write`, say, is no request to stop.
    return answer is True or answer is np.True_
