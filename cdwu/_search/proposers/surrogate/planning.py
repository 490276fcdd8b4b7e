"""One batch: fit the model, search it, and share the evaluations out between what it suggests."""

from itertools import islice

import numpy as np

from ...._core import kernels
from ...._util.extras import needs_extra
from ...._util.types import Floats
from ...measures.normalisation import estimate_ideal_and_nadir
from ...methods import DWU, NSGA2, Request
from ...record.evaluations import Evaluations
from ..base import Context
from .batch import Batch, Suggestions, in_order
from .model import Model
from .search import Search, children, front_of, in_cone, most_different, qualifying, unbeaten

with needs_extra("surrogate"):
    from threadpoolctl import threadpool_limits

# How many measured designs are parents. The fit is tuned to the evaluations nearest them.
_N_PARENTS = 12
# Without a cone, each of the parents' objectives includes this share of their sum. That keeps out
# designs that are best in one objective by a hair and poor in the rest, which a fit finds easily.
_TILT = 0.1
# Generations of the searches of the model: for its front, for variety, and for what may be better.
_CONVERGING, _WIDENING, _HOPING = 40, 8, 15
_RANDOM_STARTS = 100
# In standard deviations: the caution with a fit that predicts nothing, the margin that constraints
# are kept by, and the optimism of exploration.
_CAUTION, _MARGIN, _OPTIMISM = 2.5, 1.0, 2.0
# The share of a batch that is bred is the lesser of these two, given at two values of each part of
# `Accuracy`. A rough fit may still lead the way, as with many variables; on a rugged function it
# does not, and progress comes from mutations that it did not foresee.
_BRED_BY_ERROR, _BRED_BY_LUCK = ((0.03, 0.2), (1 / 8, 7 / 8)), ((0.1, 0.7), (2 / 8, 7 / 8))
_BRED_ON_STEPS = 1 / 2
# Shares of the front's span: by which the model must beat a measured design to doubt it, and by
# which a measured design must beat a suggestion to drop it.
_DOUBT, _HOPELESS = 0.002, 0.01
_MOST_DOUBTED = 100
_BREEDINGS = 4


def next_batch(context: Context, stream: int, n: int) -> Floats:
    # Threads would change the order of sums, and gain nothing on matrices this small.
    with threadpool_limits(1), np.errstate(under="ignore"):
        return _Plan(context, stream, n).designs(context.pending)


