"""One batch: fit the evaluations, search the fit, and share the batch out between the rules."""

from itertools import islice

import numpy as np

from ...._core import kernels
from ...._util.extras import needs_extra
from ...._util.types import Floats, Geometry
from ...measures.normalisation import estimate_ideal_and_nadir
from ...methods import DWU, NSGA2, Request
from ...record.evaluations import Evaluations
from ...scatter import constants
from ...space import Space
from ..base import Context
from .accuracy import Accuracy, accuracy_of
from .acquisition import diversify, exploit, extreme_points, improve_front, in_order
from .batch import BatchBuilder, Quota, Suggestions
from .fronts import front_of, in_cone, most_different, near_front, unbeaten
from .inner_search import InnerSearch, breed
from .predictor import Predictor

with needs_extra("surrogate"):
    from threadpoolctl import threadpool_limits

# The quotas of the acquisition rules: the turns that each has in a cycle of seven designs.
_EXPLOIT_TURNS = 2
_DIVERSIFY_TURNS = 3
_CONFIDENCE_BOUND_TURNS = 1
_IMPROVE_FRONT_TURNS = 1

# How many measured designs are parents. The fit is tuned to the evaluations nearest them.
_N_PARENTS = 12
# Without a cone, each of the parents' objectives includes this share of their sum. That keeps out
# designs that are best in one objective by a hair and poor in the rest, which a fit finds easily.
_AUGMENTATION = 0.1
# Objectives are clipped to this many spans, so that their sum is finite.
_MOST_SPANS = 1e300

# The searches of the fit start from the measured designs, and from so many random ones.
_N_RANDOM_STARTS = 100
# Their generations: for the front, for other designs as good, and for the confidence bound.
_FRONT_GENERATIONS = 40
_WIDENING_GENERATIONS = 8
_CONFIDENCE_BOUND_GENERATIONS = 15

# In standard deviations: the caution about objectives, with a fit that predicts nothing.
_MOST_CAUTION = 2.5
_CAUTION_WITH_NOISE = 1.0
# In standard deviations: the margin by which constraints are kept.
_CONSTRAINT_MARGIN = 1.0
# In standard deviations: the optimism of the confidence bound.
_OPTIMISM = 2.0

# The share of a batch that is offspring is the lesser of two, each linear between two values of a
# part of `Accuracy`. A rough fit may still lead the way, as with many variables; on a rugged
# function it does not, and progress comes from mutations that it did not foresee.
_RELATIVE_ERRORS = (0.03, 0.2)
_OFFSPRING_SHARES_BY_ERROR = (1 / 8, 7 / 8)
_UNFORESEEN_PROGRESS = (0.1, 0.7)
_OFFSPRING_SHARES_BY_PROGRESS = (2 / 8, 7 / 8)
_OFFSPRING_SHARE_ON_STEPS = 1 / 2
_OFFSPRING_SHARE_WITH_NOISE = 1 / 8
_BREEDING_ATTEMPTS = 4
# If the first attempt gave too few new designs, each later one looks for so many batches of them.
_BATCHES_PER_RETRY = 4

# Shares of the front's span: by which a prediction must beat a measured design to be tried against
# it, and by which a measured design must beat a prediction to rule it out.
_EXPLOIT_MARGIN = 0.002
_HOPELESS_MARGIN = 0.01
_MOST_EXPLOIT_TARGETS = 100

# The substreams of a batch's random numbers. Attempt i at breeding takes _FOR_OFFSPRING + i.
_FOR_RANDOM_STARTS = 0
_FOR_RANDOM_FILL = 1
_FOR_WHOLE_FRONT = 2
_FOR_FRONT_IN_CONE = 3
_FOR_WIDENING = 4
_FOR_CONFIDENCE_BOUND = 5
_FOR_OFFSPRING = 6
# A substream of such an attempt's stream.
_FOR_RESETS = 1000


def next_batch(context: Context, stream: int, n: int) -> Floats:
    """Return the next `n` designs to evaluate."""
    # Threads would change the order of sums, and gain nothing on matrices this small.
    with threadpool_limits(1), np.errstate(under="ignore"):
        return _Planner(context, stream, n).plan()


