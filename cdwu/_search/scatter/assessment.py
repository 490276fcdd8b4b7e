"""Designs as the evidence has them: for the search to choose among, and for the user to rely on."""

from typing import NamedTuple

import numpy as np

from ..._util.types import Floats
from ..record.evaluations import (
    DEVIATION,
    ESTIMATE,
    RELIABILITY,
    SEARCH_ERROR,
    STANDARD_ERROR,
    Evaluations,
)
from . import constants
from .noise import Estimates
from .readings import Moments, Readings
from .setting import Setting
from .trials import Trials

# An answer that has had no finals shows a mean of at least so many readings as it is.
_LEAST_OWN_READINGS = 2


class Assessment(NamedTuple):
    """Two tables of the same n designs. In both, F is a little worse than the estimates."""

    # A design is feasible here if it probably is, so that it can stay for more evidence.
    hopeful: Evaluations
    # Here only if it is with confidence. This table also has the columns that are reported.
    confident: Evaluations
    # (n,) How many readings its least certain value is worth.
    weight: Floats


def assessment_of(
    readings: Readings, estimates: Estimates, trials: Trials, setting: Setting
) -> Assessment:
    """Judge designs by their estimates, and by the margins that noise and tolerances need."""
    requirements = setting.requirements
    designs = readings.designs
    values = estimates.mean
    ruled_out = readings.ruled_out()
    margins = np.zeros((designs.size, requirements.size))
    columns = {}
    if setting.protocol is not None:
        margins, failing = trials.margins(designs.X, requirements.excess(values), setting.protocol)
        ruled_out = ruled_out + failing
        columns[RELIABILITY] = np.full(designs.size, np.nan)
    if not setting.is_noisy:
        judged = requirements.judged(designs, values, margins, ruled_out)
        confident = judged._replace(extra=judged.extra | columns | {ESTIMATE: values})
        return Assessment(hopeful=judged, confident=confident, weight=np.ones(designs.size))

    errors = np.nan_to_num(estimates.error[:, requirements.column])
    hopeful_margins = constants.SEARCH_MARGIN * errors
    confident_margins = constants.CONFIDENT_MARGIN * errors
    if setting.measures_noise:
        # A design's own mean may be reported, and must then meet the checks too.
        own = _own_means(readings.moments, estimates)
        confident_margins = np.maximum(confident_margins, requirements.signed(own.mean - values))
    hopeful = requirements.judged(designs, values, margins + hopeful_margins, ruled_out)
    confident = requirements.judged(designs, values, margins + confident_margins, ruled_out)

    search_error = np.nan_to_num(estimates.error[:, : requirements.n_obj])
    # A fit has discounted lucky readings already.
    worsening = constants.CAUTION * search_error if setting.measures_noise else 0
    columns |= {
        ESTIMATE: values,
        STANDARD_ERROR: estimates.error,
        DEVIATION: estimates.deviation,
        SEARCH_ERROR: search_error,
    }
    return Assessment(
        hopeful=hopeful._replace(F=hopeful.F + worsening),
        confident=confident._replace(F=confident.F + worsening, extra=confident.extra | columns),
        weight=_weights(readings, estimates),
    )


def with_own_means(designs: Evaluations, readings: Readings) -> Evaluations:
    """Return designs from `Assessment.confident` with the plain means of their repeats.

    A user who has told the repeats expects those. They are luckier than the estimates.
    """
    extra = designs.extra
    moments = readings.moments.take(np.searchsorted(readings.designs.id, designs.id))
    own = _own_means(moments, Estimates(extra[ESTIMATE], extra[STANDARD_ERROR], extra[DEVIATION]))
    return designs._replace(extra=extra | {ESTIMATE: own.mean, STANDARD_ERROR: own.error})


def _own_means(moments: Moments, estimates: Estimates) -> Estimates:
    """Return the means of the designs' own readings, or the estimates where there are too few."""
    has_own = moments.counts >= _LEAST_OWN_READINGS
    return Estimates(
        mean=np.where(has_own, moments.mean, estimates.mean),
        error=np.where(has_own, moments.reported_errors(estimates.deviation), estimates.error),
        deviation=estimates.deviation,
    )


def _weights(readings: Readings, estimates: Estimates) -> Floats:
    """Return the least (deviation / error)^2 of any value; without one, the readings' number."""
    with np.errstate(invalid="ignore", divide="ignore"):
        weights: Floats = np.fmin.reduce(np.square(estimates.deviation / estimates.error), axis=1)
    weights = np.where(np.isfinite(weights), weights, readings.moments.counts.max(axis=1))
    return weights
