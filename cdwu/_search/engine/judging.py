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
from ..scatter.assessment import Assessment, assessment_of, with_own_means
from ..scatter.evidence import Evidence
from ..scatter.noise import Estimates, estimates_of
from ..scatter.readings import rows_of
from ..scatter.requirements import values_of
from ..scatter.roles import is_build
from ..scatter.setting import Setting
from .run import Answer, Run, setting_of


class Judgement(NamedTuple):
    """A generation, as the rest of the run is to see it."""

    # The designs that the method is to choose among, and those of them that are new.
    contenders: Evaluations
    newcomers: Evaluations
    # A row for each evaluation, with its id, that has its design as judged.
    batch: Evaluations
    # Designs for the elites and for the fallbacks. Those keep the best of thousands, and judge none
    # again, so here a design is feasible only with confidence.
    for_elites: Evaluations
    for_fallbacks: Evaluations


def take_in(run: Run, phase: Phase, batch: Evaluations, origins: Floats) -> None:
    """Add a generation to the evidence of a draft."""
    setting = setting_of(run, phase)
    evidence = run.evidence or Evidence.before(batch, setting)
    run.evidence = evidence.with_batch(batch, origins, setting)


def judge_designs(run: Run, phase: Phase, batch: Evaluations, origins: Floats) -> Judgement:
    """Judge the designs that matter once `batch` is in, and have the draft forget old ones."""
    evidence = run.evidence
    assert evidence is not None
    setting = setting_of(run, phase)
    known = evidence.readings.designs
    nominal = np.flatnonzero(~is_build(origins))
    own_rows = rows_of(batch.X[nominal], known.X)
    held_ids = [table.id for table in run.held()]
    held_rows = evidence.rows_with(np.concatenate([batch.id[:0], *held_ids]))
    rows = _with_latest(np.union1d(held_rows, own_rows), _n_contending(run), known.size)
    assessment = _assessed(run, evidence, rows, held_rows, setting)

    # Where each evaluation's design is among those that were assessed. A build has none.
    places = np.zeros(batch.size, np.intp)
    places[nominal] = np.searchsorted(rows, own_rows)
    new_places = places[nominal[known.id[own_rows] == batch.id[nominal]]]
    for_elites = assessment.confident.take(new_places)
    for_fallbacks = for_elites
    if setting.measures_noise:
        # A lucky design is found out by its repeats, so the others wait for those or for its end.
        has_repeats = evidence.readings.moments.degrees[own_rows].any(axis=1)
        for_elites = assessment.confident.take(np.unique(places[nominal[has_repeats]]))
        has_left = ~np.isin(evidence.confident.id, assessment.confident.id)
        for_fallbacks = evidence.confident.take(np.flatnonzero(has_left))
    if setting.is_noisy:
        caution = constants.ELITES_CAUTION * for_elites.extra[SEARCH_ERROR]
        for_elites = for_elites._replace(F=for_elites.F + caution)
    if not evidence.is_informed(setting):
        for_elites = _as_infeasible(for_elites)
        for_fallbacks = _as_infeasible(for_fallbacks)

    n_remembered = constants.LEAST_REMEMBERED if setting.is_noisy else 0
    run.evidence = evidence._replace(
        readings=evidence.readings.take(_with_latest(rows, n_remembered, known.size)),
        confident=assessment.confident,
        weight=assessment.weight,
        n_offered=evidence.n_offered + for_fallbacks.size,
    )
    return Judgement(
        contenders=assessment.hopeful,
        newcomers=assessment.hopeful.take(new_places),
        batch=assessment.hopeful.take(places)._replace(id=batch.id),
        for_elites=for_elites,
        # The store needs rising ids.
        for_fallbacks=for_fallbacks._replace(id=evidence.n_offered + np.arange(for_fallbacks.size)),
    )


def _n_contending(run: Run) -> int:
    """Return how many of the latest designs contend with those that the run holds."""
    options = run.options
    if options.proposer.policy.selects_from_history:
        return run.next_id
    n_contending = constants.GENERATIONS_CONTENDING * options.pop_size
    if not options.repeats and options.space.n_designs < math.inf:
        # A design that is dropped now could not be found again.
        return max(n_contending, constants.LEAST_REMEMBERED)
    return n_contending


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
    setting = setting_of(run, phase)
    finals = evidence.finals
    if finals is not None and finals.has_results:
        measured = finals.measured(setting)
        designs = least_violating(measured)
        # Of two rows with one id, the first is found.
        population = concatenated([measured, population]).with_ids(population.id)
    else:
        designs = confident_answer(run, phase, evidence)
        if setting.measures_noise:
            designs = with_own_means(designs, evidence.readings)
            population = with_own_means(population, evidence.readings)
    return Answer(designs, population, phase)
