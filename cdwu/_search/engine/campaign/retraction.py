"""Forget what a run was told of some designs, however long ago.

A wrong result may have shaped all that the run has learnt since. So the population is chosen anew
from the other evaluations that the run has, which with a history is all of them.
"""

import numpy as np

from ...._util.types import Floats, Indices
from ...fallbacks.kept import Kept
from ...fallbacks.store import store_from
from ...measures.cone import lacks_ideal_or_nadir
from ...methods.steering import Steering
from ...record.designs import design_keys
from ...record.evaluations import IS_PARTIAL, Evaluations, Log, concatenated, has_failed, take
from ...record.pending import Pending
from ...record.proposal import Proposal
from ...scatter.evidence import Evidence
from ...scatter.readings import rows_of
from ..generation import end_exploration
from ..intake import first_phase, shown
from ..judging import state_from
from ..observations import ConvergenceLog
from ..run import Run
from .handout import take_over


def remembered(run: Run) -> Evaluations:
    """Return each evaluation of a whole generation that the run still has, in order."""
    if run.history.n_rows:
        return run.history.evaluations()
    if run.evidence is not None:
        return run.evidence.readings.designs
    nothing = Evaluations.of(run.options.no_designs, np.empty((0, 0)))
    table = concatenated([nothing, *run.held(), *_fallbacks_of(run)])
    return _taken(table, np.unique(table.id, return_index=True)[1])


def retract(run: Run, X: Floats) -> None:
    """Forget every result of these different designs, and let them wait. `run` must be a draft."""
    pending = take_over(run)
    known = remembered(run)
    was_pending = np.zeros(len(X), bool)
    if pending.told.n_rows:
        told = pending.told.evaluations()
        was_pending = rows_of(X, told.X) >= 0
        pending = Pending(pending.X, origins=pending.origins).with_results(_without(told, X))

    is_known = rows_of(X, known.X) >= 0
    is_forgotten = ~is_known & ~was_pending
    _require_told(run, X[is_forgotten], n_remembered=known.size)
    gone = _taken(known, np.flatnonzero(rows_of(known.X, X) >= 0))
    _refuse_builds(run, gone)
    run.n_evals -= _n_counted(run, gone) + int(np.count_nonzero(is_forgotten))
    n_failed = np.count_nonzero(has_failed(gone) & (gone.generation >= 0))
    run.n_failed = min(run.n_failed - int(n_failed), run.n_evals)
    if run.seen.n_rows:
        seen = run.seen.whole()
        is_left = ~np.isin(seen["key"], np.array(design_keys(X), np.uint64))
        run.seen = Log.of(take(seen, np.flatnonzero(is_left)))
    if gone.size:
        _learn_again(run, _without(known, X), gone)

    # A stray was nobody's proposal, so it does not wait.
    X = X[run.options.space.has(X) & (rows_of(X, pending.X[pending.waiting()]) < 0)]
    run.pending = pending.with_designs(Proposal(X), size=None)
    run.campaign = run.campaign._replace(n_told=-1)


def _without(table: Evaluations, X: Floats) -> Evaluations:
    return _taken(table, _other_rows(table.X, X))


def _taken(table: Evaluations, rows: Indices) -> Evaluations:
    """Do as `table.take`, even if no evaluation has yet shown the number of objectives."""
    return Evaluations.from_columns(take(table.columns(), rows))


def _other_rows(designs: Floats, X: Floats) -> Indices:
    return np.flatnonzero(rows_of(designs, X) < 0)


def _fallbacks_of(run: Run) -> list[Evaluations]:
    """Return the designs that are kept as fallbacks, in a list that is empty if there are none."""
    if run.fallbacks is None:
        return []
    table = Kept(run.fallbacks, Log(), run.next_id, run.options.cone).table
    return [] if table is None else [table]


