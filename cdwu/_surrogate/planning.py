"""One batch: fit the model, search it, and share the evaluations out between what it suggests."""

import numpy as np

from .._core import kernels
from .._engine.run import Phase, Run
from .._measures.normalisation import estimate_ideal_and_nadir
from .._methods import DWU, NSGA2, Request
from .._record.evaluations import Evaluations
from .._util.extras import needs_extra
from .._util.types import Floats
from .batch import Batch
from .model import Model
from .search import Search, children, front_of, in_cone, most_different, qualifying, unbeaten

with needs_extra("surrogate"):
    from threadpoolctl import threadpool_limits

# Plain breeding has so many parents, and starts the fit's choice of rows.
_ELITE = 12
# Without a cone, each of the parents' objectives includes this share of their sum. That keeps out
# designs that are best in one objective by a hair and poor in the rest, which a fit finds easily.
_TILT = 0.1
# Generations of the searches of the model: for its front, for variety, and for what may be better.
_CONVERGING, _WIDENING, _HOPING = 40, 8, 15
_RANDOM_STARTS = 100
# In standard deviations: the caution with a fit that predicts nothing, the margin that constraints
# are kept by, and the optimism of exploration.
_CAUTION, _MARGIN, _OPTIMISM = 2.5, 1.0, 2.0
# The share of a batch that is bred, at two values of each part of `Accuracy`. The second catches a
# fit that is right about small moves, but only because it is stuck on a local front.
_BRED_BY_KEPT, _BRED_BY_ERROR = ((0.35, 0.75), (7 / 8, 1 / 8)), ((0.05, 0.25), (1 / 8, 1 / 2))
# Shares of the front's span: by which the model must beat a measured design to doubt it, and by
# which a measured design must beat a suggestion to drop it.
_DOUBT, _HOPELESS = 0.002, 0.01


def next_batch(run: Run, phase: Phase, stream: int, n: int, unmeasured: Floats) -> Floats:
    # Threads would change the order of sums, and gain nothing on matrices this small.
    with threadpool_limits(1), np.errstate(under="ignore"):
        return _Plan(run, phase, stream, n).designs(unmeasured)


