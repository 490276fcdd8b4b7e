"""The end of a generation: survival, the steering of the cone, and what the run records.

A function here that returns None changes the run that it is given, which must be a draft.
"""

import math

import numpy as np

from ..._core import kernels
from ..._util.types import Columns, Floats
from ..fallbacks.store import store_after
from ..measures.dominance import first_front
from ..measures.elites import rebinned
from ..methods.explored_plans import best_explored, undominated_or_kept
from ..methods.phase import Phase
from ..proposers.base import Feedback
from ..record.evaluations import FAILED, IS_PARTIAL, Evaluations, Log, concatenated, has_failed
from ..record.proposal import unknown_origins
from ..scatter.roles import is_build, is_final
from ..space.made import excess_over_bounds
from .analysis import ConvergenceAnalysis
from .candidates import generation_size
from .judging import answer_from_evidence, judge_designs, state_from, take_in
from .observations import observed
from .run import Answer, Run, new_phase

# Generations in the cone before a run that selects from its history first reviews the cone.
_AGE_OF_FIRST_REVIEW = 4
_MOST_EVER_SEEN = 10**8
_NO_ORIGINS = unknown_origins(0)


def end_generation(
    run: Run, batch: Evaluations, n_evals: int, origins: Floats, waiting: Floats = _NO_ORIGINS
) -> None:
    """Take a whole generation into the search.

    `batch` has its final ids. Its last `n_evals` rows count toward the budget, and any others were
    known from the start. `origins` are its rows', and `waiting` those of a lookahead's queue.
    """
    options = run.options
    _record(run, batch, n_evals)
    if run.campaign.has_strays:
        rows = np.flatnonzero(is_build(origins) | (excess_over_bounds(options.space, batch.X) == 0))
        if len(rows) == 0:
            return
        batch = batch.take(rows)
        origins = origins[rows]
    phase = run.phase
    population = None
    # While nothing has worked there is nothing to breed from, and the next designs are random too.
    if phase is not None and (run.method_state is not None or batch.state.min() != FAILED):
        if run.noise_watch.is_on:
            _watch_for_noise(run, batch, origins)
        if options.scatters:
            _end_with_evidence(run, phase, batch, origins, waiting)
            return
        state = phase.method._advance(run.method_state, _with_reminders(run, batch), phase.request)
        run.method_state = state
        _steer(run, phase, batch, state["population"])
        if options.proposer.policy.selects_from_history:
            _select_from_history(run, run.within_bounds(run.history.evaluations()))
        if run.n_evals >= run.convergence.due:
            _observe(run, batch)
        population = _tell_proposer(run, phase, batch, origins, waiting)
    run.fallbacks = store_after(
        run.fallbacks, batch, run.generation, population, run.phase, options.fallback_pace
    )


def _end_with_evidence(
    run: Run, phase: Phase, batch: Evaluations, origins: Floats, waiting: Floats
) -> None:
    """Do as `end_generation`, with the designs as the evidence has them; see `judging.py`."""
    take_in(run, phase, batch, origins)
    if is_final(origins).all():
        return
    judgement = judge_designs(run, phase, batch, origins)
    state = state_from(run, phase, judgement.contenders)
    run.method_state = state
    _steer(run, phase, judgement.for_elites, state["population"])
    if run.options.proposer.policy.selects_from_history:
        _select_from_history(run, judgement.contenders)
    # What `tol` has once found stands until the finals are over.
    if run.n_evals >= run.convergence.due and not run.has_settled:
        _observe(run, judgement.newcomers)
    population = _tell_proposer(run, phase, judgement.batch, origins, waiting)
    if judgement.for_fallbacks.size:
        pace = run.options.fallback_pace
        run.fallbacks = store_after(
            run.fallbacks, judgement.for_fallbacks, run.generation, population, run.phase, pace
        )


def _tell_proposer(
    run: Run, phase: Phase, batch: Evaluations, origins: Floats, waiting: Floats
) -> Evaluations:
    """Let the proposer learn from a generation that began in `phase`. Return the population."""
    options = run.options
    state = run.method_state
    assert state is not None
    now = run.phase or phase
    # By position, as keywords would slow every generation.
    feedback = Feedback(
        batch,
        origins,
        waiting,
        now,
        state,
        phase.is_exploring and not now.is_exploring,
        options.space,
        run.n_constraints or 0,
        run.n_evals,
        options.n_children,
        options.stream,
    )
    run.proposer_state = options.proposer.learn(run.proposer_state, feedback)
    population: Evaluations = state["population"]
    return population