def _require_told(run: Run, X: Floats, n_remembered: int) -> None:
    """Refuse designs that the run does not have, unless it may have had them once."""
    may_be_told = np.full(len(X), len(X) <= run.n_evals and n_remembered < run.next_id)
    if run.options.keeps_history:
        may_be_told[:] = False
    elif not run.options.repeats:
        keys = np.array(design_keys(X), np.uint64)
        is_seen = np.isin(keys, run.seen.whole().get("key", keys[:0]))
        may_be_told &= is_seen | (run.campaign.has_strays & ~run.options.space.has(X))
    if not may_be_told.all():
        design = shown(run.options.model_space, X[may_be_told.argmin()])
        raise ValueError(
            f"no result has been told for the design {design}; to drop one that waits, use cancel"
        )


def _refuse_builds(run: Run, gone: Evaluations) -> None:
    if run.options.tolerances is not None and not run.options.space.has(gone.X).all():
        raise ValueError("a build cannot be retracted once later designs have been asked for")


def _n_counted(run: Run, gone: Evaluations) -> int:
    """Return how much of the budget went to the designs of these rows."""
    n_known = int(np.count_nonzero(gone.generation < 0))
    if run.evidence is None or run.history.n_rows:
        return gone.size - n_known
    readings = run.evidence.readings
    counts = readings.moments.counts[rows_of(gone.X, readings.designs.X)].max(axis=1, initial=1)
    return min(int(counts.sum()) - n_known, run.n_evals)


def _learn_again(run: Run, known: Evaluations, gone: Evaluations) -> None:
    """Replace all that the evaluations which are `gone` may have shaped, from those `known`."""
    options = run.options
    if run.history.n_rows:
        run.history = Log.of(known.columns())
    if run.archive.n_rows:
        run.archive = Log.of(_without(run.archive.evaluations(), gone.X).columns())
    n_partial = gone.extra.get(IS_PARTIAL, np.zeros(0)).sum()
    run.campaign = run.campaign._replace(n_partial=run.campaign.n_partial - int(n_partial))
    n_unspoilt = gone.id.min() - options.x0_is_known * len(options.x0)
    observations = [each for each in run.convergence.observations if each.n_evals <= n_unspoilt]
    run.convergence = ConvergenceLog(tuple(observations))
    run.noise_watch = options.new_noise_watch()
    run.proposer_state = options.proposer.without_designs(run.proposer_state)

    fallbacks = known = run.within_bounds(known)
    if run.evidence is not None:
        fallbacks = _without(concatenated([known.take(known.id[:0]), *_fallbacks_of(run)]), gone.X)
        run.evidence = _evidence_without(run.evidence, gone.X)
        known = run.evidence.confident
    _choose_again(run, known, first_spoilt=int(gone.generation.min()))
    run.fallbacks = None
    if fallbacks.size:
        run.fallbacks = store_from(fallbacks, run.generation, run.phase, options.fallback_pace)


def _evidence_without(evidence: Evidence, X: Floats) -> Evidence:
    """Return the evidence without these designs' readings. A finalist stays, to be told again."""
    rows = _other_rows(evidence.confident.X, X)
    finals = evidence.finals
    if finals is not None and finals.told.n_rows:
        finals = finals._replace(told=Log.of(_without(finals.told.evaluations(), X).columns()))
    return evidence._replace(
        readings=evidence.readings.take(_other_rows(evidence.readings.designs.X, X)),
        confident=evidence.confident.take(rows),
        weight=evidence.weight[rows],
        finals=finals,
    )


def _choose_again(run: Run, known: Evaluations, first_spoilt: int) -> None:
    """Let the method start afresh. So does a cone that was placed after a spoilt generation."""
    phase = run.phase
    if phase is None:
        return
    was_placed = not phase.is_exploring and lacks_ideal_or_nadir(run.options.cone)
    is_misplaced = was_placed and first_spoilt < run.generation - run.steering.age
    run.steering.elites = None
    if is_misplaced:
        exploration = run.steering.exploration._replace(age=0, ideal=None, moved=0.0)
        run.steering = Steering(exploration)
        run.archive = Log()
        phase = run.phase = first_phase(run.options, phase.n_obj)
    if not np.isfinite(known.violation).any():
        run.method_state = None
        run.evidence = None
        return
    run.method_state = state_from(run, phase, known)
    # Without a history, the front that the wrong result had hidden must be found again.
    if is_misplaced and run.history.n_rows:
        end_exploration(run)