class _Planner:
    """Makes one batch. The constructor fits the evaluations, and `plan` chooses the designs."""

    def __init__(self, context: Context, stream: int, n: int) -> None:
        self._space = context.space
        self._phase = context.phase
        self._admit = context.admit
        evaluations = context.history.evaluations()
        self._history = evaluations if context.judged is None else context.judged
        self._request = context.phase.request._replace(threads=1)
        self._stream = stream
        self._batch_size = n
        self._span = _span_of(self._history, self._request)

        ranked = self._history
        if self._request.geometry is None:
            ranked = _augmented(ranked, self._span)
        survivors = NSGA2()._advance(None, ranked, self._request._replace(size=max(_N_PARENTS, n)))
        self._parents: Floats = survivors["population"].X
        self._parent_fitness: Floats = survivors["fitness"]

        metric = self._request.metric
        self._predictor = Predictor(
            self._space,
            evaluations,
            self._parents,
            self._phase.limits,
            metric,
            is_noisy=self._phase.is_noisy,
        )
        if self._predictor.has_steps:
            # Trees know neither how unsure they are, nor how well they would have done.
            self._offspring_share = _OFFSPRING_SHARE_ON_STEPS
            self._caution = 0.0
        elif self._phase.is_noisy:
            # No fit foresees noise, so its misses say little of it.
            self._offspring_share = _OFFSPRING_SHARE_WITH_NOISE
            self._caution = _CAUTION_WITH_NOISE
        else:
            geometry = self._request.geometry
            accuracy = accuracy_of(self._predictor, self._history, geometry, self._span)
            self._offspring_share = _offspring_share(accuracy)
            self._caution = _MOST_CAUTION * self._offspring_share

        # With noise, a design that keeps a smaller margin could not count as feasible.
        self._margin = constants.CONFIDENT_MARGIN if self._phase.is_noisy else _CONSTRAINT_MARGIN
        pending = self._predictor.predict(context.pending, self._caution, self._margin)
        self._batch = BatchBuilder(self._history, pending, metric)

    def plan(self) -> Floats:
        """Return the batch: the acquisition rules' designs, then offspring, then random ones."""
        n = self._batch_size
        n_acquired = n - round(n * self._offspring_share)
        random_starts = self._space.sample(self._substream(_FOR_RANDOM_STARTS), _N_RANDOM_STARTS)
        starts = self._admit(np.vstack([self._predictor.trained_on.X, random_starts]))
        if len(starts):
            request = self._request
            if self._phase.is_exploring:
                starts, request = self._acquire_on_whole_front(starts, n_acquired)
            self._acquire_in_cone(starts, request, n_acquired)
        self._batch.fill(n, [Quota(self._offspring(n - len(self._batch.X)))])
        # In a space that is nearly used up, the engine looks for what is left.
        random_fill = self._space.sample(self._substream(_FOR_RANDOM_FILL), n)
        return np.vstack([self._batch.X, random_fill])[:n]

    def _substream(self, purpose: int) -> int:
        return kernels.substream(self._stream, purpose)

    def _predict_cautiously(self, X: Floats) -> Evaluations:
        return self._predictor.predict(self._admit(X), self._caution, self._margin)

    def _predict_optimistically(self, X: Floats) -> Evaluations:
        return self._predictor.predict(self._admit(X), -_OPTIMISM, -_CONSTRAINT_MARGIN)

    def _acquire_on_whole_front(self, starts: Floats, size: int) -> tuple[Floats, Request]:
        """Spend two thirds of `size` on the predicted front's ends, for the run's ideal and nadir.

        Return what the rest of the batch goes on from: the `starts` with this search's population,
        and the request with the cone as the predicted front would place it.
        """
        search = InnerSearch(self._space, self._predict_cautiously, self._request, DWU()._explorer)
        evolved = search.evolve(starts, self._substream(_FOR_WHOLE_FRONT), _FRONT_GENERATIONS)
        starts = np.vstack([evolved.population.X, starts])
        front = front_of(evolved.candidates)
        if front.size == 0:
            return starts, self._request

        measured_F = front_of(self._history).F
        span = _span_of(front, self._request)
        # The nadir comes from the outermost measured designs, so those are the first targets.
        distance_from_ideal = ((measured_F - front.F.min(axis=0)) / span).max(axis=1)
        outermost = np.argsort(-distance_from_ideal, kind="stable")[:_MOST_EXPLOIT_TARGETS]
        thresholds = front.F + _HOPELESS_MARGIN * span
        quotas = [
            Quota(extreme_points(self._batch, front, measured_F, span)),
            Quota(exploit(front, thresholds, measured_F[outermost], geometry=None)),
            Quota(islice(improve_front(self._batch, front, measured_F, span), 1)),
        ]
        self._batch.fill(_two_thirds_of(size), quotas)

        F = np.vstack([front.F, measured_F])
        controller = self._phase.controller.estimated(F, 1).reaching(F, 1)
        return starts, self._request._replace(geometry=controller.geometry, normalized=True)

    def _acquire_in_cone(self, starts: Floats, request: Request, size: int) -> None:
        """Fill the batch up to `size` with designs that should better the answer in the cone."""
        geometry = request.geometry
        search = InnerSearch(self._space, self._predict_cautiously, request)
        evolved = search.evolve(starts, self._substream(_FOR_FRONT_IN_CONE), _FRONT_GENERATIONS)
        measured = in_cone(self._history, geometry)
        measured_F = front_of(measured).F
        hopeless_margin = _HOPELESS_MARGIN * self._span
        hopeless_F = measured_F + hopeless_margin
        optimistic = self._upper_confidence_bound(starts, request, hopeless_F)

        if in_cone(evolved.candidates, geometry).size == 0:
            # Nothing is predicted to be feasible and inside, so try what comes nearest.
            population = evolved.population
            least_violating = population.take(np.lexsort([population.violation, population.state]))
            self._batch.fill(size, [Quota(in_order(least_violating)), Quota(optimistic)])
            return

        apex = _apex_of(evolved.candidates, geometry)

        def worst_allowed(F: Floats) -> Floats:
            # By the user's method: while a run explores, another one is at work.
            return self._phase.main_method._worst_allowed(F, apex)

        # The predicted side: all that would be good enough for the answer, and the front of it.
        stream = self._substream(_FOR_WIDENING)
        good = search.widen(evolved.candidates, worst_allowed, stream, _WIDENING_GENERATIONS)
        good = unbeaten(good, worst_allowed(measured_F) + hopeless_margin)
        good_front = front_of(good)
        front = unbeaten(front_of(evolved.candidates).plus(good_front), hopeless_F)
        # An objective at its ideal cannot be beaten, so there a tie is enough.
        exploit_margin = _EXPLOIT_MARGIN * self._span
        thresholds = worst_allowed(front.F) + np.where(apex < front.F, exploit_margin, 0)

        # The measured side: the answer, those of it to try to push out, and those likely to stay.
        answer = near_front(measured, worst_allowed)
        targets = most_different(answer, min(request.size, _MOST_EXPLOIT_TARGETS), request.metric)
        targets = unbeaten(targets, worst_allowed(front_of(self._history).F) + exploit_margin)
        staying = unbeaten(answer, thresholds)

        batch = self._batch
        quotas = [
            Quota(exploit(front, thresholds, targets.F, geometry), _EXPLOIT_TURNS),
            Quota(diversify(batch, good, staying), _DIVERSIFY_TURNS),
            Quota(optimistic, _CONFIDENCE_BOUND_TURNS),
            Quota(improve_front(batch, good_front, measured_F, self._span), _IMPROVE_FRONT_TURNS),
        ]
        batch.fill(size, quotas)

    def _upper_confidence_bound(
        self, starts: Floats, request: Request, hopeless_F: Floats
    ) -> Suggestions:
        """Yield designs far from all others that would be good if the fit erred in their favour.

        The bound is on a design's merit, so it is the lower one of the minimised objectives. It
        takes a search of its own, which is only run if this rule gets a turn.
        """
        search = InnerSearch(self._space, self._predict_optimistically, request)
        stream = self._substream(_FOR_CONFIDENCE_BOUND)
        candidates = search.evolve(starts, stream, _CONFIDENCE_BOUND_GENERATIONS).population
        front = front_of(in_cone(candidates, request.geometry))
        if front.size:
            candidates = unbeaten(front, hopeless_F)
        yield from diversify(self._batch, candidates, self._history)

    def _offspring(self, n_wanted: int) -> Suggestions:
        """Yield children of the best measured designs: twice as many, the more promising first."""
        for attempt in range(_BREEDING_ATTEMPTS):
            X = self._breed_pairs(self._substream(_FOR_OFFSPRING + attempt), n_wanted)
            children = self._predict_cautiously(X)
            if children.size:
                request = self._request._replace(size=n_wanted)
                promising = DWU()._select(children, request, np.empty(0, np.intp))
                yield from in_order(children.take(promising))
                yield from in_order(children)
            n_wanted = _BATCHES_PER_RETRY * self._batch_size

    def _breed_pairs(self, stream: int, n_pairs: int) -> Floats:
        """Return pairs of children. If an output has steps, the first of each is a random reset."""
        X = breed(self._space, self._parents, stream, 2 * n_pairs, self._parent_fitness)
        if self._predictor.has_steps:
            stream = kernels.substream(stream, _FOR_RESETS)
            winners = kernels.hold_tournaments(self._parent_fitness, stream, n_pairs)[:n_pairs]
            X[::2] = _randomly_reset(self._space, self._parents[winners], stream)
        return X


