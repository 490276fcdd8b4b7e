"""A run as a value. Each step makes a new one, so an error or Ctrl-C in the middle of a step
leaves the run as it was."""

import math
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, OnError, packed
from ..measures.cone import check_objective_count, inside
from ..measures.controller import ConeController, Exploration
from ..measures.dominance import first_front
from ..measures.elites import elites_in, no_elites, rebinned, with_elites
from ..methods import MethodState, Metric, Request, held_by
from ..methods.phase import Phase
from ..record.evaluations import FAILED, Evaluations, Log, concatenated
from ..record.legend import Legend
from ..record.pending import Pending
from .convergence import Trace, with_look
from .screen import Screen
from .settings import Settings

# Generations in the cone before a frugal run first reviews it.
_FRUGAL_PATIENCE = 4


class Snapshot(NamedTuple):
    """The search after some whole generations."""

    exploration: Exploration
    generation: int = 0
    n_evals: int = 0
    n_failed: int = 0
    # Results that were known from the start have ids too.
    next_id: int = 0
    state: MethodState | None = None
    phase: Phase | None = None
    # While exploring, the feasible designs, if they will be needed. After it, their front, from
    # which a turned cone starts.
    archive: Log = Log()
    # The table of the best objectives in each direction, inside the cone or not.
    elites: Floats | None = None
    # Generations since exploration.
    age: int = 0
    trace: Trace = Trace()


class Answer(NamedTuple):
    designs: Evaluations
    population: Evaluations
    phase: Phase


class Run(NamedTuple):
    """All that a run is, apart from its threads and the model."""

    settings: Settings
    snapshot: Snapshot
    pending: Pending | None = None
    # Every evaluation of a whole generation, if that is wanted; and the key of every design, if
    # none may be repeated.
    history: Log = Log()
    seen: Log = Log()
    n_constraints: int | None = None
    max_evals: int | None = None
    on_error: OnError = "raise"
    tol: float | None = None
    screen: Screen = Screen()
    # The answer that the run was stored with, until it is told more. So a release whose methods
    # have changed still opens it with that answer.
    stored_answer: Answer | None = None


def first_phase(settings: Settings, n_obj: int, threads: int) -> Phase:
    check_objective_count(settings.cone, n_obj)
    if (names := settings.goals.objectives) is not None and len(names) != n_obj:
        raise ValueError(
            f"objectives has {len(names)} names ({', '.join(names)}), but the results have "
            f"{n_obj} objectives"
        )
    signs, turns = settings.goals.signs(n_obj), settings.method._turns_cone
    return phase_in(ConeController(settings.cone, signs, turns), settings, n_obj, threads)


def phase_in(controller: ConeController, settings: Settings, n_obj: int, threads: int) -> Phase:
    space, goals = settings.space, settings.goals
    legend = Legend.of(space, goals, n_obj, goals.n_constraints or 0)
    geometry, metric = controller.geometry, Metric.of(space, legend)
    request = Request(settings.pop_size, geometry, controller.is_normalized, threads, metric, True)
    method = settings.method._for_objectives(settings.goals.names(n_obj))
    is_exploring, limits = controller.is_exploring, settings.goals.minimised_limits(n_obj)
    working = method._explorer if is_exploring else method
    return Phase(n_obj, limits, controller, is_exploring, working, method, request)


def after_generation(run: Run, batch: Evaluations, n_evals: int) -> Run:
    """`batch` has its ids. Its last `n_evals` rows count toward the budget; others were known."""
    settings, snapshot, _, history, seen = run[:5]
    if settings.keeps_history:
        history = history.plus(batch.columns())
    if not settings.repeats:
        # The last search for new designs that a repair allows starts from the old ones.
        is_scarce = settings.has_repair and settings.space.n_designs < math.inf
        seen = seen.plus({"key": kernels.row_keys(batch.X)} | ({"X": batch.X} if is_scarce else {}))
    n_failed = 0
    if "error" in batch.extra:
        n_failed = int(np.count_nonzero(batch.state[batch.size - n_evals :] == FAILED))
    snapshot = _advanced(settings, snapshot, batch, n_evals, n_failed)
    if settings.proposer.policy.selects_from_history:
        snapshot = _from_history(settings, snapshot, history.evaluations())
    if snapshot.n_evals >= snapshot.trace.due:
        snapshot = with_look(run, snapshot, batch)
        if snapshot.trace.is_within(run.tol):
            snapshot = _after_exploration(settings, snapshot)
    return packed(Run, (settings, snapshot, None, history, seen, *run[5:-1], None))


