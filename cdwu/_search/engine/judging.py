"""What a run with noise or tolerances makes of a generation, and what it then has for an answer.

The evidence on any design may change with each generation. So the method keeps nothing of its
own, and chooses afresh among the designs as they are now judged. `scatter/` has the words.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._util.types import Floats, Indices
from ..measures.cone import inside
from ..methods import MethodState
from ..methods.phase import Phase
from ..record.evaluations import INFEASIBLE, SEARCH_ERROR, Evaluations, Log, concatenated
from ..record.goals import least_violating
from ..scatter import constants
from ..scatter.assessment import Assessment, assessment_of
from ..scatter.evidence import Evidence
from ..scatter.noise import Estimates, estimates_of
from ..scatter.readings import rows_of
from ..scatter.requirements import values_of
from ..scatter.roles import is_build
from ..scatter.setting import Setting
from .run import Answer, Run, setting_of


class Judgement(NamedTuple):
    """A generation, as the rest of the run is to see it."""

    # The designs that the method is to choose among.
    contenders: Evaluations
    # A row for each evaluation, with its id, that has its design as judged.
    batch: Evaluations
    # The new designs, which here are feasible only with confidence: nothing will judge them again.
    newcomers: Evaluations

    def for_elites(self) -> Evaluations:
        """Return the newcomers with objectives that they nearly surely have. The best of thousands
        would else be the luckiest."""
        table = self.newcomers
        if SEARCH_ERROR not in table.extra:
            return table
        return table._replace(F=table.F + constants.ELITES_CAUTION * table.extra[SEARCH_ERROR])


def take_in(run: Run, phase: Phase, batch: Evaluations, origins: Floats) -> None:
    """Add a generation to the evidence of a draft."""
    setting = setting_of(run, phase)
    evidence = run.evidence or Evidence.before(batch, setting)
    run.evidence = evidence.with_batch(batch, origins, setting)


def judge_designs(run: Run, phase: Phase, batch: Evaluations, origins: Floats) -> Judgement:
    """Judge the designs that matter once `batch` is in, and have the draft forget old ones."""
    evidence = run.evidence
    assert evidence is not None
    options = run.options
    setting = setting_of(run, phase)
    known = evidence.readings.designs
    nominal = np.flatnonzero(~is_build(origins))
    own_rows = rows_of(batch.X[nominal], known.X)
    held = [table.id for table in run.held()]
    held_rows = evidence.rows_with(np.concatenate([batch.id[:0], *held]))

    n_contending = constants.GENERATIONS_CONTENDING * options.pop_size
    n_remembered = max(constants.LEAST_REMEMBERED, n_contending)
    if options.proposer.policy.selects_from_history:
        n_contending = known.size
    elif not options.repeats and options.space.n_designs < math.inf:
        # A design that is dropped now could not be found again.
        n_contending = n_remembered
    rows = _with_latest(np.union1d(held_rows, own_rows), n_contending, known.size)

    assessment = _assessed(run, evidence, rows, held_rows, setting)
    remembered = _with_latest(rows, n_remembered if options.noisy else 0, known.size)
    is_new = known.id[own_rows] == batch.id[nominal]
    run.evidence = evidence._replace(
        readings=evidence.readings.take(remembered),
        confident=assessment.confident,
        weight=assessment.weight,
        n_designs=evidence.n_designs + int(np.count_nonzero(is_new)),
    )

    places = np.zeros(batch.size, np.intp)
    places[nominal] = np.searchsorted(rows, own_rows)
    newcomers = assessment.confident.take(places[nominal[is_new]])
    if not evidence.is_informed(setting):
        newcomers = _as_infeasible(newcomers)
    return Judgement(
        contenders=assessment.hopeful,
        batch=assessment.hopeful.take(places)._replace(id=batch.id),
        newcomers=newcomers,
    )


def _with_latest(rows: Indices, n: int, size: int) -> Indices:
    """Return these rows of a table of `size`, and its last `n`, in order."""
    return np.union1d(rows, np.arange(max(size - n, 0), size))


def _assessed(
    run: Run, evidence: Evidence, rows: Indices, held_rows: Indices, setting: Setting
) -> Assessment:
    """Return the assessment of some rows of the readings. Those that are held matter most."""
    readings = evidence.readings
    own = readings.take(rows)
    best = held_rows if len(held_rows) else rows
    if not setting.is_noisy:
        estimates = Estimates.exact(own.moments.mean)
    elif setting.measures_noise:
        estimates = estimates_of(readings, rows, best, setting.metric)
    else:
        proposer = run.options.proposer
        estimates = proposer.fitted_means(run.options.space, run.history, readings, best)
    return assessment_of(own, estimates, evidence.trials, setting)


def _as_infeasible(table: Evaluations) -> Evaluations:
    """Return the rows with none of them feasible."""
    return table._replace(
        violation=np.where(table.violation > 0, table.violation, 1.0),
        state=np.maximum(table.state, INFEASIBLE),
    )


def readings_with_margins(run: Run, phase: Phase, evidence: Evidence) -> Log:
    """Return a run's history without its builds, and with the tolerances' margins in its "G"."""
    setting = setting_of(run, phase)
    if setting.protocol is None:
        return run.history
    table = run.history.evaluations()
    table = table.take(np.flatnonzero(rows_of(table.X, evidence.readings.designs.X) >= 0))
    values = values_of(table, setting.n_constraints)
    requirements = setting.requirements
    margins, failing = evidence.trials.margins(
        table.X, requirements.excess(values), setting.protocol
    )
    return Log.of(requirements.judged(table, values, margins, failing).columns())


def state_from(run: Run, phase: Phase, table: Evaluations) -> MethodState:
    """Return the state of the phase's method once it has chosen among these designs alone."""
    if run.options.proposer.policy.selects_from_history:
        # Such a run may never fill its population, and designs outside the cone would take places.
        is_wanted = (table.violation == 0) & inside(table.F, phase.request.geometry, 1)
        if is_wanted.any():
            table = table.take(np.flatnonzero(is_wanted))
    return phase.method._advance(None, table, phase.request)


def confident_answer(run: Run, phase: Phase, evidence: Evidence) -> Evaluations:
    """Return the answer among the designs that meet the constraints with confidence."""
    return phase.method._answer(state_from(run, phase, evidence.confident), phase.request)


def answer_from_evidence(run: Run, phase: Phase, evidence: Evidence, state: MethodState) -> Answer:
    """Return the finalists that have passed; or before any finals, the confident answer."""
    population = evidence.confident.with_ids(state["population"].id)
    finals = evidence.finals
    if finals is None or not finals.has_results:
        return Answer(confident_answer(run, phase, evidence), population, phase)
    measured = finals.measured(setting_of(run, phase))
    # Of two rows with one id, the first is found.
    population = concatenated([measured, population]).with_ids(population.id)
    return Answer(least_violating(measured), population, phase)