def _offspring_share(accuracy: Accuracy) -> float:
    """Return the share of a batch that is bred from measured designs, not acquired from the fit."""
    by_error = np.interp(accuracy.relative_error, _RELATIVE_ERRORS, _OFFSPRING_SHARES_BY_ERROR)
    by_progress = np.interp(
        accuracy.unforeseen_progress, _UNFORESEEN_PROGRESS, _OFFSPRING_SHARES_BY_PROGRESS
    )
    return float(min(by_error, by_progress))


def _two_thirds_of(size: int) -> int:
    """Return two thirds of `size`, rounded up."""
    return (size + 1) * 2 // 3


def _randomly_reset(space: Space, X: Floats, stream: int) -> Floats:
    """Return the designs, each with a variable or two drawn anew.

    On a plateau small moves change nothing. Half of the new values are at a bound, where a step
    may be too narrow to hit by chance.
    """
    n, n_var = X.shape
    rng = np.random.default_rng(stream)
    drawn = space.drawn(stream, n)
    low = space.box[0]
    high = space.box[1]
    equally_likely = [drawn, drawn, low, high]
    new_values = np.choose(rng.choice(len(equally_likely), X.shape), equally_likely)
    is_reset = rng.random(X.shape) < 1 / n_var
    is_reset[np.arange(n), rng.integers(n_var, size=n)] = True
    return space.canonical(space.nearest(np.where(is_reset, new_values, X)))


def _apex_of(table: Evaluations, geometry: Geometry | None) -> Floats:
    """Return the cone's apex, or without a cone the ideal of the table's feasible rows."""
    if geometry is not None:
        return geometry.apex
    ideal: Floats = table.feasible().F.min(axis=0)
    return ideal


def _span_of(table: Evaluations, request: Request) -> Floats:
    """Return each objective's scale: a normalised cone's, or else that of the table's front."""
    is_usable = (table.state == table.state.min()) & np.isfinite(table.F).all(axis=1)
    if request.geometry is not None and request.normalized:
        span = request.geometry.span
    elif is_usable.any():
        ideal, nadir = estimate_ideal_and_nadir(table.F[is_usable], 1)
        span = nadir - ideal
    else:
        span = np.ones(table.F.shape[1])
    return np.where((span > 0) & (span < np.inf), span, 1)


def _augmented(table: Evaluations, span: Floats) -> Evaluations:
    """Return the table with its objectives in spans, each plus a share of their sum."""
    with np.errstate(over="ignore"):
        F = np.clip(table.F / span, -_MOST_SPANS, _MOST_SPANS)
    return table._replace(F=F + _AUGMENTATION * F.sum(axis=1, keepdims=True))
