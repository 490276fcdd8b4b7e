"""The owner of a run. `Optimizer`, `minimize` and the pymoo algorithms all ask and tell it."""

import functools
import math
from typing import Any

import numpy as np

from .._core import kernels
from .._methods import MethodState, population_of
from .._record.log import Batch, Log, rows_of
from .._record.outputs import Outputs
from .._record.pending import KNOWN, Pending
from .._record.record import Record
from .._record.result import Result
from .._util.files import FilePath
from .._util.types import Floats, Indices, OnError, Rows
from . import checkpoint
from .checkpoint import Saved
from .intake import as_batch, known_results, violation_of
from .opening import Opening
from .phase import first_phase
from .proposals import Repair, new_designs, propose
from .report import as_reported, report
from .settings import Settings
from .snapshot import Snapshot, advance, held_rows


@functools.lru_cache(maxsize=4)
def _no_violation(n: int) -> Floats:
    zeros = np.zeros(n)
    zeros.flags.writeable = False
    return zeros


class Engine:
    """It trusts its callers to have checked shapes. A call that raises changes nothing."""

    def __init__(self, run: Saved, threads: int, repair: Repair | None = None) -> None:
        if run.on_error not in ("raise", "skip"):
            raise ValueError(f'on_error must be "raise" or "skip", got {run.on_error!r}')
        self.settings, self.threads, self._repair = run.settings, threads, repair
        self.max_evals, self.on_error = run.max_evals, run.on_error
        self._snapshot, self._record, self._pending = run.snapshot, run.record, run.pending
        self._n_constraints = run.n_constraints
        self._n_evals_of_version_1 = self.n_evals if run.is_from_version_1 else None
        self._writer = checkpoint.Writer(run.settings)
        self._is_plain = self.settings.repeats and not self.settings.history
        self._found_no_design = False
        self._seen: set[int] | None = None
        if run.record.seen is not None:
            self._seen = {k for batch in run.record.seen.batches() for k in batch["key"].tolist()}
            if run.pending is not None and run.pending.results.n_rows:
                self._seen.update(kernels.row_keys(run.pending.results.whole()["X"]).tolist())

    @classmethod
    def start(
        cls,
        settings: Settings,
        max_evals: int | None,
        on_error: OnError,
        threads: int,
        repair: Repair | None = None,
        f0: Any = None,
    ) -> "Engine":
        """`max_evals` sizes the opening now; the attribute caps `ask`, and may be changed."""
        budget, n_designs = max_evals, settings.space.n_designs
        if not settings.repeats and n_designs < (budget or 100 * settings.n_children):
            budget = int(n_designs)
        snapshot = Snapshot(Opening.for_budget(budget, settings.n_children))
        record = Record(Log() if settings.history else None, None if settings.repeats else Log())
        engine = cls(
            Saved(settings, snapshot, record, None, None, max_evals, on_error), threads, repair
        )
        if f0 is not None:
            known = known_results(settings, f0)
            engine.tell_designs(settings.x0, np.full(len(settings.x0), KNOWN), known)
        return engine

    def resumed(self, path: FilePath, *, any_seed: bool) -> "Engine":
        """The run in a checkpoint, if it has these settings, with this budget and policy."""
        saved = checkpoint.read(path, self.threads)
        saved = checkpoint.continued_with(path, saved, self.settings, any_seed=any_seed)
        saved = saved._replace(max_evals=self.max_evals, on_error=self.on_error)
        return Engine(saved, self.threads, self._repair)

    def save(self, path: FilePath, *, whole: bool = False) -> None:
        """Unless `whole`, a large file that this engine wrote last is only added to."""
        progress = self._snapshot, self._record, self._pending, self._n_constraints
        self._writer.write(
            path, Saved(self.settings, *progress, self.max_evals, self.on_error), whole=whole
        )

    @property
    def n_evals(self) -> int:
        return self._snapshot.n_evals + (0 if self._pending is None else self._pending.n_evals)

    @property
    def n_obj(self) -> int | None:
        phase = self._snapshot.phase
        return None if phase is None else phase.n_obj

    @property
    def is_waiting(self) -> bool:
        pending = self._pending
        return pending is not None and (pending.waits is None or bool(pending.waits.any()))

    @property
    def is_exhausted(self) -> bool:
        """Whether no design may be repeated, and no new one is left."""
        seen = self._seen
        return seen is not None and (
            self._found_no_design or len(seen) >= self.settings.space.n_designs
        )

    @property
    def state(self) -> MethodState | None:
        return self._snapshot.state

    def proposal(self, attempt: int) -> Floats:
        """Designs for the next generation, changing nothing. Each attempt has its own stream."""
        return propose(self.settings, self._snapshot, attempt)

    def offer(self, X: Floats) -> None:
        """Make these the designs that wait, in place of any others. They are not checked."""
        self._pending = Pending(X)

    def waiting(self) -> tuple[Floats, Indices]:
        """Every design that has been proposed and not told, whatever the budget, and its row."""
        pending = self._pending or Pending(self.settings.x0[:0])
        return pending.X[rows := pending.waiting()], rows

    def ask(self) -> tuple[Floats, Indices | None]:
        """The designs that wait for results, not to be written to, and their rows in the
        generation; None stands for all of its rows."""
        pending, budget = self._pending, self.max_evals
        if pending is not None and pending.waits is not None and not pending.waits.any():
            pending = self._after_told_designs(pending)
        if pending is None:
            if len(X := self._next_designs(0)) == 0:
                self._found_no_design = True
                return X, None
            pending = self._pending = Pending(X)
        if pending.waits is None and (
            budget is None or self._snapshot.n_evals + len(pending.X) <= budget
        ):
            return pending.X, None
        rows = pending.waiting()[: None if budget is None else max(0, budget - self.n_evals)]
        return pending.X[rows], rows

    def _next_designs(self, n_known: int) -> Floats:
        settings, repair = self.settings, self._repair
        if settings.has_repair and repair is None:
            raise ValueError(
                "this run has a repair, which a checkpoint cannot hold; pass it again, as in "
                "Optimizer.load(path, repair=...)"
            )
        X = propose(settings, self._snapshot, 0, n_known)
        if self._seen is not None:
            return new_designs(X, settings, self._snapshot, repair, self._seen)
        return X if repair is None or len(X) == 0 else repair(X)

    def _after_told_designs(self, pending: Pending) -> Pending | None:
        """End a generation that `tell_designs` left open. A first one is filled up instead."""
        is_first = self._snapshot.generation == len(pending.X) == 0
        if is_first and len(X := self._next_designs(pending.results.n_rows)):
            self._pending = pending.with_designs(X)
        else:
            self._snapshot, self._record = self._ended(self._snapshot, pending.finished())
            self._pending = None
        return self._pending

    def tell(
        self, rows: Indices | None, F: Floats, G: Floats | None = None, others: Batch | None = None
    ) -> None:
        """Take the results of some rows from `ask`. `G` is kept, and must not be written to."""
        X = self._asked(rows)
        self._take(X, rows, Outputs(F, G, others or {}), may_end=True)

    def tell_failures(self, rows: Indices, errors: list[str]) -> None:
        self._take(self._asked(rows), rows, errors, may_end=True)

    def tell_designs(self, X: Floats, rows: Indices, outputs: Outputs) -> None:
        """Take results of designs that need not have been asked for. Their generation stays open
        until the next `ask`, so that the order of telling does not matter."""
        self._take(X, rows, outputs, may_end=False)

    def tell_finite(self, F: Floats, G: Floats | None = None) -> None:
        """`tell` for a whole generation of finite results. The steps that this skips would take a
        third of a small generation's time."""
        snapshot, pending, phase = self._snapshot, self._pending, self._snapshot.phase
        if (
            pending is None
            or phase is None
            or phase.n_obj != F.shape[1]
            or phase.limits is not None
            or self._n_constraints != (0 if G is None else G.shape[1])
            or not self._is_plain
        ):
            self.tell(None, F, G)
            return
        violation = _no_violation(len(F)) if G is None else violation_of(G)
        batch = Rows(pending.X, F if phase.signs is None else F * phase.signs, violation)
        phase.method._admit(batch, phase.request)
        after, record = advance(self.settings, snapshot, batch, len(F), 0), self._record
        if G is not None:
            record = record.with_details(batch, {"G": G}, lambda: held_rows(after))
        self._snapshot, self._record, self._pending = after, record, None

    def _asked(self, rows: Indices | None) -> Floats:
        if self._pending is None:
            raise ValueError("no designs are waiting for results")
        return self._pending.X if rows is None else self._pending.X[rows]

    def _take(
        self, X: Floats, rows: Indices | None, told: Outputs | list[str], *, may_end: bool
    ) -> None:
        snapshot, record, n_constraints = self._snapshot, self._record, self._n_constraints
        if len(X) == 0:
            return
        if isinstance(told, Outputs):
            before = "in f0" if self.settings.x0_is_known else "before"
            n_obj, given = told.F.shape[1], 0 if told.G is None else told.G.shape[1]
            if snapshot.phase is None:
                snapshot = snapshot._replace(phase=first_phase(self.settings, n_obj, self.threads))
            elif self.n_obj != n_obj:
                raise ValueError(f"F must have {self.n_obj} columns, as {before}; got {n_obj}")
            if n_constraints not in (None, given):
                raise ValueError(f"G must have {n_constraints} columns, as {before}; got {given}")
            n_constraints = given
        may_fail = self.on_error == "skip" or (rows is not None and rows[0] == KNOWN)
        batch = as_batch(X, told, snapshot.phase, self.settings.space, may_fail=may_fail)
        pending: Pending | None = None
        if rows is not None:
            pending = (self._pending or Pending(X[:0])).with_results(batch | {"row": rows})
        if pending is None or (may_end and len(pending.waiting()) == 0):
            whole = batch if pending is None else pending.finished()
            (snapshot, record), pending = self._ended(snapshot, whole), None
        self._snapshot, self._record, self._pending = snapshot, record, pending
        self._n_constraints = n_constraints
        if self._seen is not None:
            self._seen.update(kernels.row_keys(X).tolist())

    def _ended(self, snapshot: Snapshot, batch: Batch) -> tuple[Snapshot, Record]:
        """The run with this batch as its next generation."""
        if "F" not in batch:
            batch = batch | {"F": np.zeros((len(batch["X"]), self.n_obj or 0))}
        counted = batch["violation"]
        if "row" in batch:
            counted = counted[batch["row"] != KNOWN]
        n_failed = int(np.count_nonzero(counted == math.inf))
        after = advance(self.settings, snapshot, rows_of(batch), len(counted), n_failed)
        if snapshot.phase is None:
            del batch["F"]
        return after, self._record.plus(batch, snapshot.generation, lambda: held_rows(after))

    def cut_opening_short(self) -> None:
        """Let the next generation with a feasible design end any opening."""
        self._snapshot = self._snapshot._replace(opening=self._snapshot.opening._replace(most=1))

    def held(self) -> list[Rows]:
        """Every design of a whole generation that may yet appear in a result."""
        return held_rows(self._snapshot)

    def answer_and_population(self) -> tuple[Rows, Rows] | None:
        """The rows of `result` after the last whole generation, without the cost of a verdict."""
        snapshot = as_reported(self.settings, self._snapshot, self.is_exhausted)
        if (state := snapshot.state) is None or (phase := snapshot.phase) is None:
            return None
        return phase.method._answer(state, phase.request), population_of(state)

    def result(self, stopped_by: str | None = None) -> Result:
        """The answer so far. Asking for it does not affect the run."""
        if stopped_by in (None, "max_evals") and self.is_exhausted:
            stopped_by = "exhausted"
        elif stopped_by is None and self.max_evals is not None and self.n_evals >= self.max_evals:
            stopped_by = "max_evals"
        snapshot, record = self._snapshot, self._record
        if self._pending is not None and self._pending.results.n_rows:
            snapshot, record = self._ended(snapshot, self._pending.finished())
        is_final = stopped_by is not None or self.max_evals is None
        n_constraints = self._n_constraints or 0
        is_old = self.n_evals == self._n_evals_of_version_1
        return report(self.settings, snapshot, record, n_constraints, stopped_by, is_final, is_old)
