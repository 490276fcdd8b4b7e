"""What a run with noise or tolerances evaluates next: new designs, repeats, trials or the finals.

`scatter/` has the words. A function here that takes a run may replace its evidence.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._core import kernels
from ..._util.types import Indices
from ..measures.cone import inside
from ..methods.phase import Phase
from ..methods.select import shortlist_of
from ..record.evaluations import ESTIMATE, FAILED, Evaluations
from ..record.proposal import Proposal
from ..scatter import constants
from ..scatter.evidence import Evidence
from ..scatter.finals import Finals, most_finalists, plan_finals
from ..scatter.roles import REPEAT, TRIAL_BUILD, with_role
from ..scatter.schedule import EXHAUSTED, OUT_OF_TIME, SETTLED, EarlyEnd, Schedule
from ..scatter.setting import Setting
from ..scatter.trials import Protocol
from .generation import end_exploration
from .judging import confident_answer
from .run import Run, setting_of

# A substream of a generation that neither proposers, their retries nor the fallbacks use.
_FOR_FINALS = 998
# Without a budget, a space that is used up gets the finals of so many generations.
_GENERATIONS_OF_A_BUDGET = 200
# An answer of fewer designs is no guide to where evidence is wanted.
_FEW_DESIGNS = 10


def next_evaluations(run: Run, n: int, new_designs: Callable[[int], Proposal]) -> Proposal:
    """Return up to `n` evaluations; none if the run has ended. `new_designs` proposes so many."""
    if run.evidence is None or run.phase is None:
        return new_designs(n)
    allocator = _Allocator(run, run.phase, run.evidence)
    proposal = allocator.allocate(n, new_designs)
    run.evidence = allocator.evidence
    return proposal


def end_search(run: Run) -> None:
    """Have a search whose time is nearly up go on to its finals."""
    if run.evidence is not None and run.evidence.early_end is None:
        schedule = Schedule.from_now(n_committed(run), run.options.pop_size)
        run.evidence = run.evidence._replace(early_end=EarlyEnd(OUT_OF_TIME, schedule))


def n_committed(run: Run) -> int:
    """Return how many evaluations have been spent, or asked for."""
    return run.n_evals + (0 if run.pending is None else len(run.pending.X))


class _Allocator:
    """Makes one generation, and the `evidence` that goes with it."""

    def __init__(self, run: Run, phase: Phase, evidence: Evidence) -> None:
        self.evidence = evidence
        self._run = run
        self._phase = phase
        self._options = run.options
        self._setting: Setting = setting_of(run, phase)
        self._now = n_committed(run)

    def allocate(self, n: int, new_designs: Callable[[int], Proposal]) -> Proposal:
        """Return a generation of the finals if those are due, and else one of the search."""
        self._follow_tol()
        if (finals := self._generation_of_finals(n)) is not None:
            return finals
        self._close_finals()
        builds = self._builds(n // 2)
        repeats = self._repeats(n - len(builds.X))
        new = new_designs(n - len(builds.X) - len(repeats.X))
        if len(new.X):
            return new.plus(builds).plus(repeats)

        # No new design is left. Each of the best gets a trial of its own, and then the search ends.
        self._start_trials(n)
        builds = builds.plus(self._from_queue(n - len(builds.X)))
        if len(builds.X):
            return builds
        budget = self._options.max_evals or _GENERATIONS_OF_A_BUDGET * self._options.n_children
        self._end_search(EXHAUSTED, budget)
        return self._generation_of_finals(n) or Proposal(self._options.no_designs)

    # The schedule

    def _follow_tol(self) -> None:
        """End the search if it has settled; or take it up again, if a resume has lowered `tol`."""
        early_end = self.evidence.early_end
        if self._run.has_settled and early_end is None:
            self._end_search(SETTLED)
        elif early_end is not None and early_end.reason == SETTLED and not self._run.has_settled:
            self.evidence = self.evidence._replace(early_end=None)

    def _end_search(self, reason: int, budget: int | None = None) -> None:
        """Let any finals begin now, as long as a `budget` has them or else in proportion."""
        schedule = Schedule(finals=self._now, end=self._now)
        if self._options.has_finals:
            schedule = Schedule.from_now(self._now, self._options.pop_size, budget)
        self.evidence = self.evidence._replace(early_end=EarlyEnd(reason, schedule))

    def _schedule(self) -> Schedule:
        """Return the schedule in force."""
        options = self._options
        if self.evidence.early_end is not None:
            schedule = self.evidence.early_end.schedule
            return schedule._replace(end=min(schedule.end, options.max_evals or math.inf))
        if not options.has_finals:
            return Schedule()
        if options.max_evals is not None:
            return Schedule.of_budget(options.max_evals, options.pop_size)
        if self._phase.is_exploring:
            return Schedule()
        return Schedule.without_budget(self._now, options.n_children)

    # The search

    def _best_rows(self) -> Indices:
        """Return the rows of `evidence.confident` that the method now has for its answer.

        If they are few, the rest of the population follows.
        """
        state = self._run.method_state
        assert state is not None
        ids = self._phase.method._answer(state, self._phase.request).id
        if len(ids) < _FEW_DESIGNS:
            ids = np.concatenate([ids, state["population"].id])
        confident = self.evidence.confident
        return np.flatnonzero(np.isin(confident.id, ids) & (confident.state != FAILED))

    def _repeats(self, n_places: int) -> Proposal:
        """Return the repeats among so many evaluations: of the best designs, the least known."""
        has_fit = not self._setting.measures_noise
        share = constants.REPEATS_SHARE_WITH_A_FIT if has_fit else constants.REPEATS_SHARE
        n = min(math.ceil(share * n_places), n_places - 1)
        if n <= 0 or not self._setting.is_noisy:
            return Proposal(self._options.no_designs)
        rows = self._best_rows()
        n_each = math.ceil(n / max(len(rows), 1)) + 1
        # What each design's estimate is worth before its first repeat, its second, and so on.
        weights = (self.evidence.weight[rows, None] + np.arange(n_each)).ravel()
        chosen = np.argsort(weights, kind="stable")[:n]
        if has_fit and self.evidence.readings.moments.degrees.any():
            chosen = chosen[weights[chosen] < constants.LEAST_WEIGHT_WITH_A_FIT]
        designs = self.evidence.confident.take(rows[chosen // n_each])
        return with_role(designs.X, REPEAT, designs.id)

    def _builds(self, most: int) -> Proposal:
        """Return up to `most` builds, after starting the trials that are due."""
        protocol = self._setting.protocol
        if protocol is not None:
            n_due = int(constants.TRIALS_SHARE * self._now / protocol.n_builds) + 1
            n_fitting = math.ceil((most - len(self.evidence.queue.X)) / protocol.n_builds)
            self._start_trials(min(n_due - self.evidence.trials.n_started, n_fitting))
        return self._from_queue(most)

    def _start_trials(self, n: int) -> None:
        """Queue the builds of up to `n` trials: of the best designs, the farthest from any."""
        protocol = self._setting.protocol
        if n <= 0 or protocol is None:
            return
        best = self.evidence.confident.take(self._best_rows())
        best = best.take(np.flatnonzero(np.isfinite(best.extra[ESTIMATE]).all(axis=1)))
        points, divisor = protocol.metric.place(best)
        distances = self.evidence.trials.distances(best.X, protocol.metric)
        for _ in range(min(n, best.size)):
            row = int(distances.argmax())
            if distances[row] == 0:
                return
            self._start_trial(best.take(np.array([row])), protocol)
            distances = np.minimum(distances, kernels.distances_from(points, points[row], divisor))

    def _start_trial(self, design: Evaluations, protocol: Protocol) -> None:
        """Queue the builds of one design."""
        trials = self.evidence.trials
        serial = trials.n_started
        X = np.repeat(design.X, protocol.n_builds, axis=0)
        builds = protocol.tolerances.builds(X, protocol.offsets(serial))
        numbers = serial * protocol.n_builds + np.arange(protocol.n_builds)
        nominal = self._setting.requirements.signed(design.extra[ESTIMATE])
        self.evidence = self.evidence._replace(
            trials=trials.started(design.X, nominal, protocol),
            queue=self.evidence.queue.plus(with_role(builds, TRIAL_BUILD, numbers)),
        )

    def _from_queue(self, n: int) -> Proposal:
        """Hand out the first `n` of the planned evaluations, or all if there are fewer."""
        queue = self.evidence.queue
        first, rest = np.split(np.arange(len(queue.X)), [n])
        self.evidence = self.evidence._replace(queue=queue.take(rest))
        return queue.take(first)

    # The finals

    def _generation_of_finals(self, n: int) -> Proposal | None:
        """Return up to `n` evaluations of the finalists; or None, if the search is to go on."""
        schedule = self._schedule()
        n_left = schedule.end - self._now
        if n_left <= 0:
            return Proposal(self._options.no_designs)
        # A generation goes to the finals if it has most of them, or they have most of it.
        overlap = self._now + n - schedule.finals
        is_due = overlap > min(n, schedule.end - schedule.finals) / 2
        if not is_due or not self._open_finals(int(n_left)):
            return None
        return self._from_queue(min(n, int(n_left)))

    def _open_finals(self, n_left: int) -> bool:
        """See that `n_left` evaluations of finalists are planned. Return False if there are none.

        Finals that are open go on, as when a resume has raised the budget by a little.
        """
        evidence = self.evidence
        finals = evidence.finals
        queue = evidence.queue
        if finals is None or not finals.is_open:
            designs = self._finalists(most_finalists(n_left, self._setting))
            if designs is None:
                return False
            finals = Finals(designs, n_searched=self._run.n_evals)
            queue = queue.take(np.empty(0, np.intp))
        if len(queue.X) == 0:
            stream = kernels.substream(self._options.stream, self._run.generation)
            stream = kernels.substream(stream, _FOR_FINALS)
            queue = plan_finals(finals.designs, n_left, evidence.trials, self._setting, stream)
        self.evidence = evidence._replace(finals=finals, queue=queue)
        return True

    def _close_finals(self) -> None:
        """Let the search go on after any finals, which stay the answer until the next."""
        finals = self.evidence.finals
        if finals is not None and finals.is_open:
            self.evidence = self.evidence._replace(
                finals=finals._replace(is_open=False),
                queue=self.evidence.queue.take(np.empty(0, np.intp)),
            )

    def _finalists(self, most: int) -> Evaluations | None:
        """Return up to `most` designs of the answer; None if none is even likely to be feasible."""
        run = self._run.draft()
        end_exploration(run)
        phase = run.phase or self._phase
        state = run.method_state
        assert state is not None
        designs = confident_answer(run, phase, self.evidence)
        if designs.violation.any():
            hopeful = phase.method._answer(state, phase.request)
            if hopeful.violation.any() and self.evidence.early_end is None:
                return None
            designs = self.evidence.confident.with_ids(hopeful.id)
        if designs.size <= most:
            return designs
        request = phase.request._replace(size=most, in_run=False)
        in_cone = inside(designs.F, request.geometry, request.threads)
        picks = shortlist_of(designs, in_cone, request, scaled=phase.method._scales_variables)
        return designs.take(np.sort(picks))
