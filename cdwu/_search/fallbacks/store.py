"""A run's fallbacks: the cells, the generations that have yet to enter them, and when they do.

To enter each generation by itself would slow a run of a cheap model, so generations wait until an
*update*. Only an update changes the frame or breeds. The waiting ones may therefore be entered
early, for a checkpoint or a result, and the run goes on as it would have.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Columns, Floats
from ..methods.phase import Phase
from ..record.evaluations import Evaluations, Log
from ..record.segments import Contents
from ..space import Space
from .cells import Cells, Resolution
from .improving import Effort, effort_for, improving_children
from .sectors import Frame, frame_for

# Designs that may improve the fallbacks take at most this share of one generation.
_MOST_OF_A_GENERATION = 0.5
# Updates are at least this many evaluations apart, once the run has had as many.
_LEAST_WAIT = 400
# The generations that wait hold no more values of variables than this, unless one alone does.
_MOST_WAITING_VALUES = 1 << 20
# The frame is taken anew whenever the run has grown by this factor.
_GROWTH_OF_A_FRAME = 2
# A substream of each generation that neither proposers nor their retries use.
_FOR_FALLBACKS = 999

# The names of a checkpoint's group and log.
_GROUP = "fallbacks"
_LOG = "fallback-designs"


class Plan(NamedTuple):
    """What an update decides for the generations up to the next."""

    # The generations, counted from 1, with whose end it was made and the next update is due.
    made: int
    due: int
    # The generation that gave the frame, or 0 while no design is feasible; and the cone then.
    framed: int
    aim: Floats
    # Designs that may improve the fallbacks, for the coming generations.
    children: Floats


class Pace(NamedTuple):
    """What the store must know of a run's options."""

    space: Space
    n_children: int
    # Whether some of the budget may go to the fallbacks.
    spends: bool
    # The root of the run's random numbers.
    stream: int
    threads: int


@dataclass(slots=True)
class Store:
    """All that a run has for its fallbacks. It is never changed."""

    cells: Cells
    plan: Plan
    waiting: tuple[Evaluations, ...] = ()
    # For checkpoints: every row that has held a cell at a save since the last update. It only
    # grows, so that a large file need not be written whole.
    log: Log | None = None

    def entered(self) -> Cells:
        """Return the cells with every generation in them."""
        return self.cells.with_tables(self.waiting)


def store_after(
    store: Store | None,
    batch: Evaluations,
    generation: int,
    population: Evaluations | None,
    phase: Phase | None,
    pace: Pace,
) -> Store:
    """Return the store after the `generation`-th batch, which left this population."""
    if store is None:
        plan = Plan(made=0, due=0, framed=0, aim=np.empty(0), children=batch.X[:0])
        store = Store(Cells.empty(pace.space), plan)
    waiting = (*store.waiting, batch)
    if generation < store.plan.due:
        return Store(store.cells, store.plan, waiting, store.log)

    plan = store.plan._replace(made=generation, due=generation + 1)
    if plan.framed == 0:
        cells = store.cells
        feasible_F = batch.F[batch.violation == 0]
        if phase is not None and len(feasible_F):
            cells = cells.reframed(_frame(feasible_F, phase, cells))
            plan = plan._replace(framed=generation, aim=_aim_of(phase))
        return Store(cells.with_tables(waiting, pace.threads), plan)

    cells = store.cells.with_tables(waiting, pace.threads)
    if phase is None or population is None:
        return Store(cells, plan)
    aim = _aim_of(phase)
    if generation >= _GROWTH_OF_A_FRAME * plan.framed or aim.tobytes() != plan.aim.tobytes():
        feasible_F = population.F[population.violation == 0]
        if len(feasible_F):
            cells = cells.reframed(_frame(feasible_F, phase, cells))
            plan = plan._replace(framed=generation, aim=aim)
    cells = cells.trimmed()

    effort = effort_for(cells)
    period = _period(generation, pace, effort)
    children = batch.X[:0]
    if pace.spends:
        stream = kernels.substream(kernels.substream(pace.stream, generation), _FOR_FALLBACKS)
        children = improving_children(cells, stream, int(effort.share * period * pace.n_children))
    return Store(cells, plan._replace(due=generation + period, children=children))


