"""A run as a sequence of snapshots. Each step makes a new one, so an error or Ctrl-C in the
middle of a step leaves the run as it was."""

from typing import NamedTuple

import numpy as np

from .._core import kernels
from .._measures._cone import Cone, geometry_of, lacks_frame, with_frame
from .._methods import NSGA2, Method, MethodState, Request, population_of
from .._util._types import Floats, Rows, stack_rows
from ._opening import Opening
from ._settings import Settings

# While a normalised cone's frame is unknown, NSGA-II looks for the whole front: it keeps the ends.
_EXPLORER = NSGA2()


class Phase(NamedTuple):
    """Which method works in which cone. A run has one phase from its first results on, or two if
    it opens by looking for a normalised cone's frame."""

    n_obj: int
    signs: Floats | None
    cone: Cone | None
    in_opening: bool
    method: Method
    request: Request


class Snapshot(NamedTuple):
    """A run after some whole generations."""

    opening: Opening
    generation: int = 0
    n_evals: int = 0
    n_failed: int = 0
    state: MethodState | None = None
    phase: Phase | None = None
    # The opening's feasible designs, for a method that needs them.
    opening_rows: tuple[Rows, ...] = ()
    # Feasible objectives from a few generations, inside the cone or not, to judge the cone by.
    sampled_F: tuple[Floats, ...] = ()


def make_phase(
    settings: Settings, n_obj: int, signs: Floats | None, cone: Cone | None, threads: int
) -> Phase:
    in_opening = lacks_frame(cone)
    request = Request(
        settings.pop_size,
        None if cone is None or in_opening else geometry_of(cone, signs),
        cone is not None and cone.is_normalized,
        threads,
        settings.space,
        settings.variation,
        settings.n_children,
    )
    method = _EXPLORER if in_opening else settings.method
    return Phase(n_obj, signs, cone, in_opening, method, request)


def propose(settings: Settings, snapshot: Snapshot, attempt: int = 0) -> Floats:
    """The next generation's designs: a function of the settings and the snapshot alone."""
    stream = kernels.substream(settings.stream, snapshot.generation)
    if attempt:
        stream = kernels.substream(stream, 1000 + attempt)
    state, phase = snapshot.state, snapshot.phase
    if state is not None and phase is not None:
        return phase.method._breed(state, phase.request, stream)
    given = settings.x0[: len(settings.x0) if snapshot.generation == 0 else 0]
    random = settings.space.sample(stream, max(0, settings.pop_size - len(given)))
    return np.concatenate([given, random])


def seen_by_method(snapshot: Snapshot, X: Floats, F: Floats, violation: Floats) -> Rows:
    """Results with every objective minimised. Raises ValueError if the method cannot use them."""
    phase = snapshot.phase
    if phase is None:
        return Rows(X, F, violation)
    batch = Rows(X, F if phase.signs is None else F * phase.signs, violation)
    phase.method._admit(batch, phase.request)
    return batch


def advance(settings: Settings, snapshot: Snapshot, batch: Rows, n_failed: int) -> Snapshot:
    opening, generation, n_evals, failed, state, phase, opening_rows, sampled_F = snapshot
    n_evals, failed = n_evals + len(batch.X), failed + n_failed
    if phase is None or (state is None and n_failed == len(batch.X)):
        # With nothing to breed from, the next designs are random again.
        return snapshot._replace(generation=generation + 1, n_evals=n_evals, n_failed=failed)
    state = phase.method._advance(state, batch, phase.request)
    if phase.in_opening:
        opening = opening.after_generation(state["F"], state["violation"], phase.request.threads)
        if settings.method._needs_opening_rows:
            opening_rows = (*opening_rows, batch.feasible())
    elif generation & (generation - 1) == 0 and phase.cone is not None:
        sampled_F = (*sampled_F, batch.F[batch.violation == 0])
    snapshot = Snapshot(
        opening, generation + 1, n_evals, failed, state, phase, opening_rows, sampled_F
    )
    return freeze_frame(settings, snapshot) if phase.in_opening and opening.is_over else snapshot


def freeze_frame(settings: Settings, snapshot: Snapshot) -> Snapshot:
    """End the opening, if one is under way and has found a feasible design."""
    state, phase = snapshot.state, snapshot.phase
    if state is None or phase is None or phase.cone is None or not phase.in_opening:
        return snapshot
    population = population_of(state)
    front, threads = population.feasible().F, phase.request.threads
    if len(front) == 0:
        return snapshot
    cone = with_frame(phase.cone, front, phase.signs, threads)
    phase = make_phase(settings, phase.n_obj, phase.signs, cone, threads)
    if snapshot.opening_rows:
        infeasible = population.take(np.flatnonzero(population.violation > 0))
        population = stack_rows(*snapshot.opening_rows, infeasible)
    state = phase.method._advance(None, population, phase.request)
    return snapshot._replace(state=state, phase=phase, opening_rows=(), sampled_F=(front,))