def with_generation_ended(run: Run, pending: Pending) -> Run:
    """Its results are those that are in."""
    (first, rest), snapshot, answer = pending.split(), run.snapshot, run.stored_answer
    if first.told.n_rows:
        batch = first.finished(snapshot.next_id, snapshot.generation)
        if snapshot.phase is not None and batch.F.shape[1] == 0:
            batch = batch._replace(F=np.zeros((batch.size, snapshot.phase.n_obj)))
        run = after_generation(run, batch, first.n_evals)
    if rest is not None:
        has_state, settings = run.snapshot.state is not None, run.settings
        size = (
            settings.proposer.batch_size(settings.n_children, run.snapshot.next_id)
            if has_state
            else settings.n_initial
        )
        rest = rest._replace(size=size)
    return run._replace(pending=rest, stored_answer=answer)


def with_pending_ended(run: Run) -> Run:
    """The run as if it ended with the results that are in."""
    while run.pending is not None and run.pending.told.n_rows:
        run = with_generation_ended(run, run.pending)
    return run


def _advanced(
    settings: Settings, snapshot: Snapshot, batch: Evaluations, n_new: int, n_failed: int
) -> Snapshot:
    exploration, generation, n_evals, failed, next_id, state, phase, archive, elites, age, trace = (
        snapshot
    )
    counters = generation + 1, n_evals + n_new, failed + n_failed, next_id + len(batch.id)
    if phase is None or (state is None and batch.state.min() == FAILED):
        # With nothing to breed from, the next designs are random again.
        return Snapshot(exploration, *counters, phase=phase)
    state = phase.method._advance(state, batch, phase.request)
    population: Evaluations = state["population"]
    if elites is not None:
        elites = with_elites(elites, batch.F, batch.violation)
    if elites is None or generation & (generation - 1) == 0:
        elites = _rescaled(elites, batch if elites is None else population, phase)
    if phase.is_exploring:
        threads = phase.request.threads
        exploration = exploration.after_generation(population.F, population.violation, threads)
        # A design that is dropped now cannot be found again if none is repeated.
        is_scarce = not settings.repeats and settings.space.n_designs < math.inf
        if (
            settings.method._needs_explored_rows
            or is_scarce
            or settings.proposer.policy.selects_from_history
        ):
            archive = archive.plus(batch.feasible().columns())
    elif elites is not None:
        age += 1
    snapshot = packed(Snapshot, (exploration, *counters, state, phase, archive, elites, age, trace))
    if phase.is_exploring:
        return _after_exploration(settings, snapshot) if exploration.is_over else snapshot
    if phase.request.normalized and phase.controller.is_due(age, settings.n_children):
        return _reviewed(settings, snapshot, age)
    return snapshot


def _from_history(settings: Settings, snapshot: Snapshot, history: Evaluations) -> Snapshot:
    # A few evaluations leave gaps in any front, which would turn a cone that does not miss it.
    if snapshot.age >= _FRUGAL_PATIENCE and snapshot.generation >= snapshot.exploration.most:
        snapshot = _reviewed(settings, snapshot, math.inf)
    if snapshot.state is None or (phase := snapshot.phase) is None:
        return snapshot
    # Such a run may never fill its population, and designs outside the cone would take the places.
    is_wanted = (history.violation == 0) & inside(history.F, phase.request.geometry, 1)
    if is_wanted.any():
        history = history.take(np.flatnonzero(is_wanted))
    return snapshot._replace(state=phase.method._advance(None, history, phase.request))