class _Plan:
    def __init__(self, context: Context, stream: int, n: int) -> None:
        phase = context.phase
        self.phase, self.stream, self.n, self.admit = phase, stream, n, context.admit
        history = context.history.evaluations()
        self.space, self.history = context.space, history
        # While a run explores, its phase has another method.
        self.method = phase.main_method
        self.request = request = phase.request._replace(threads=1)
        self.span = _span_of(history, request)
        ranked = history if request.geometry else _tilted(history, self.span)
        self.parents = NSGA2()._advance(None, ranked, request._replace(size=max(_N_PARENTS, n)))
        best = self.parents["population"].X
        self.model = Model(self.space, history, best, phase.limits, request.metric)
        drawn = self.space.sample(self.substream(0), _RANDOM_STARTS)
        self.starts = np.vstack([self.model.known.X, drawn])
        if self.model.has_steps:
            # Trees know neither how unsure they are, nor how well they would have done.
            self.bred_share, self.caution = _BRED_ON_STEPS, 0.0
        else:
            error, luck = self.model.accuracy(request.geometry, self.span)
            shares = np.interp(error, *_BRED_BY_ERROR), np.interp(luck, *_BRED_BY_LUCK)
            self.bred_share = float(min(shares))
            self.caution = _CAUTION * self.bred_share

    def substream(self, purpose: int) -> int:
        return kernels.substream(self.stream, purpose)

    def expected(self, X: Floats) -> Evaluations:
        return self.model.predict(self.admit(X), self.caution, _MARGIN)

    def hoped(self, X: Floats) -> Evaluations:
        return self.model.predict(self.admit(X), -_OPTIMISM, -_MARGIN)

    def designs(self, unmeasured: Floats) -> Floats:
        n, awaited = self.n, self.model.predict(unmeasured, self.caution, _MARGIN)
        batch, size = (
            Batch(self.history, awaited, self.request.metric),
            n - round(n * self.bred_share),
        )
        self.starts = self.admit(self.starts)
        if len(self.starts):
            request = self.explore(batch, size) if self.phase.is_exploring else self.request
            self.concentrate(batch, size, request)
        batch.fill(n, self.bred(n - len(batch.X)))
        # In a space that is nearly used up, the engine looks for what is left.
        return np.vstack([batch.X, self.space.sample(self.substream(1), n)])[:n]

    def explore(self, batch: Batch, size: int) -> Request:
        """Measure the ends of the model's whole front, from which the run will take its ideal and
        nadir. The rest of the batch goes to the cone as that front would place it."""
        search = Search(self.space, self.expected, self.request, DWU()._explorer)
        population, seen = search.converge(self.starts, self.substream(2), _CONVERGING)
        self.starts = np.vstack([population.X, self.starts])
        front, measured = front_of(seen), front_of(self.history).F
        if front.size == 0:
            return self.request
        span = _span_of(front, self.request)
        # The nadir comes from the outermost measured designs, so those are doubted first.
        outwards = ((measured - front.F.min(axis=0)) / span).max(axis=1)
        doubted = measured[np.argsort(-outwards, kind="stable")[:_MOST_DOUBTED]]
        batch.fill(
            (size + 1) * 2 // 3,
            batch.extremes(front, measured, span),
            batch.challenging(front, front.F + _HOPELESS * span, doubted, None),
            islice(batch.advancing(front, measured, span), 1),
        )
        F = np.vstack([front.F, measured])
        controller = self.phase.controller.estimated(F, 1).reaching(F, 1)
        return self.request._replace(geometry=controller.geometry, normalized=True)

    def concentrate(self, batch: Batch, size: int, request: Request) -> None:
        search, geometry = Search(self.space, self.expected, request), request.geometry
        population, seen = search.converge(self.starts, self.substream(3), _CONVERGING)
        measured = in_cone(self.history, geometry)
        best, hopeless = front_of(measured).F, _HOPELESS * self.span
        hoping = self.hoping(batch, search._replace(predict=self.hoped), best + hopeless)
        if in_cone(seen, geometry).size == 0:
            order = np.lexsort([population.violation, population.state])
            batch.fill(size, in_order(population.take(order)), hoping)
            return
        apex = seen.feasible().F.min(axis=0) if geometry is None else geometry.apex

        def allowed(F: Floats) -> Floats:
            return self.method._worst_allowed(F, apex)

        varied = search.widen(seen, allowed, self.substream(4), _WIDENING)
        varied = unbeaten(varied, allowed(best) + hopeless)
        front = unbeaten(front_of(seen).plus(front_of(varied)), best + hopeless)
        # An objective at its ideal cannot be beaten, so there a tie is enough.
        bars = allowed(front.F) + _DOUBT * self.span * (apex < front.F)
        answer = qualifying(measured, allowed)
        doubted = most_different(answer, min(request.size, _MOST_DOUBTED), request.metric)
        doubted = unbeaten(doubted, allowed(front_of(self.history).F) + _DOUBT * self.span)
        doubting = batch.challenging(front, bars, doubted.F, geometry)
        spreading = batch.farthest(varied, unbeaten(answer, bars))
        advancing = batch.advancing(front_of(varied), best, self.span)
        batch.fill(size, doubting, spreading, hoping, advancing, doubting, spreading, spreading)

    def hoping(self, batch: Batch, search: Search, hopeless: Floats) -> Suggestions:
        """Designs far from all others that would be good if the model erred in their favour."""
        population = search.converge(self.starts, self.substream(5), _HOPING)[0]
        if (front := front_of(in_cone(population, search.request.geometry))).size:
            population = unbeaten(front, hopeless)
        yield from batch.farthest(population, self.history)

    def bred(self, n: int) -> Suggestions:
        """Children of the best measured designs: twice as many, the more promising first."""
        X, fitness = self.parents["population"].X, self.parents["fitness"]
        for attempt in range(_BREEDINGS):
            stream = self.substream(6 + attempt)
            bred = children(self.space, X, stream, 2 * n, fitness)
            if self.model.has_steps:
                stream = kernels.substream(stream, 1000)
                parents = kernels.hold_tournaments(fitness, stream, n)[:n]
                bred[::2] = self.jumped(X[parents], stream)
            if (table := self.expected(bred)).size:
                first = DWU()._select(table, self.request._replace(size=n), np.empty(0, np.intp))
                yield from in_order(table.take(first))
                yield from in_order(table)
            n = 4 * self.n

    def jumped(self, X: Floats, stream: int) -> Floats:
        """On a plateau small moves change nothing. So draw a variable or two anew, half of the
        time at a bound, where a step may be too narrow to hit by chance."""
        space, rng, (n, n_var) = self.space, np.random.default_rng(stream), X.shape
        values = space._drawn(stream, n), space.box[0], space.box[1]
        fresh = np.choose(rng.choice([0, 0, 1, 2], X.shape), values)
        moves = rng.random(X.shape) < 1 / n_var
        moves[np.arange(n), rng.integers(n_var, size=n)] = True
        return space.canonical(space.nearest(np.where(moves, fresh, X)))


def _span_of(table: Evaluations, request: Request) -> Floats:
    """Each objective's scale: the cone's, or else that of the table's front."""
    F = table.F[(table.state == table.state.min()) & np.isfinite(table.F).all(axis=1)]
    span = np.ones(F.shape[1])
    if request.geometry is not None and request.normalized:
        span = request.geometry.span
    elif len(F):
        ideal, nadir = estimate_ideal_and_nadir(F, 1)
        span = nadir - ideal
    return np.where((span > 0) & (span < np.inf), span, 1)


def _tilted(table: Evaluations, span: Floats) -> Evaluations:
    with np.errstate(over="ignore"):
        F = np.clip(table.F / span, -1e300, 1e300)
    return table._replace(F=F + _TILT * F.sum(axis=1, keepdims=True))
