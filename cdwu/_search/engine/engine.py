"""The owner of a run. `Optimizer`, `minimize` and the pymoo algorithms all ask and tell it."""

import copy
import math
from typing import Any

import numpy as np

from ..._core import kernels
from ..._util.files import FilePath
from ..._util.stored import Plain, Stored
from ..._util.types import Floats, Indices, OnError, packed
from ..methods import MethodState
from ..record import segments
from ..record.evaluations import Evaluations
from ..record.legend import Legend
from ..record.outputs import Outputs
from ..record.pending import KNOWN, Pending
from . import checkpoint
from .candidates import designs_to_evaluate, generation_size, propose
from .convergence import as_tol
from .intake import (
    RowIndex,
    as_evaluations,
    check_spread,
    flag_notes,
    known_results,
    refuse_failures,
    with_violations,
)
from .report import report
from .result import Result
from .run import (
    Answer,
    Run,
    Snapshot,
    after_generation,
    as_reported,
    first_phase,
    held_in,
    with_generation_ended,
    with_pending_ended,
)
from .screen import Repair, Rule, Screen
from .settings import Settings


class Engine(Stored, stored_as="Engine"):
    """It trusts its callers to have checked shapes. A call that raises changes nothing."""

    def __init__(
        self, run: Run, threads: int, repair: Repair | None = None, rule: Rule | None = None
    ) -> None:
        if run.on_error not in ("raise", "skip"):
            raise ValueError(f'on_error must be "raise" or "skip", got {run.on_error!r}')
        self.run = run._replace(screen=Screen(repair, rule))
        self.settings, self.threads = run.settings, threads
        self._index = RowIndex()
        self._writer = segments.Writer()
        self._found_no_design = False
        # What was doubtful in the results that this object was told, for its caller to pass on.
        self.notes: tuple[str, ...] = ()
        self._seen: set[int] | None = None
        if not run.settings.repeats:
            self._seen = {key for batch in run.seen.batches() for key in batch["key"].tolist()}
            if run.pending is not None and run.pending.told.n_rows:
                self._seen.update(kernels.row_keys(run.pending.told.whole()["X"]).tolist())

    @classmethod
    def start(
        cls,
        settings: Settings,
        max_evals: int | None,
        on_error: OnError,
        threads: int,
        repair: Repair | None = None,
        f0: Any = None,
        tol: float | None = None,
        *,
        rule: Rule | None = None,
    ) -> "Engine":
        """`max_evals` sizes exploration now, and caps `ask`."""
        budget, n_designs = max_evals, settings.space.n_designs
        if not settings.repeats and n_designs < (budget or 100 * settings.n_children):
            budget = int(n_designs)
        exploration = settings.proposer.exploration
        snapshot = Snapshot(exploration(budget, settings.n_children))
        run = Run(settings, snapshot, max_evals=max_evals, on_error=on_error, tol=as_tol(tol))
        engine = cls(run, threads, repair, rule)
        if f0 is not None:
            engine.tell(known_results(settings, f0), np.full(len(settings.x0), KNOWN), settings.x0)
        return engine

    def _contents(self, *, with_answer: bool) -> segments.Contents:
        run = self.run
        if with_answer and run.stored_answer is None:
            answer = as_reported(with_pending_ended(run), self.is_exhausted)[1]
            run = run._replace(stored_answer=answer)
        return checkpoint.contents_of(run)

    def save(self, path: FilePath, *, whole: bool = False, with_answer: bool = True) -> None:
        """Unless `whole`, a large file that this engine wrote last is only added to."""
        self._writer.write(path, self._contents(with_answer=with_answer), whole=whole)

    def _plain(self) -> Plain:
        header, groups, logs = self._contents(with_answer=True)
        return {
            "contents": (header, groups, {name: log.whole() for name, log in logs.items()}),
            "threads": self.threads,
            "screen": [each and each[1:] for each in self.run.screen],
            "found_no_design": self._found_no_design,
        }

    @classmethod
    def _from_plain(cls, state: Plain) -> "Engine":
        run = checkpoint.run_of(segments.Contents.of(*state["contents"]), state["threads"])
        space, (repair, rule) = run.settings.space, state["screen"]
        screen = repair and Repair(space, *repair), rule and Rule(space, *rule)
        engine = cls(run, state["threads"], *screen)
        engine._found_no_design = state["found_no_design"]
        return engine

    def __deepcopy__(self, memo: dict[int, Any]) -> "Engine":
        """A run is never changed, so copies share it."""
        twin = memo[id(self)] = object.__new__(Engine)
        vars(twin).update(
            vars(self), _writer=segments.Writer(), _index=RowIndex(), _seen=copy.copy(self._seen)
        )
        screen: list[Any] = [
            each and each._replace(function=copy.deepcopy(each.function, memo))
            for each in self.run.screen
        ]
        twin.run = self.run._replace(screen=Screen(*screen))
        return twin

    @property
    def repair(self) -> Repair | None:
        return self.run.screen.repair

    @property
    def n_evals(self) -> int:
        snapshot, pending = self.run.snapshot, self.run.pending
        return snapshot.n_evals if pending is None else snapshot.n_evals + pending.n_evals

    @property
    def n_obj(self) -> int | None:
        phase = self.run.snapshot.phase
        return None if phase is None else phase.n_obj

    @property
    def is_waiting(self) -> bool:
        pending = self.run.pending
        return pending is not None and (pending.waits is None or bool(pending.waits.any()))

    @property
    def is_spent(self) -> bool:
        return self.run.max_evals is not None and self.n_evals >= self.run.max_evals

    @property
    def is_exhausted(self) -> bool:
        """Whether no design is left that may be evaluated."""
        seen, n_designs = self._seen, self.settings.space.n_designs
        return self._found_no_design or (seen is not None and len(seen) >= n_designs)

    @property
    def is_converged(self) -> bool:
        return self.run.snapshot.trace.is_within(self.run.tol)

    @property
    def state(self) -> MethodState | None:
        return self.run.snapshot.state

    def proposal(self, attempt: int) -> Floats:
        """Designs for the next generation, changing nothing. Each attempt has its own stream."""
        return propose(self.run, generation_size(self.run), attempt)

    def offer(self, X: Floats, size: int | None = None) -> Pending:
        """Make these the designs that wait, in place of any others. They are not checked."""
        run, pending = self.run, Pending(X, size=size)
        self.run = packed(Run, (run.settings, run.snapshot, pending, *run[3:]))
        return pending

    def matched(self, X: Floats) -> tuple[Floats, Indices, str | None]:
        """The designs as they are taken in; their rows among those that wait, whatever the budget;
        and a warning if some look like rounded copies."""
        pending = self.run.pending or Pending(self.settings.x0[:0])
        return self._index.matched(X, pending, self.settings.space)

    def ask(self) -> tuple[Floats, Indices | None]:
        """The designs that wait for results, not to be written to, and their rows among all that
        are pending; None stands for all of them."""
        pending = self.run.pending
        while pending is not None and (pending.is_short or pending.is_whole):
            self._advance(pending)
            pending = self.run.pending
        run, budget = self.run, self.run.max_evals
        room = math.inf if budget is None else budget - run.snapshot.n_evals
        if pending is None:
            if room <= 0 or (run.tol is not None and self.is_converged):
                return run.settings.x0[:0], None
            size, lookahead = generation_size(run), run.settings.lookahead
            if len(X := self._designs(size + lookahead)) == 0:
                self._found_no_design = True
                return X, None
            pending = self.offer(X, size if lookahead else None)
        if pending.waits is None and pending.size is None and len(pending.X) <= room:
            return pending.X, None
        rows = pending.waiting()[: None if budget is None else max(0, budget - self.n_evals)]
        return pending.X[rows], rows

    def _advance(self, pending: Pending) -> None:
        """Fill up a queue that is short, or a first generation that has only known results. End
        a generation that is whole."""
        run, lookahead = self.run, self.settings.lookahead
        is_first = run.snapshot.generation == len(pending.X) == 0
        size = generation_size(run, pending.told.n_rows if is_first else 0)
        if pending.is_short or (is_first and size > 0):
            X = self._designs(0 if self.is_converged else size + lookahead - len(pending.X))
            pending = pending.with_designs(X, size if lookahead else None)
            run = run._replace(pending=pending)
        self.run = with_generation_ended(run, pending) if pending.is_whole else run

    def _designs(self, n: int) -> Floats:
        settings, (repair, rule) = self.settings, self.run.screen
        if (settings.has_repair and repair is None) or (settings.has_rule and rule is None):
            name = "repair" if settings.has_repair and repair is None else "cheap_constraints"
            raise ValueError(
                f"this run has a {name} function, which a checkpoint cannot hold; pass it again, "
                f"as in Optimizer.load(path, {name}=...)"
            )
        return designs_to_evaluate(self.run, n, self._seen) if n > 0 else settings.x0[:0]

    def tell(
        self, told: Outputs | list[str], rows: Indices | None = None, X: Floats | None = None
    ) -> None:
        """Take the results of some rows from `ask`, or the errors that they failed with.

        With `X`, the designs need not have been asked for. Their generation then stays open until
        the next `ask`, so that the order of telling does not matter.
        """
        run, may_end = self.run, X is None
        pending, snapshot = run.pending, run.snapshot
        if X is None:
            if pending is None:
                raise ValueError("no designs are waiting for results")
            X = pending.X if rows is None else pending.X[rows]
        if (n := len(X)) == 0:
            return
        if isinstance(told, Outputs):
            run = self._fitted_to(told)
        ids = np.arange(snapshot.next_id, snapshot.next_id + n) if rows is None else rows
        batch = as_evaluations(ids, X, told, run)
        if not may_end and run.screen.rule is not None:
            batch = with_violations(batch, run.screen.rule(X))
        may_fail = run.on_error == "skip" or ids[0] == KNOWN
        if "error" in batch.extra and not may_fail and isinstance(told, Outputs):
            refuse_failures(batch, told, run.settings.space)
        if rows is None:
            run = after_generation(run, batch, n)
        else:
            pending = (pending or Pending(X[:0])).with_results(batch)
            run = run._replace(pending=pending, stored_answer=None)
            if may_end and pending.is_whole:
                run = with_generation_ended(run, pending)
        self.run = run
        if isinstance(told, Outputs) and (told.notes or snapshot.generation == 0):
            self._note(told, pending)
        if self._seen is not None:
            self._seen.update(kernels.row_keys(X).tolist())

    def _note(self, told: Outputs, pending: Pending | None) -> None:
        G, notes = None, [*self.notes, *told.notes]
        if pending is None or pending.waits is None:
            G = told.G
        elif not pending.waits.any():
            G = pending.told.whole().get("G")
        if G is not None:
            notes += flag_notes(G, self.settings.goals)
        self.notes = tuple(dict.fromkeys(notes))

    def _fitted_to(self, told: Outputs) -> Run:
        """The first results show how many objectives and constraints there are."""
        run, phase = self.run, self.run.snapshot.phase
        n_obj, n_constraints = told.F.shape[1], 0 if told.G is None else told.G.shape[1]
        if phase is not None and phase.n_obj == n_obj and run.n_constraints == n_constraints:
            return run
        before = "in f0" if run.settings.x0_is_known else "before"
        phase = phase or first_phase(run.settings, n_obj, self.threads)
        widths = ("F", phase.n_obj, n_obj), ("G", run.n_constraints, n_constraints)
        for name, expected, given in widths:
            if expected not in (None, given):
                raise ValueError(f"{name} must have {expected} columns, as {before}; got {given}")
        check_spread(Legend.of(run.settings.space, run.settings.goals, n_obj, n_constraints), told)
        snapshot = run.snapshot._replace(phase=phase)
        return run._replace(snapshot=snapshot, n_constraints=n_constraints)

    def cut_exploration_short(self) -> None:
        """Let the next generation with a feasible design end it."""
        snapshot = self.run.snapshot
        snapshot = snapshot._replace(exploration=snapshot.exploration._replace(most=1))
        self.run = self.run._replace(snapshot=snapshot)

    def held(self) -> list[Evaluations]:
        """Every evaluation of a whole generation that may yet appear in a result."""
        return held_in(self.run.snapshot)

    def answer(self) -> Answer | None:
        """The rows of `result` after the last whole generation, without the cost of a verdict."""
        return as_reported(self.run, self.is_exhausted)[1]

    def result(self, stopped_by: str | None = None) -> Result:
        """The answer so far. Asking for it does not affect the run."""
        run = with_pending_ended(self.run)
        is_settled = run.snapshot.trace.is_within(run.tol)
        if stopped_by in (None, "max_evals") and self.is_exhausted:
            stopped_by = "exhausted"
        elif (
            stopped_by in (None, "max_evals")
            and is_settled
            and (self.is_spent or not self.is_waiting)
        ):
            stopped_by = "converged"
        elif stopped_by is None and self.is_spent:
            stopped_by = "max_evals"
        return report(run, stopped_by)
