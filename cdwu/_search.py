"""A run as a sequence of snapshots. Each step makes a new one, so an error or Ctrl-C in the
middle of a step leaves the run as it was."""

from typing import NamedTuple

import numpy as np

from . import _kernels
from ._cone import Cone, geometry_of, lacks_frame, with_frame
from ._methods import NSGA2, Context, Method, State, population_of
from ._opening import Opening
from ._settings import Settings
from ._types import Floats, Rows, stack_rows

# While a normalised cone's frame is unknown, NSGA-II looks for the whole front: it keeps the ends.
_EXPLORER = NSGA2()


class View(NamedTuple):
    """How the objectives are seen. It is made at the first results, and when the frame freezes."""

    n_obj: int
    signs: Floats | None
    cone: Cone | None
    exploring: bool
    method: Method
    context: Context


class Search(NamedTuple):
    opening: Opening
    generation: int = 0
    n_evals: int = 0
    n_failed: int = 0
    state: State | None = None
    view: View | None = None
    # The opening's feasible designs, for a method that needs them.
    history: tuple[Rows, ...] = ()
    # Feasible objectives from a few generations, inside the cone or not, to judge the cone by.
    scouts: tuple[Floats, ...] = ()


def make_view(
    settings: Settings, n_obj: int, signs: Floats | None, cone: Cone | None, threads: int
) -> View:
    exploring = lacks_frame(cone)
    context = Context(
        settings.pop_size,
        None if cone is None or exploring else geometry_of(cone, signs),
        cone is not None and cone.is_normalized,
        threads,
        settings.ranges,
    )
    method = _EXPLORER if exploring else settings.method
    return View(n_obj, signs, cone, exploring, method, context)


def propose(settings: Settings, search: Search) -> Floats:
    """The next generation's designs: a function of the settings and the snapshot alone."""
    stream = _kernels.substream(settings.stream, search.generation)
    state, view = search.state, search.view
    if state is not None and view is not None:
        return view.method._breed(state, view.context, settings.box, stream)
    given = settings.x0[: len(settings.x0) if search.generation == 0 else 0]
    random = _kernels.sample(settings.box, stream, max(0, settings.pop_size - len(given)))
    return np.concatenate([given, random])


def seen_by_method(search: Search, X: Floats, F: Floats, violation: Floats) -> Rows:
    """Results with every objective minimised. Raises ValueError if the method cannot use them."""
    view = search.view
    if view is None:
        return Rows(X, F, violation)
    batch = Rows(X, F if view.signs is None else F * view.signs, violation)
    view.method._admit(batch, view.context)
    return batch


def advance(settings: Settings, search: Search, batch: Rows, n_failed: int) -> Search:
    opening, generation, n_evals, failed, state, view, history, scouts = search
    n_evals, failed = n_evals + len(batch.X), failed + n_failed
    if view is None or (state is None and n_failed == len(batch.X)):
        # With nothing to breed from, the next designs are random again.
        return search._replace(generation=generation + 1, n_evals=n_evals, n_failed=failed)
    state = view.method._advance(state, batch, view.context)
    if view.exploring:
        opening = opening.after_generation(state["F"], state["violation"], view.context.threads)
        if settings.method._needs_history:
            history = (*history, batch.feasible())
    elif generation & (generation - 1) == 0 and view.cone is not None:
        scouts = (*scouts, batch.F[batch.violation == 0])
    search = Search(opening, generation + 1, n_evals, failed, state, view, history, scouts)
    return freeze_frame(settings, search) if view.exploring and opening.is_over else search


def freeze_frame(settings: Settings, search: Search) -> Search:
    """End the opening, if one is under way and has found a feasible design."""
    state, view = search.state, search.view
    if state is None or view is None or view.cone is None or not view.exploring:
        return search
    population = population_of(state)
    front, threads = population.feasible().F, view.context.threads
    if len(front) == 0:
        return search
    cone = with_frame(view.cone, front, view.signs, threads)
    view = make_view(settings, view.n_obj, view.signs, cone, threads)
    if search.history:
        infeasible = population.take(np.flatnonzero(population.violation > 0))
        population = stack_rows(*search.history, infeasible)
    state = view.method._advance(None, population, view.context)
    return search._replace(state=state, view=view, history=(), scouts=(front,))
