"""How well the fit foresaw the latest evaluations.

It is their lead over the front that counts. The objectives' errors would flatter a fit that knows
only where along the front a design lies, and not how far behind it.
"""

from typing import NamedTuple

import numpy as np

from ...._util.types import Floats, Geometry
from ...record.evaluations import FAILED, FEASIBLE, Evaluations
from .fronts import front_of, in_cone, lead_over
from .predictor import N_LATEST_ROWS, Predictor

# In spans of the front: an error below this matters little.
_SMALL_LEAD = 0.01
# In spans of the front: no gain counts for more than this.
_LARGE_LEAD = 0.2


class Accuracy(NamedTuple):
    """Two measures of a fit, both 0 at best."""

    # The error of the predicted leads over the front, as a share of the measured leads.
    relative_error: float
    # The share of the progress that came from designs that were predicted to bring none.
    unforeseen_progress: float


def accuracy_of(
    predictor: Predictor, history: Evaluations, geometry: Geometry | None, span: Floats
) -> Accuracy:
    """Compare the latest rows' forecast and measured leads over the generations before theirs."""
    measured = predictor.trained_on
    # The initial sample, and the first generation that worked, had nothing to be forecast from.
    first_worked = history.generation[history.state != FAILED][0]
    judged = np.flatnonzero(measured.generation > max(first_worked, 0))[-N_LATEST_ROWS:]
    if len(judged) == 0:
        return Accuracy(relative_error=1.0, unforeseen_progress=0.0)

    forecast = predictor.forecast()
    predicted_leads = []
    measured_leads = []
    for generation in np.unique(measured.generation[judged]):
        rows = judged[measured.generation[judged] == generation]
        earlier = history.take(np.flatnonzero(history.generation < generation))
        predicted_leads.append(_leads(forecast.take(rows), earlier, geometry, span))
        measured_leads.append(_leads(measured.take(rows), earlier, geometry, span))
    return _compare_leads(np.concatenate(predicted_leads), np.concatenate(measured_leads))


def _compare_leads(predicted: Floats, measured: Floats) -> Accuracy:
    """Return the accuracy of the predicted leads of some rows."""
    gains = np.clip(measured, 0, _LARGE_LEAD)
    unforeseen_gain = gains[predicted <= 0].sum()
    # With next to no progress there is no telling, and the share tends to a third.
    unforeseen_progress = (unforeseen_gain + _SMALL_LEAD / 3) / (gains.sum() + _SMALL_LEAD)

    is_finite = np.isfinite(predicted) & np.isfinite(measured)
    relative_error = 1.0
    if is_finite.any():
        errors = np.abs(predicted[is_finite] - measured[is_finite])
        sizes = np.abs(measured[is_finite]) + _SMALL_LEAD
        relative_error = errors.sum() / sizes.sum()
    return Accuracy(relative_error, unforeseen_progress)


def _leads(
    table: Evaluations, earlier: Evaluations, geometry: Geometry | None, span: Floats
) -> Floats:
    """Return how far each row is ahead of the front of the `earlier` rows, in spans.

    While none of those is feasible, a lead is the share of the least violation that a row removes;
    or for a row in another state, by how many states it is better.
    """
    best_state = earlier.state.min()
    if best_state != FEASIBLE:
        least_violation = earlier.violation[earlier.state == best_state].min()
        removed = 1 - table.violation / least_violation
        leads: Floats = np.where(table.state == best_state, removed, best_state - table.state)
        return leads
    inside = in_cone(earlier, geometry)
    front = front_of(inside if inside.size else earlier)
    return np.where(table.state == FEASIBLE, lead_over(table.F, front.F, span), -np.inf)