class _Plan:
    def __init__(self, run: Run, phase: Phase, stream: int, n: int) -> None:
        self.space, self.phase, self.stream, self.n = run.settings.space, phase, stream, n
        self.method = run.settings.method._for_objectives(run.settings.goals.names(phase.n_obj))
        self.history = history = run.history.evaluations()
        self.request = phase.request._replace(threads=1)
        self.span = _span_of(history, self.request)
        tilted = history
        if self.request.geometry is None:
            F = history.F / self.span
            tilted = history._replace(F=F + _TILT * F.sum(axis=1, keepdims=True))
        self.parents = NSGA2()._advance(None, tilted, self.request._replace(size=max(_ELITE, n)))
        elite = self.parents["population"]
        self.model = Model(self.space, history, elite, phase.limits)
        kept, error = self.model.accuracy(self.request.geometry, self.span)
        error = 0 if self.model.has_steps else error
        self.bred_share = float(
            max(np.interp(kept, *_BRED_BY_KEPT), np.interp(error, *_BRED_BY_ERROR))
        )
        self.starts = np.vstack(
            [self.model.known.X, self.space.sample(self.substream(0), _RANDOM_STARTS)]
        )

    def substream(self, purpose: int) -> int:
        return kernels.substream(self.stream, purpose)

    def expected(self, X: Floats) -> Evaluations:
        return self.model.predict(X, _CAUTION * self.bred_share, _MARGIN)

    def hoped(self, X: Floats) -> Evaluations:
        return self.model.predict(X, -_OPTIMISM, -_MARGIN)

    def designs(self, unmeasured: Floats) -> Floats:
        batch = Batch(self.history, self.expected(unmeasured), self.request.metric)
        n_suggested = self.n - round(self.n * self.bred_share)
        request = self.explore(batch, n_suggested) if self.phase.is_exploring else self.request
        self.concentrate(batch, n_suggested, request)
        batch.fill(self.n, batch.in_order(self.bred(self.n - len(batch.X), 5)))
        for attempt in range(3):
            if len(batch.X) < self.n:
                batch.fill(self.n, batch.in_order(self.bred(4 * self.n, 6 + attempt)))
        if len(batch.X) < self.n:
            batch.fill(
                self.n,
                batch.in_order(self.expected(self.space.sample(self.substream(9), 8 * self.n))),
            )
        return batch.X

    def explore(self, batch: Batch, size: int) -> Request:
        """Measure the ends of the model's whole front, from which the run will take its ideal and
        nadir. The rest of the batch goes to the cone as that front would place it."""
        search = Search(self.space, self.expected, self.request, DWU()._explorer)
        population, seen = search.converge(self.starts, self.substream(1), _CONVERGING)
        self.starts = np.vstack([population.X, self.starts])
        front, measured = front_of(seen), front_of(self.history)
        if front.size == 0:
            return self.request
        span = _span_of(front, self.request)
        doubted = measured.F[np.argsort(-((measured.F - front.F.min(axis=0)) / span).max(axis=1))]
        batch.fill(
            (size + 1) * 2 // 3,
            batch.extremes(front, measured.F, span),
            batch.challenging(front, front.F + _HOPELESS * span, doubted, None),
            batch.advancing(front, measured.F, span),
        )
        F = front_of(front.plus(measured)).F
        controller = self.phase.controller.estimated(F, 1).reaching(F, 1)
        return self.request._replace(geometry=controller.geometry, normalized=True)

    def concentrate(self, batch: Batch, size: int, request: Request) -> None:
        search, span = Search(self.space, self.expected, request), self.span
        population, seen = search.converge(self.starts, self.substream(2), _CONVERGING)
        hopes = search._replace(predict=self.hoped)
        hoped = hopes.converge(self.starts, self.substream(3), _HOPING)[0]
        measured = in_cone(self.history, request.geometry)
        best = front_of(measured).F
        hopeless = best + _HOPELESS * span
        if (promising := front_of(in_cone(hoped, request.geometry))).size:
            hoped = unbeaten(promising, hopeless)
        exploring = batch.farthest(hoped, self.history)
        front = front_of(seen)
        if in_cone(seen, request.geometry).size == 0:
            batch.fill(size, batch.in_order(_least_violating_first(population)), exploring)
            return
        apex = front.F.min(axis=0) if request.geometry is None else request.geometry.apex

        def allowed(F: Floats) -> Floats:
            return self.method._worst_allowed(F, apex)

        varied = unbeaten(
            search.widen(seen, allowed, self.substream(4), _WIDENING),
            allowed(best) + _HOPELESS * span,
        )
        front = unbeaten(front_of(front.plus(varied)).plus(front_of(varied)), hopeless)
        bars = allowed(front.F) + _DOUBT * span * (apex < front.F)
        answer = qualifying(measured, allowed)
        good = unbeaten(answer, bars)
        doubted = unbeaten(
            most_different(answer, request.size, request.metric),
            allowed(front_of(self.history).F) + _DOUBT * span,
        )
        spreading = batch.farthest(varied, good)
        challenging = batch.challenging(front, bars, doubted.F, request.geometry)
        advancing = batch.advancing(front_of(varied), best, span)
        batch.fill(
            size, challenging, spreading, exploring, advancing, challenging, spreading, spreading
        )

    def bred(self, n: int, purpose: int) -> Evaluations:
        """Children of the best measured designs: twice as many, the more promising first."""
        stream, X = self.substream(purpose), self.parents["population"].X
        n = max(n, 1)
        bred = children(self.space, X, stream, 2 * n, self.parents["fitness"])
        if self.model.has_steps:
            bred[::2] = self.jumped(
                X[kernels.hold_tournaments(self.parents["fitness"], stream + 1, n)[:n]], stream
            )
        table = self.expected(bred)
        first = DWU()._select(table, self.request._replace(size=n), np.empty(0, np.intp))
        return table.take(np.concatenate([first, np.delete(np.arange(table.size), first)]))

    def jumped(self, X: Floats, stream: int) -> Floats:
        """On a plateau small moves change nothing. So draw a variable or two anew, half of the
        time at a bound, where a step may be too narrow to hit by chance."""
        rng, (n, n_var), (low, high, _) = np.random.default_rng(stream), X.shape, self.space.box
        fresh = np.choose(
            rng.choice([0, 0, 1, 2], X.shape), [self.space.sample(stream, n), low, high]
        )
        moves = rng.random(X.shape) < 1 / n_var
        moves[np.arange(n), rng.integers(n_var, size=n)] = True
        return self.space.canonical(self.space._nearest(np.where(moves, fresh, X)))


def _span_of(table: Evaluations, request: Request) -> Floats:
    """Each objective's scale: the cone's, or else that of the table's front."""
    if request.geometry is not None and request.normalized:
        span = request.geometry.span
    else:
        best = table.take(np.flatnonzero(table.state == table.state.min()))
        ideal, nadir = estimate_ideal_and_nadir(best.F, 1)
        span = nadir - ideal
    return np.where((span > 0) & (span < np.inf), span, 1)


def _least_violating_first(table: Evaluations) -> Evaluations:
    return table.take(np.lexsort([table.violation, table.state]))