def fallback_children(store: Store | None, generation: int, n_children: int) -> Floats | None:
    """Return the designs that take the last places of the next generation, if any do.

    `generation` counts those that have ended, and each has `n_children` designs.
    """
    if store is None:
        return None
    plan = store.plan
    size = int(_MOST_OF_A_GENERATION * n_children)
    start = (generation - plan.made) * size
    if start >= len(plan.children):
        return None
    return plan.children[start : start + size]


def _period(generation: int, pace: Pace, effort: Effort) -> int:
    """Return how many generations pass until the next update."""
    n_evals = max(effort.growth * generation * pace.n_children, _LEAST_WAIT)
    n_evals = min(n_evals, effort.most_wait, _MOST_WAITING_VALUES // pace.space.n_var)
    # An early frame is soon out of date.
    return max(1, min(int(n_evals) // pace.n_children, generation))


def _frame(feasible_F: Floats, phase: Phase, cells: Cells) -> Frame:
    """Return the frame for a population with these objectives."""
    request = phase.request
    frame = frame_for(feasible_F, request.geometry, request.normalized)
    # A plain cone stays where it is, whatever becomes of the front's ends.
    needs_ends = request.geometry is None or request.normalized
    return frame._replace(has_ends=needs_ends and effort_for(cells).keeps_ends)


def _aim_of(phase: Phase) -> Floats:
    """Return numbers that change whenever the cone is placed or turned."""
    geometry = phase.request.geometry
    if geometry is None:
        return np.empty(0)
    return np.concatenate([geometry.apex, geometry.axis])


# Checkpoints and pickles


def ready_to_save(store: Store | None) -> Store | None:
    """Return a store that acts the same, in which nothing waits and the log is up to date."""
    if store is None or (store.log is not None and not store.waiting):
        return store
    cells = store.entered()
    log = store.log or Log()
    table = cells.table
    if table is not None:
        if log.n_rows:
            table = table.take(np.flatnonzero(table.id >= store.waiting[0].id[0]))
        log = log.plus(table.columns())
    return Store(cells, store.plan, log=log)


def store_logs(store: Store | None) -> dict[str, Log]:
    """Return the designs of a store as a checkpoint's log. The cells' holders follow from them."""
    store = ready_to_save(store)
    if store is None or store.log is None:
        return {}
    return {_LOG: store.log}


def store_groups(store: Store | None) -> dict[str, Columns]:
    """Return the rest of a store as a checkpoint's group of arrays."""
    if store is None:
        return {}
    cells = store.entered()
    plan = store.plan
    arrays = {
        "resolution": np.array(cells.resolution),
        "tried": cells.tried,
        "origin": cells.sectors.origin,
        "scale": cells.sectors.scale,
        "width": np.array([cells.sectors.width]),
        "has_ends": np.array([int(cells.sectors.has_ends)]),
        "generations": np.array([plan.made, plan.due, plan.framed]),
        "aim": plan.aim,
        "children": plan.children,
    }
    return {_GROUP: arrays}


def store_in(contents: Contents, space: Space) -> Store | None:
    """Undo `store_groups` and `store_logs`. A file from before there were fallbacks has none."""
    arrays = contents.groups.get(_GROUP)
    if arrays is None:
        return None
    frame = Frame(
        origin=arrays["origin"],
        scale=arrays["scale"],
        width=float(arrays["width"][0]),
        has_ends=bool(arrays["has_ends"][0]),
    )
    cells = Cells.empty(space, Resolution(*arrays["resolution"].tolist())).reframed(frame)
    if arrays["tried"].shape != cells.tried.shape:
        raise ValueError("its fallbacks do not fit its variables")
    log = contents.logs[_LOG]
    if log.n_rows:
        cells = cells.with_tables([log.evaluations()])
    made, due, framed = arrays["generations"].tolist()
    plan = Plan(made=made, due=due, framed=framed, aim=arrays["aim"], children=arrays["children"])
    return Store(cells._replace(tried=arrays["tried"].astype(np.intp)), plan)


def store_from(table: Evaluations, generation: int, phase: Phase | None, pace: Pace) -> Store:
    """Return the store of a run that has had none, from the evaluations that it still holds."""
    _, first_rows = np.unique(table.id, return_index=True)
    return store_after(None, table.take(first_rows), generation, None, phase, pace)