def _rescaled(elites: Floats | None, table: Evaluations, phase: Phase) -> Floats | None:
    """Directions are taken from a normalised cone's ideal, or else from the best values so far."""
    geometry = phase.request.geometry if phase.request.normalized else None
    if phase.n_obj == 1 or (geometry is not None and elites is not None):
        return elites
    if len(F := table.F[table.violation == 0]) == 0:
        return elites
    if geometry is not None:
        return with_elites(no_elites(geometry.apex, geometry.span), F)
    return rebinned(elites, F)


def _after_exploration(settings: Settings, snapshot: Snapshot) -> Snapshot:
    """End exploration, if it is under way and has found a feasible design."""
    state, phase, elites = snapshot.state, snapshot.phase, snapshot.elites
    if state is None or phase is None or not phase.is_exploring:
        return snapshot
    population: Evaluations = state["population"]
    feasible, threads = population.feasible(), phase.request.threads
    if feasible.size == 0:
        return snapshot
    phase = phase_in(
        phase.controller.estimated(feasible.F, threads), settings, phase.n_obj, threads
    )
    if snapshot.archive.n_rows:
        feasible = snapshot.archive.evaluations()
        population = feasible.plus(population.take(np.flatnonzero(population.violation > 0)))
    if elites is not None and (geometry := phase.request.geometry) is not None:
        known = np.concatenate([elites_in(elites), feasible.F])
        elites = with_elites(no_elites(geometry.apex, geometry.span), known)
    archive = Log()
    if phase.controller.may_turn:
        archive = Log.of(feasible.take(first_front(feasible.F, threads)).columns())
    state = phase.method._advance(None, population, phase.request)
    trace = snapshot.trace._replace(movement=None)
    return snapshot._replace(state=state, phase=phase, archive=archive, elites=elites, trace=trace)


def _reviewed(settings: Settings, snapshot: Snapshot, age: float) -> Snapshot:
    """The run with its cone turned, if that misses the front after `age` generations in it."""
    state, phase, elites = snapshot.state, snapshot.phase, snapshot.elites
    if state is None or phase is None or elites is None or not phase.controller.may_turn:
        return snapshot
    method, request, held = phase.method, phase.request, state
    archived = (batch["F"] for batch in snapshot.archive.batches())
    controller = phase.controller.reviewed(
        np.concatenate([held_by(state).feasible().F, elites_in(elites), *archived]),
        lambda: method._answer(held, request).F,
        method._worst_allowed,
        age,
        settings.n_children,
        request.threads,
    )
    if controller is phase.controller:
        return snapshot
    table = concatenated(held_in(snapshot))
    keys = kernels.row_keys(table.X, table.F, table.violation)
    table = table.take(np.sort(np.unique(keys, return_index=True)[1]))
    phase = phase_in(controller, settings, phase.n_obj, request.threads)
    state = phase.method._advance(None, table, phase.request)
    return snapshot._replace(state=state, phase=phase)


def held_in(snapshot: Snapshot) -> list[Evaluations]:
    """Every evaluation of a whole generation that may yet appear in a result."""
    if snapshot.state is None:
        return []
    return [held_by(snapshot.state), *map(Evaluations.from_columns, snapshot.archive.batches())]


def as_reported(run: Run, is_exhausted: bool) -> tuple[Snapshot, Answer | None]:
    """The search as it would be if it ended with its last whole generation, and its answer."""
    snapshot = _after_exploration(run.settings, run.snapshot)
    if is_exhausted:
        snapshot = _reviewed(run.settings, snapshot, math.inf)
    state, phase = snapshot.state, snapshot.phase
    if run.stored_answer is not None or state is None or phase is None:
        return snapshot, run.stored_answer
    return snapshot, Answer(phase.method._answer(state, phase.request), state["population"], phase)
