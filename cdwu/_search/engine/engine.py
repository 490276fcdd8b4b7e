"""The owner of a run. `Optimizer`, `minimize` and pymoo's `CDWU` all ask and tell it."""

import copy
import dataclasses
import math
from typing import Any

import numpy as np

from ..._util.files import FilePath
from ..._util.stored import Plain, Stored
from ..._util.types import Flags, Floats, Indices
from ..fallbacks.store import ready_to_save
from ..methods.steering import Steering
from ..record.designs import DesignSet
from ..record.outputs import Outputs
from ..record.pending import KNOWN, UNASKED, Pending
from ..record.proposal import Proposal
from ..record.segments import Contents, Writer
from ..scatter.roles import is_build
from ..scatter.schedule import EXHAUSTED, OUT_OF_TIME, Schedule
from ..space.made import as_made, excess_over_bounds
from . import checkpoint
from .admission import Admission, UserFunction
from .allocation import end_search, next_evaluations
from .campaign import handout
from .campaign.retraction import retract
from .candidates import designs_to_evaluate, n_to_propose, propose
from .conclusion import result_of
from .generation import conclude, end_generation, end_pending_generation, with_pending_ended
from .intake import as_evaluations, flag_notes, known_results, with_violations
from .matching import Match, Matcher
from .memory import reuse_memory
from .options import Options
from .result import Result
from .run import Answer, Run

# Without a budget, a space that this many generations would use up is taken for the budget.
_GENERATIONS_OF_A_SMALL_SPACE = 100


