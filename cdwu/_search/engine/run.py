"""All that a run is, as one record. `generation.py` has the steps that advance it."""

from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from ..fallbacks.store import Store
from ..measures.controller import ConeController
from ..methods import MethodState, Request, held_by
from ..methods.phase import Phase
from ..methods.steering import Steering
from ..proposers.base import ProposerState
from ..record.campaign import Campaign
from ..record.evaluations import Evaluations, Log
from ..record.legend import Legend
from ..record.metric import Metric
from ..record.pending import Pending
from ..scatter.evidence import Evidence
from ..scatter.requirements import Requirements
from ..scatter.schedule import SETTLED
from ..scatter.setting import Setting
from ..scatter.trials import Protocol
from ..scatter.undeclared import NoiseWatch
from ..space.made import excess_over_bounds
from .observations import ConvergenceLog
from .options import Options

# A substream of the run's that no generation has.
_FOR_TRIALS = 1 << 62


class Answer(NamedTuple):
    """What a run reports: its best designs, its population, and the phase that chose them."""

    designs: Evaluations
    population: Evaluations
    phase: Phase


# Slots, here and in `Phase` and `Mating`, speed up the many reads in each generation.
@dataclass(slots=True)
class Run:
    """The state of a run, apart from the user's model.

    A step changes a `draft`, which takes the run's place only once the step is done. So an error
    or Ctrl-C in the middle of a step leaves the run as it was. A draft shares the arrays, tables
    and dictionaries, which are therefore replaced and never written to.
    """

    options: Options
    steering: Steering
    # These two are known from the first results on.
    phase: Phase | None = None
    n_constraints: int | None = None

    # Counts over the whole generations. Results that were known from the start have ids, but are
    # not among `n_evals`.
    generation: int = 0
    n_evals: int = 0
    n_failed: int = 0
    next_id: int = 0
    # The known results that were left out, as the space lacks their designs.
    n_excluded: int = 0

    # None until an evaluation has worked.
    method_state: MethodState | None = None
    proposer_state: ProposerState = field(default_factory=dict)
    # While exploring, the feasible evaluations, if they will be needed. After it, their front,
    # from which a turned cone starts.
    archive: Log = field(default_factory=Log)
    convergence: ConvergenceLog = field(default_factory=ConvergenceLog)
    # Every evaluation of a whole generation, if that is wanted.
    history: Log = field(default_factory=Log)
    # The key of each of those evaluations' designs, if none may be repeated.
    seen: Log = field(default_factory=Log)
    # The best designs in each part of each variable's range; None before the first generation.
    fallbacks: Store | None = None
    # Only a run with noise or tolerances has it, once an evaluation has worked.
    evidence: Evidence | None = None
    # What shows whether a model that is taken to be exact is noisy.
    noise_watch: NoiseWatch = field(default_factory=NoiseWatch)

    # The designs that have been asked for, and those of their results that are in.
    pending: Pending | None = None
    campaign: Campaign = Campaign()  # noqa: RUF009 (it is a tuple)
    # The answer that the run was stored with, until it is told more. So a release whose methods
    # have changed still opens it with that answer.
    stored_answer: Answer | None = None

    def draft(self) -> "Run":
        """Return a copy whose fields, and whose steering's, may be changed."""
        # dataclasses.replace would take a twentieth of a small generation's time.
        draft = Run(*_fields_of(self))
        draft.steering = self.steering.copy()
        return draft

    @property
    def is_converged(self) -> bool:
        """Whether `tol` ends the run. With noise or tolerances, the finals come first."""
        if self.evidence is None or not self.has_settled:
            return self.has_settled
        return self.evidence.has_ended(SETTLED, self.n_evals)

    @property
    def has_settled(self) -> bool:
        """Whether the answer has settled to within `tol`."""
        tol = self.options.tol
        movement = self.convergence.movement
        return tol is not None and movement is not None and movement <= tol

    def of_the_space(self, X: Floats) -> Floats:
        """Return those of some evaluated designs that are neither builds nor strays."""
        if self.options.tolerances is None and not self.campaign.has_strays:
            return X
        return X[self.options.space.has(X)]

    def within_bounds(self, table: Evaluations) -> Evaluations:
        """Return the evaluations without those of strays that are out of bounds."""
        if not self.campaign.has_strays:
            return table
        return table.take(np.flatnonzero(excess_over_bounds(self.options.space, table.X) == 0))

    def held(self) -> list[Evaluations]:
        """Return the method's tables, the archive and the proposer's: all that may yet be kept."""
        if self.method_state is None:
            return []
        archived = [Evaluations.from_columns(batch) for batch in self.archive.batches()]
        remembered = [
            each for each in self.proposer_state.values() if isinstance(each, Evaluations)
        ]
        return [held_by(self.method_state), *archived, *remembered]


# Returns the values of all a run's fields, in order.
_fields_of = attrgetter(*(each.name for each in fields(Run)))


def new_phase(options: Options, controller: ConeController, n_obj: int) -> Phase:
    """Return the phase in which a run with these options works in the controller's cone."""
    goals = options.goals
    legend = Legend.of(options.space, goals, n_obj, goals.n_constraints or 0)
    request = Request(
        size=options.pop_size,
        geometry=controller.geometry,
        normalized=controller.is_normalized,
        threads=options.threads,
        metric=Metric.of(options.space, legend),
        in_run=True,
    )
    method = options.method._for_objectives(goals.names(n_obj))
    return Phase(
        n_obj=n_obj,
        limits=goals.minimised_limits(n_obj),
        controller=controller,
        is_exploring=controller.is_exploring,
        method=method._explorer if controller.is_exploring else method,
        main_method=method,
        request=request,
        searches_widely=method._searches_widely,
        is_noisy=options.noisy,
    )


def setting_of(run: Run, phase: Phase) -> Setting:
    """Return what the evidence must know of a run whose results scatter."""
    options = run.options
    n_constraints = run.n_constraints or 0
    metric = options.plain_metric
    protocol = None
    if options.tolerances is not None and options.reliability is not None:
        stream = kernels.substream(options.stream, _FOR_TRIALS)
        protocol = Protocol(options.tolerances, options.reliability, metric, stream)
    return Setting(
        requirements=Requirements.of(options.goals, phase.n_obj, n_constraints),
        n_constraints=n_constraints,
        is_noisy=options.noisy,
        measures_noise=options.noisy and not options.proposer.policy.fits_means,
        protocol=protocol,
        metric=metric,
    )