def end_pending_generation(run: Run) -> None:
    """End the pending generation with the results that are in. A lookahead's queue stays."""
    if run.pending is None:
        return
    generation, queue = run.pending.split()
    if generation.told.n_rows:
        batch = generation.finished(run.next_id, run.generation)
        if run.phase is not None and batch.F.shape[1] == 0:
            batch = batch._replace(F=np.zeros((batch.size, run.phase.n_obj)))
        waiting = _NO_ORIGINS if queue is None else queue.every_origin()
        end_generation(run, batch, generation.n_evals, generation.finished_origins(), waiting)
    if queue is not None:
        queue = queue._replace(size=generation_size(run))
    run.pending = queue


def with_pending_ended(run: Run) -> Run:
    """Return a draft of the run, as if it ended with the results that are in."""
    run = run.draft()
    while run.pending is not None and run.pending.told.n_rows:
        end_pending_generation(run)
    return run


def conclude(run: Run, *, is_exhausted: bool) -> Answer | None:
    """Make the draft what it would be if no generation were to follow, and return its answer.

    There is none if no evaluation has worked.
    """
    end_exploration(run)
    if is_exhausted:
        _review_cone(run, age=math.inf)
    state = run.method_state
    phase = run.phase
    if run.stored_answer is not None or state is None or phase is None:
        return run.stored_answer
    if run.evidence is not None:
        return answer_from_evidence(run, phase, run.evidence, state)
    return Answer(phase.method._answer(state, phase.request), state["population"], phase)


def _record(run: Run, batch: Evaluations, n_evals: int) -> None:
    """Count a generation, and add it to the logs that the run keeps."""
    options = run.options
    run.generation += 1
    run.n_evals += n_evals
    run.next_id += len(batch.id)
    if "error" in batch.extra:
        run.n_failed += int(np.count_nonzero(has_failed(batch)[batch.size - n_evals :]))
        if IS_PARTIAL in batch.extra:
            n_partial = run.campaign.n_partial + int(batch.extra[IS_PARTIAL].sum())
            run.campaign = run.campaign._replace(n_partial=n_partial)
    if options.keeps_history:
        run.history = run.history.plus(batch.columns())
    if not options.repeats:
        X = run.of_the_space(batch.X)
        seen: Columns = {"key": kernels.row_keys(X)}
        if options.has_repair and options.space.n_designs < math.inf:
            # The last search for new designs that a repair allows starts from the old ones.
            seen["X"] = X
        run.seen = run.seen.plus(seen)


def _watch_for_noise(run: Run, batch: Evaluations, origins: Floats) -> None:
    """Set a generation's evaluations against those that its designs were bred from."""
    earlier = None
    if run.evidence is not None:
        earlier = run.evidence.readings.designs
        batch = batch.take(np.flatnonzero(~is_build(origins)))
    elif run.method_state is not None and run.options.proposer.policy.selects_from_history:
        earlier = run.history.evaluations().take(np.arange(run.history.n_rows - batch.size))
    elif run.method_state is not None:
        earlier = run.method_state["population"]
    run.noise_watch = run.noise_watch.after(earlier, batch, run.options.space, run.generation)


def _with_reminders(run: Run, batch: Evaluations) -> Evaluations:
    """Return the batch, and any earlier evaluations of which the proposer reminds the method."""
    options = run.options
    if run.method_state is None:
        return batch
    reminders = options.proposer.reminders(
        run.proposer_state, options.space, run.method_state, run.generation
    )
    if reminders is None:
        return batch
    return batch.plus(reminders)


def _steer(run: Run, phase: Phase, batch: Evaluations, population: Evaluations) -> None:
    """Update the elites. Then go on exploring, place the cone, or review it, as is due."""
    steering = run.steering
    steering.remember(batch.F, batch.violation)
    n_before = run.generation - 1
    is_power_of_two = n_before & (n_before - 1) == 0
    if steering.elites is None:
        _rescale_elites(run, phase, batch)
    elif is_power_of_two:
        _rescale_elites(run, phase, population)

    if not phase.is_exploring:
        if steering.concentrate(phase.controller, run.options.n_children):
            _review_cone(run, steering.age)
        return
    if _archives_exploration(run):
        feasible = batch.feasible()
        if _is_vast(run) and not run.options.method._needs_explored_rows:
            feasible = undominated_or_kept(feasible, population)
        run.archive = run.archive.plus(feasible.columns())
    if steering.explore(population.F, population.violation, phase.request.threads):
        end_exploration(run)


