"""A run as a sequence of snapshots. Each step makes a new one, so an error or Ctrl-C in the
middle of a step leaves the run as it was."""

import math
from typing import NamedTuple

import numpy as np

from .._core import kernels
from .._measures.cone import Cone, with_frame
from .._measures.dominance import first_front
from .._measures.rivals import no_rivals, rebinned, rivals_in, with_rivals
from .._methods import MethodState, population_of
from .._record.log import Log, rows_of
from .._util.types import Floats, Rows, stack_rows
from . import review
from .opening import Opening
from .phase import Phase, make_phase
from .settings import Settings

_SAMPLED_ROWS = 64


class Snapshot(NamedTuple):
    """A run after some whole generations."""

    opening: Opening
    generation: int = 0
    n_evals: int = 0
    n_failed: int = 0
    state: MethodState | None = None
    phase: Phase | None = None
    # In the opening, its feasible designs, if they will be needed. After it, its front, from
    # which a turned cone starts.
    reserve: Log = Log()
    # The table of the best objectives in each direction, inside the cone or not.
    rivals: Floats | None = None
    # Generations since the opening.
    age: int = 0
    # Some of the population's best objectives at the last two looks, the earlier one first.
    earlier_F: tuple[Floats, ...] = ()


def advance(
    settings: Settings, snapshot: Snapshot, batch: Rows, n_new: int, n_failed: int
) -> Snapshot:
    """`n_new` of the batch's rows count as evaluations, and `n_failed` of those failed."""
    opening, generation, n_evals, failed, state, phase, reserve, rivals, age, earlier = snapshot
    n_evals, failed = n_evals + n_new, failed + n_failed
    if phase is None or (state is None and batch.violation.min() == math.inf):
        # With nothing to breed from, the next designs are random again.
        return snapshot._replace(generation=generation + 1, n_evals=n_evals, n_failed=failed)
    state = phase.method._advance(state, batch, phase.request)
    if rivals is not None:
        rivals = with_rivals(rivals, batch.F, batch.violation)
    if rivals is None or generation & (generation - 1) == 0:
        rivals = _rescaled(rivals, batch, state, phase)
    if phase.in_opening:
        opening = opening.after_generation(state["F"], state["violation"], phase.request.threads)
        # A design that is dropped now cannot be found again if none is repeated.
        is_scarce = not settings.repeats and settings.space.n_designs < math.inf
        if settings.method._needs_opening_rows or is_scarce:
            reserve = reserve.plus(batch.feasible()._asdict())
    elif rivals is not None:
        age += 1
        # At 8, 10, 12, 14, 16, 20 and so on: the earlier look is a tenth to a third of a run back.
        if generation >= 8 and generation % (1 << generation.bit_length() - 3) == 0:
            earlier = (*earlier[-1:], _best_sample(state))
    snapshot = Snapshot(
        opening, generation + 1, n_evals, failed, state, phase, reserve, rivals, age, earlier
    )
    if phase.in_opening:
        return freeze_frame(settings, snapshot) if opening.is_over else snapshot
    if phase.request.normalized and review.is_due(phase, age):
        return reviewed(settings, snapshot, age)
    return snapshot


def _best_sample(state: MethodState) -> Floats:
    F = state["F"][state["violation"] == 0]
    F = np.ascontiguousarray(F[:: max(1, len(F) // _SAMPLED_ROWS)])
    return F[first_front(F, 1)]


def _rescaled(
    rivals: Floats | None, batch: Rows, state: MethodState, phase: Phase
) -> Floats | None:
    """Directions are taken in a normalised cone's frame, or else from the best values so far."""
    geometry = phase.request.geometry
    is_framed = geometry is not None and phase.request.normalized
    if phase.n_obj == 1 or (is_framed and rivals is not None):
        return rivals
    rows = batch if rivals is None else population_of(state)
    if len(F := rows.F[rows.violation == 0]) == 0:
        return rivals
    if geometry is not None and is_framed:
        return with_rivals(no_rivals(geometry.apex, geometry.span), F)
    return rebinned(rivals, F)


def freeze_frame(settings: Settings, snapshot: Snapshot, as_version_1: bool = False) -> Snapshot:
    """End the opening, if one is under way and has found a feasible design."""
    state, phase, rivals = snapshot.state, snapshot.phase, snapshot.rivals
    if state is None or phase is None or phase.cone is None or not phase.in_opening:
        return snapshot
    population = population_of(state)
    feasible, threads = population.feasible(), phase.request.threads
    if len(feasible.F) == 0:
        return snapshot
    cone = with_frame(phase.cone, feasible.F, phase.signs, threads)
    phase = make_phase(settings, phase.n_obj, cone, threads)
    if snapshot.reserve.n_rows:
        feasible = rows_of(snapshot.reserve.whole())
        population = stack_rows(feasible, population.take(np.flatnonzero(population.violation > 0)))
    if rivals is not None and (geometry := phase.request.geometry) is not None:
        known = np.concatenate([rivals_in(rivals), feasible.F])
        rivals = with_rivals(no_rivals(geometry.apex, geometry.span), known)
    reserve = Log()
    if _may_turn(settings):
        reserve = Log.of(feasible.take(first_front(feasible.F, threads))._asdict())
    if as_version_1:
        state = phase.method._first_state_of_version_1(population, phase.request)
    else:
        state = phase.method._advance(None, population, phase.request)
    return snapshot._replace(state=state, phase=phase, reserve=reserve, rivals=rivals)


def _may_turn(settings: Settings) -> bool:
    cone = settings.cone
    return cone is not None and cone.is_normalized and settings.method._turns_cone


def reviewed(settings: Settings, snapshot: Snapshot, age: float = math.inf) -> Snapshot:
    """The run with its cone turned, if that misses the front after `age` generations in it."""
    state, phase, rivals = snapshot.state, snapshot.phase, snapshot.rivals
    if state is None or phase is None or rivals is None or not _may_turn(settings):
        return snapshot
    known = np.concatenate([rivals_in(rivals), *(b["F"] for b in snapshot.reserve.batches())])
    cone: Cone | None = review.better_cone(phase, state, known, age)
    if cone is None:
        return snapshot
    rows = stack_rows(*held_rows(snapshot))
    rows = rows.take(np.sort(np.unique(kernels.row_keys(*rows), return_index=True)[1]))
    phase = make_phase(settings, phase.n_obj, cone, phase.request.threads, phase.asked)
    state = phase.method._advance(None, rows, phase.request)
    return snapshot._replace(state=state, phase=phase, earlier_F=())


def held_rows(snapshot: Snapshot) -> list[Rows]:
    """Every design of a whole generation that may yet appear in a result."""
    if snapshot.state is None or snapshot.phase is None:
        return []
    return [snapshot.phase.method._held(snapshot.state), *map(rows_of, snapshot.reserve.batches())]