class Engine(Stored, stored_as="Engine"):
    """Hands out a run's designs, and takes in their results.

    It trusts its callers to have checked shapes. A call that raises changes nothing.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        # What was doubtful in the options or in the results told, for its caller to pass on.
        self.notes = run.options.proposer.doubts(run.options.space)
        self._matcher = Matcher()
        self._writer = Writer()
        self._found_no_design = False
        # The designs that have been told, if none may be repeated.
        self._evaluated = None if run.options.repeats else _evaluated_designs(run)
        reuse_memory(run.options.pop_size, run.options.space.n_var)

    @classmethod
    def start(cls, options: Options, f0: Any = None) -> "Engine":
        """Begin a run. `f0` has the results of `options.x0`, if they are known."""
        budget = options.max_evals
        n_designs = options.space.n_designs
        n_expected = budget or _GENERATIONS_OF_A_SMALL_SPACE * options.n_children
        if not options.repeats and n_designs < n_expected:
            budget = int(n_designs)
        elif budget is not None and options.has_finals:
            budget = int(Schedule.of_budget(budget, options.pop_size).finals)
        exploration = options.proposer.exploration(budget, options.n_children)
        run = Run(options, Steering(exploration), n_excluded=options.n_excluded)
        run.noise_watch = options.new_noise_watch()
        engine = cls(run)
        if f0 is not None:
            known = Match(options.x0, np.full(len(options.x0), KNOWN))
            engine.tell_matched(known_results(options, f0), known, keeps_partial=True)
        return engine

    # The state of the run

    @property
    def options(self) -> Options:
        return self.run.options

    @property
    def n_evals(self) -> int:
        """How many results have been told, those of a generation under way included."""
        run = self.run
        return run.n_evals if run.pending is None else run.n_evals + run.pending.n_evals

    @property
    def n_obj(self) -> int | None:
        """The number of objectives, once results have shown it."""
        return None if self.run.phase is None else self.run.phase.n_obj

    @property
    def first_id(self) -> int:
        """The id that the evaluation of the first pending design gets. The others follow it."""
        run = self.run
        return run.next_id if run.pending is None else run.next_id + run.pending.n_without_row

    @property
    def is_waiting(self) -> bool:
        """Whether a design that was asked for lacks its result."""
        pending = self.run.pending
        return pending is not None and len(pending.waiting()) > 0

    @property
    def is_spent(self) -> bool:
        """Whether the budget is used up."""
        max_evals = self.options.max_evals
        return max_evals is not None and self.n_evals >= max_evals

    @property
    def is_exhausted(self) -> bool:
        """Whether no design is left that may be evaluated."""
        if self._found_no_design:
            return True
        if self.run.evidence is not None:
            return self.run.evidence.has_ended(EXHAUSTED, self.n_evals)
        return self._evaluated is not None and len(self._evaluated) >= self.options.space.n_designs

    @property
    def has_run_out_of_time(self) -> bool:
        """Whether the finals that follow `cut_search_short` are over."""
        evidence = self.run.evidence
        return evidence is not None and evidence.has_ended(OUT_OF_TIME, self.n_evals)

    # Asking

    def ask(self) -> tuple[Floats, Indices | None]:
        """Return the designs that wait for results, after proposing more if that is due.

        They must not be written to. The second value has their rows among all the pending designs,
        and is None if they are a whole generation.
        """
        if self.run.campaign.is_active:
            return self._ask_in_campaign()
        while (pending := self.run.pending) and (pending.needs_refill or pending.is_whole):
            self._advance(pending)
        run = self.run
        options = run.options
        n_left = math.inf if options.max_evals is None else options.max_evals - run.n_evals
        if pending is None:
            if n_left <= 0 or (options.tol is not None and run.is_converged):
                return options.no_designs, None
            size = n_to_propose(run)
            X, origins = self._next_evaluations(run, size + options.lookahead)
            if len(X) == 0:
                self._found_no_design = run.evidence is None
                return X, None
            pending = run.pending = Pending(X, size if options.lookahead else None, origins=origins)

        if pending.waits is None and pending.size is None and len(pending.X) <= n_left:
            return pending.X, None
        return self._waiting_within_budget(pending)

    def _waiting_within_budget(self, pending: Pending) -> tuple[Floats, Indices]:
        rows = pending.waiting()
        if self.options.max_evals is not None:
            rows = rows[: max(0, self.options.max_evals - self.n_evals)]
        return pending.X[rows], rows

    def _ask_in_campaign(self) -> tuple[Floats, Indices]:
        run = self.run.draft()
        handout.top_up(run, self._evaluated)
        self._adopt_handed_out(run)
        return self._waiting_within_budget(handout.take_over(run))

    def hand_out(self, n: int) -> Floats:
        """Return up to `n` new designs, which join those that wait."""
        run = self.run.draft()
        X = handout.hand_out(run, n, self._evaluated)
        if n:
            self._adopt_handed_out(run)
        return X

    def _adopt_handed_out(self, run: Run) -> None:
        """Adopt a draft that was asked for designs. If none waits even so, the run has ended."""
        self.run = run
        may_go_on = not (self.is_spent or run.is_converged or run.evidence is not None)
        self._found_no_design = may_go_on and not self.is_waiting

    def expect(self, X: Floats) -> None:
        """Add designs of the space that are under way elsewhere to those that wait."""
        run = self.run.draft()
        run.pending = handout.take_over(run).with_designs(Proposal(X), size=None)
        self.run = run

    def cancel(self, rows: Indices, *, for_good: bool = True) -> None:
        """Drop waiting designs, by the rows that `match` gives; see `handout.cancel`."""
        run = self.run.draft()
        handout.cancel(run, rows, for_good=for_good)
        self.run = run

    def retract(self, X: Floats) -> None:
        """Forget the results of these different designs, which then wait again."""
        run = self.run.draft()
        run.stored_answer = None
        retract(run, X)
        self.run = run
        self._found_no_design = False
        if self._evaluated is not None:
            self._evaluated = _evaluated_designs(run)

    def proposal(self, attempt: int) -> Proposal:
        """Return repaired designs for the next generation, for a caller that chooses among them.

        It changes nothing. Each attempt has its own random numbers.
        """
        return propose(self.run, n_to_propose(self.run), attempt)

    def offer(self, proposal: Proposal) -> None:
        """Make these the designs that wait, in place of any others. They are not checked."""
        self.run.pending = Pending(proposal.X, origins=proposal.origins)

    def _advance(self, pending: Pending) -> None:
        """Add the designs that the pending ones lack, and end their generation if it is whole.

        A lookahead's queue lacks some once a generation has left it, and so may a first generation
        that has only results which were never asked for.
        """
        run = self.run.draft()
        lookahead = run.options.lookahead
        has_asked_nothing = run.generation == 0 and len(pending.X) == 0
        size = n_to_propose(run, pending.told.n_rows if has_asked_nothing else 0)
        if pending.needs_refill or (has_asked_nothing and size > 0):
            n_lacking = 0 if run.is_converged else size + lookahead - len(pending.X)
            pending = pending.with_designs(
                self._next_evaluations(run, n_lacking), size if lookahead else None
            )
            run.pending = pending
        if pending.is_whole:
            end_pending_generation(run)
        self.run = run

    def _next_evaluations(self, run: Run, n: int) -> Proposal:
        """Return up to `n` designs to evaluate. With noise or tolerances, not all are new."""
        if run.evidence is None or n <= 0:
            return self._new_designs(n)
        return next_evaluations(run, n, self._new_designs)

    def _new_designs(self, n: int) -> Proposal:
        """Return up to `n` designs to evaluate."""
        return designs_to_evaluate(self.run, n, self._evaluated)

    # Telling

    def tell(self, told: Outputs | list[str], rows: Indices | None = None) -> None:
        """Take the results of some `rows` from `ask`, or the errors that they failed with."""
        pending = self.run.pending
        if pending is None:
            raise ValueError("no designs are waiting for results")
        X = pending.X if rows is None else pending.X[rows]
        n = len(X)
        if n == 0:
            return
        run = self.run.draft()
        run.stored_answer = None
        if rows is None:
            ids = np.arange(run.next_id, run.next_id + n)
            end_generation(run, as_evaluations(run, ids, X, told), n, pending.every_origin())
            run.pending = None
        else:
            pending = pending.with_results(as_evaluations(run, rows, X, told))
            run.pending = pending
            if pending.is_whole and not run.campaign.is_active:
                end_pending_generation(run)
        self._commit(run, X, told, pending)

    def read_told(self, name: str, given: Any) -> Floats:
        """Return the designs of the argument `name`: as they were made, or builds that wait."""
        space = self.options.space
        X, _ = space.read_designs(name, given, exact=False)
        if self.options.tolerances is None:
            return as_made(space, name, X)
        return as_made(space, name, X, unless=(self.match(X).rows >= 0)[:, None])

    def was_evaluated(self, X: Floats) -> Flags:
        """Return which designs have been told, in a run that is to repeat none."""
        if self._evaluated is None:
            return np.zeros(len(X), bool)
        return self._evaluated.has(X)

    def match(self, X: Floats, *, takes_rounded: bool = False) -> Match:
        """Find designs among those that wait, whatever the budget."""
        pending = self.run.pending or Pending(self.options.no_designs)
        return self._matcher.match(
            X, pending, self.options.model_space, takes_rounded=takes_rounded
        )

    def tell_matched(self, told: Outputs, match: Match, *, keeps_partial: bool = False) -> None:
        """Take the results of designs that need not have been asked for.

        Their generation stays open until the next `ask`, so that the order of telling does not
        matter.
        """
        if len(match.X) == 0:
            return
        run = self.run.draft()
        run.stored_answer = None
        batch = as_evaluations(run, match.rows, match.X, told, keeps_partial)
        is_unasked = match.rows == UNASKED
        if is_unasked.any() and not run.options.space.has(match.X[is_unasked]).all():
            run.campaign = run.campaign._replace(has_strays=True)
            excess = excess_over_bounds(run.options.space, match.X)
            batch = with_violations(batch, np.where(is_unasked, excess, 0))
        admission = run.options.admission
        if admission.cheap_constraints is not None:
            batch = with_violations(batch, self._cheap_violations(match))
        pending = run.pending or Pending(run.options.no_designs)
        run.pending = pending.with_results(batch)
        self._commit(run, match.X, told, run.pending)

    def _cheap_violations(self, match: Match) -> Floats:
        """Return the told designs' violations of the cheap constraints. A build has none."""
        is_checked = np.ones(len(match.X), bool)
        if self.run.pending is not None:
            is_asked = match.rows >= 0
            is_checked[is_asked] = ~is_build(self.run.pending.every_origin()[match.rows[is_asked]])
        violations = np.zeros(len(match.X))
        if is_checked.any():
            violations[is_checked] = self.options.admission.violations(match.X[is_checked])
        return violations

    def _commit(self, run: Run, X: Floats, told: Outputs | list[str], pending: Pending) -> None:
        """Adopt the draft that was told of `X`. `pending` is the generation that they are of."""
        before = self.run
        self.run = run
        if isinstance(told, Outputs) and (told.notes or before.generation == 0):
            self._note_doubts(told, pending)
        if self._evaluated is None:
            return
        if pending.waits is None:
            # A whole generation has just logged its keys, which for wide designs take a while.
            for batch in run.seen.batches(before.seen.n_batches):
                self._evaluated.add_keys(batch["key"])
        else:
            self._evaluated.add(run.of_the_space(X))

    def _note_doubts(self, told: Outputs, pending: Pending) -> None:
        """Add to `notes`. Constraints are judged once their whole generation is in."""
        G = None
        if pending.waits is None:
            G = told.G
        elif not pending.waits.any():
            G = pending.told.whole().get("G")
        notes = [*self.notes, *told.notes]
        if G is not None:
            notes += flag_notes(G, self.options.goals)
        self.notes = tuple(dict.fromkeys(notes))

    def cut_exploration_short(self) -> None:
        """Let the next generation that has a feasible design end exploration."""
        self.run.steering.cut_exploration_short()

    def cut_search_short(self) -> None:
        """With noise or tolerances, go on to the finals, and then end."""
        end_search(self.run)

    # The answer. Asking for it does not affect the run.

    def answer(self) -> Answer | None:
        """Return the rows of `result` after the last whole generation, without a verdict's cost."""
        return conclude(self.run.draft(), is_exhausted=self.is_exhausted)

    def result(self, stopped_by: str | None = None) -> Result:
        """Return the answer so far. `stopped_by` is the caller's reason to stop, if it has one."""
        run = with_pending_ended(self.run)
        if stopped_by in (None, "max_evals"):
            if self.is_exhausted:
                stopped_by = "exhausted"
            elif run.is_converged and (self.is_spent or not self.is_waiting):
                stopped_by = "converged"
            elif self.is_spent:
                stopped_by = "max_evals"
        return result_of(run, stopped_by)

    # Storing and copying

    def save(self, path: FilePath, *, whole: bool = False, with_answer: bool = True) -> None:
        """Write a checkpoint. Unless `whole`, a large file that this engine wrote is added to."""
        self._writer.write(path, self._contents(with_answer=with_answer), whole=whole)

    def _contents(self, *, with_answer: bool) -> Contents:
        self.run.fallbacks = ready_to_save(self.run.fallbacks)
        answer = self.run.stored_answer
        if with_answer and answer is None and not self.options.scatters:
            answer = conclude(with_pending_ended(self.run), is_exhausted=self.is_exhausted)
        return checkpoint.contents_of(self.run, answer)

    def _plain(self) -> Plain:
        contents = self._contents(with_answer=True)
        logs = {name: log.whole() for name, log in contents.logs.items()}
        admission = self.options.admission
        functions = [admission.repair, admission.cheap_constraints]
        return {
            "contents": (contents.header, contents.groups, logs),
            "threads": self.options.threads,
            "screen": [None if each is None else tuple(each) for each in functions],
            "found_no_design": self._found_no_design,
        }

    @classmethod
    def _from_plain(cls, state: Plain) -> "Engine":
        run = checkpoint.run_of(Contents.of(*state["contents"]), state["threads"])
        functions = [None if each is None else UserFunction(*each) for each in state["screen"]]
        admission = Admission(run.options.space, *functions)
        run.options = dataclasses.replace(run.options, admission=admission)
        engine = cls(run)
        engine._found_no_design = state["found_no_design"]
        return engine

    def __deepcopy__(self, memo: dict[int, Any]) -> "Engine":
        """Copy cheaply: a run's arrays are never changed, so copies share them."""
        twin = object.__new__(Engine)
        memo[id(self)] = twin
        twin.run = self.run.draft()
        twin.notes = self.notes
        twin._matcher = Matcher()
        twin._writer = Writer()
        twin._found_no_design = self._found_no_design
        twin._evaluated = None if self._evaluated is None else self._evaluated.copy()
        admission = self.options.admission
        if admission.repair is not None or admission.cheap_constraints is not None:
            admission = admission._replace(
                repair=copy.deepcopy(admission.repair, memo),
                cheap_constraints=copy.deepcopy(admission.cheap_constraints, memo),
            )
            twin.run.options = dataclasses.replace(self.options, admission=admission)
        return twin


def _evaluated_designs(run: Run) -> DesignSet:
    """Return the designs of all the evaluations of a run that repeats none."""
    designs = DesignSet()
    for batch in run.seen.batches():
        designs.add_keys(np.ascontiguousarray(batch["key"], np.uint64))
    if run.pending is not None and run.pending.told.n_rows:
        designs.add(run.of_the_space(run.pending.told.whole()["X"]))
    return designs