def _rescale_elites(run: Run, phase: Phase, table: Evaluations) -> None:
    """Take the elites' directions from a normalised cone, once; or else from the best values."""
    steering = run.steering
    geometry = phase.request.geometry if phase.request.normalized else None
    if phase.n_obj == 1 or (geometry is not None and steering.elites is not None):
        return
    F = table.F[table.violation == 0]
    if len(F) == 0:
        return
    if geometry is None:
        steering.elites = rebinned(steering.elites, F)
    else:
        steering.rebin_elites(geometry.apex, geometry.span, F)


def _archives_exploration(run: Run) -> bool:
    """Return whether the search in the cone must be shown all that exploration evaluated."""
    options = run.options
    if options.scatters:
        # What is made of a design may change, so only the evidence may keep it.
        return False
    # A design that is dropped now cannot be found again if none is repeated.
    is_scarce = not options.repeats and options.space.n_designs < math.inf
    return (
        is_scarce
        or options.method._needs_explored_rows
        or options.proposer.policy.selects_from_history
    )


def _is_vast(run: Run) -> bool:
    """Return whether a run is among plans, of which it will only ever see a few."""
    space = run.options.space
    return bool(space.plans) and space.n_designs > _MOST_EVER_SEEN


def end_exploration(run: Run) -> None:
    """Place the cone and begin to work in it, if the run explores and has a feasible design."""
    phase = run.phase
    if run.method_state is None or phase is None or not phase.is_exploring:
        return
    threads = phase.request.threads
    population: Evaluations = run.method_state["population"]
    feasible = population.feasible()
    if feasible.size == 0:
        return
    phase = new_phase(run.options, phase.controller.estimated(feasible.F, threads), phase.n_obj)
    if run.archive.n_rows:
        if _is_vast(run):
            feasible = best_explored(run.archive, phase.request)
        else:
            feasible = run.archive.evaluations()
        infeasible = population.take(np.flatnonzero(population.violation > 0))
        population = feasible.plus(infeasible)

    geometry = phase.request.geometry
    if run.steering.elites is not None and geometry is not None:
        run.steering.rebin_elites(geometry.apex, geometry.span, feasible.F)
    run.archive = Log()
    if phase.controller.may_turn and not run.options.scatters:
        front = feasible.take(first_front(feasible.F, threads))
        run.archive = Log.of(front.columns())
    run.convergence = run.convergence._replace(movement=None)
    _begin_phase(run, phase, population)


def _review_cone(run: Run, age: float) -> None:
    """Turn the cone, if it misses the front after `age` generations in it."""
    phase = run.phase
    if run.method_state is None or phase is None:
        return
    controller = run.steering.reviewed(
        phase.controller,
        phase.method,
        run.method_state,
        phase.request,
        age=age,
        n_children=run.options.n_children,
        archived=[batch["F"] for batch in run.archive.batches()],
    )
    if controller is phase.controller:
        return
    table = concatenated(run.held())
    keys = kernels.row_keys(table.X, table.F, table.violation)
    _, first_rows = np.unique(keys, return_index=True)
    distinct = table.take(np.sort(first_rows))
    _begin_phase(run, new_phase(run.options, controller, phase.n_obj), distinct)


def _begin_phase(run: Run, phase: Phase, table: Evaluations) -> None:
    """Let the phase's method start afresh, from these evaluations."""
    run.phase = phase
    run.method_state = phase.method._advance(None, table, phase.request)


def _select_from_history(run: Run, history: Evaluations) -> None:
    """Review the cone, and choose the survivors anew from every evaluation."""
    steering = run.steering
    # A few evaluations leave gaps in any front, which would turn a cone that does not miss it.
    if steering.age >= _AGE_OF_FIRST_REVIEW and run.generation >= steering.exploration.most:
        _review_cone(run, age=math.inf)
    if run.phase is not None:
        run.method_state = state_from(run, run.phase, history)


def _observe(run: Run, batch: Evaluations) -> None:
    """Add the run as it is now to its convergence log, and see whether it has met `tol`."""
    if run.method_state is None or run.phase is None:
        return
    observation = observed(
        run.phase,
        run.method_state,
        batch,
        n_evals=run.n_evals,
        n_failed=run.n_failed,
        is_first=not run.convergence.observations,
    )
    run.convergence = run.convergence.plus(observation)
    if run.options.tol is None:
        return
    run.convergence = run.convergence._replace(movement=ConvergenceAnalysis(run).movement())
    if run.has_settled:
        end_exploration(run)
