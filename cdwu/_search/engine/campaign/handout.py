"""Hand out any number of designs while others wait, and take back those that will not be made.

Designs are still proposed a generation's worth at a time, and the rest of such a batch is kept in
reserve. A generation ends once as many results are in as it would have had, whichever designs they
are of. So exploration, scouts and repeats keep their pace, however few designs are asked for.

A function here that takes a run changes it, so that must be a draft.
"""

import math
from functools import partial

import numpy as np

from ...._util.types import Floats, Indices
from ...record.designs import DesignSet
from ...record.pending import Pending
from ...record.proposal import UNCLAIMED, Proposal
from ...scatter.roles import is_planned
from ..allocation import next_evaluations
from ..candidates import ATTEMPTS_PER_BATCH, designs_to_evaluate, generation_size, n_to_propose
from ..generation import end_pending_generation
from ..run import Run


def take_over(run: Run) -> Pending:
    """Have the run go by this module from now on, and return its pending designs."""
    pending = run.pending or Pending(run.options.no_designs)
    if not run.campaign.is_active:
        has_proposed = len(pending.X) > 0
        run.campaign = run.campaign._replace(
            is_active=True, generation=run.generation if has_proposed else -1
        )
    run.pending = pending._replace(size=None, needs_refill=False)
    return run.pending


def hand_out(run: Run, n: int, evaluated: DesignSet | None) -> Floats:
    """Add `n` new designs to those that wait, and return them. Fewer are left only at the end."""
    if take_over(run).told.n_rows >= generation_size(run):
        end_with_the_told(run)
    _drop_stale_designs(run)
    handed_out = run.options.no_designs
    n = int(min(n, _room(run)))
    while len(handed_out) < n:
        batch = run.campaign.reserve or _next_batch(run, evaluated)
        if len(batch.X) == 0:
            break
        first, rest = np.split(np.arange(len(batch.X)), [n - len(handed_out)])
        run.pending = take_over(run).with_designs(batch.take(first), size=None)
        run.campaign = run.campaign._replace(
            reserve=batch.take(rest) if len(rest) else None,
            n_handed_out=run.campaign.n_handed_out + len(first),
        )
        handed_out = np.concatenate([handed_out, batch.X[first]])
    return handed_out


def top_up(run: Run, evaluated: DesignSet | None) -> None:
    """Do what a plain `ask` does: hand out a generation if none waits, beside any lookahead."""
    n_waiting = len(take_over(run).waiting())
    lookahead = run.options.lookahead
    if n_waiting > lookahead:
        return
    if run.campaign.reserve is not None and _is_sampling(run):
        hand_out(run, len(run.campaign.reserve.X), evaluated)
        return
    end_with_the_told(run)
    hand_out(run, n_to_propose(run) + lookahead - n_waiting, evaluated)


def cancel(run: Run, rows: Indices, *, for_good: bool) -> None:
    """Take these rows from the waiting designs. With `for_good`, none is proposed again."""
    pending = take_over(run)
    run.pending = pending.without(rows)
    # To cancel a repeat or a build says nothing against its design.
    X = pending.X[rows[pending.every_origin()[rows, 0] >= UNCLAIMED]]
    if for_good and len(X):
        earlier = run.campaign.cancelled
        cancelled = X if earlier is None else np.concatenate([earlier, X])
        run.campaign = run.campaign._replace(cancelled=cancelled)


def end_with_the_told(run: Run) -> None:
    """End the generation with the results that are in, if any are. The other designs wait on."""
    pending = take_over(run)
    if pending.told.n_rows:
        end_pending_generation(run)
        waiting = Proposal(pending.X, pending.origins).take(pending.waiting())
        run.pending = Pending(waiting.X, origins=waiting.origins)


def _room(run: Run) -> float:
    """Return how many more designs may be handed out."""
    pending = take_over(run)
    if run.is_converged:
        return 0
    n_committed = run.n_evals + pending.n_evals + len(pending.waiting())
    return max((run.options.max_evals or math.inf) - n_committed, 0)


def _is_sampling(run: Run) -> bool:
    """Return whether the first sample still lacks designs."""
    pending = take_over(run)
    return run.method_state is None and pending.n_designs < run.options.n_initial


def _learns_at_once(run: Run) -> bool:
    """Return whether each result is worth a new batch, as it is where evaluations are few."""
    return run.options.proposer.policy.selects_from_history and not _is_sampling(run)


def _drop_stale_designs(run: Run) -> None:
    """Drop the reserve if more is known now. Builds and finals stay, as they are counted on."""
    campaign = run.campaign
    has_learnt = _learns_at_once(run) and campaign.n_told != take_over(run).told.n_rows
    if campaign.reserve is None or not (has_learnt or campaign.generation != run.generation):
        return
    rows = np.flatnonzero(is_planned(campaign.reserve.every_origin()))
    run.campaign = campaign._replace(reserve=campaign.reserve.take(rows) if len(rows) else None)


def _next_batch(run: Run, evaluated: DesignSet | None) -> Proposal:
    """Propose a generation's worth of evaluations."""
    pending = take_over(run)
    campaign = run.campaign
    size = n_to_propose(run, pending.n_designs if _is_sampling(run) else 0)
    informed = run
    has_enough = run.method_state is not None or 2 * pending.told.n_rows >= run.options.n_initial
    if _learns_at_once(run) and has_enough and pending.told.n_rows:
        informed = run.draft()
        end_with_the_told(informed)
        size = generation_size(informed)

    # Only a generation's first batch has the designs of x0, and those of the scouts.
    is_first = campaign.generation != run.generation and informed is run
    first_attempt = 0 if is_first else ATTEMPTS_PER_BATCH * (campaign.n_batches + 1)
    new_designs = partial(
        designs_to_evaluate, informed, evaluated=evaluated, first_attempt=first_attempt
    )
    batch = next_evaluations(run, size, new_designs)
    run.campaign = campaign._replace(
        n_batches=campaign.n_batches + 1, generation=run.generation, n_told=pending.told.n_rows
    )
    if not _learns_at_once(run):
        return batch
    # Each place in a batch has its own acquisition rule, and they must all get their turns.
    return batch.take(np.roll(np.arange(len(batch.X)), -campaign.n_handed_out))
