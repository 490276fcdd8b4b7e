"""A result as fresh evaluations of its designs show it."""

import dataclasses

import numpy as np

from ..._util.types import Floats, Indices
from ..._util.wording import argument, at_least_percent
from ..record.evaluations import ESTIMATE, RELIABILITY, STANDARD_ERROR, Evaluations
from ..scatter import constants
from ..scatter.measurement import Measurement
from ..scatter.requirements import Requirements
from .options import Options
from .result import Result, legend_of, shown_fields, table_of, troubles_of
from .verdict import Remark, troubles_in

# A reliability is too low if it lies this many standard errors under the one that is wanted.
_CLEARLY_LOWER = 2


def verified(result: Result, told: Evaluations, owners: Indices, options: Options) -> Result:
    """Return the result with the values of `told`, in which `owners` has each one's design."""
    designs = table_of(result)
    n_constraints = len(result.constraints)
    requirements = Requirements.of(options.goals, len(result.objectives), n_constraints)
    measurement = Measurement.of(told, owners, designs.size, n_constraints)
    values = measurement.moments.mean
    errors = measurement.moments.standard_errors()
    columns = {ESTIMATE: values, STANDARD_ERROR: errors, RELIABILITY: measurement.reliability}
    designs = designs._replace(extra=designs.extra | measurement.outputs | columns)
    margins = constants.CONFIDENT_MARGIN * np.nan_to_num(errors[:, requirements.column])
    judged = requirements.judged(designs, values, margins, ruled_out=np.zeros(designs.size))

    remarks = _remarks(measurement, judged.violation, options, has_checks=requirements.size > 0)
    troubles = troubles_of(result) if troubles_of(result) or result.success else ("earlier",)
    troubles = tuple(kind for kind in troubles if kind not in ("unmeasured", "verify"))
    return dataclasses.replace(
        result,
        **shown_fields(judged._replace(F=designs.F), legend_of(result)),
        message=" ".join([result.message, *(remark.sentence for remark in remarks)]),
        _troubles=troubles + troubles_in(remarks),
        _whole=result._whole or result,
        _family=result.family,
        _verified={
            "n": int(measurement.n_evals[0]),
            "seed": options.seed,
            "uncertainty": options.uncertainty,
        },
    )


def _remarks(
    measurement: Measurement, violation: Floats, options: Options, *, has_checks: bool
) -> list[Remark]:
    """Say what was done, and which designs have not passed."""
    n = int(measurement.n_evals[0])
    n_designs = len(violation)
    kind = "evaluations" if options.uncertainty is None else "builds"
    sentence = f"Verified with {n:,} fresh {kind} of each design, whose means these values are"
    shares = measurement.reliability
    if has_checks:
        least = at_least_percent(shares.min())
        most = at_least_percent(shares.max())
        sentence += f": {least if least == most else f'{least} to {most}'} met the constraints"
    remarks = [Remark(f"{sentence}.")]
    if n_failed := int(measurement.n_failed.sum()):
        remarks.append(Remark(f"The model failed on {n_failed:,} of them, which count as not met."))
    if n_infeasible := np.count_nonzero(violation):
        sentence = (
            f"On average, {n_infeasible} of the {n_designs} designs cannot be said to be feasible."
        )
        remarks.append(Remark(sentence, "verify"))
    wanted = options.reliability
    if wanted is not None:
        is_low = shares < wanted - _CLEARLY_LOWER * np.sqrt(wanted * (1 - wanted) / n)
        if is_low.any():
            sentence = (
                f"{np.count_nonzero(is_low)} of the {n_designs} designs are less reliable than "
                f"{100 * wanted:.6g}%: search with this {argument('uncertainty')}, or with a "
                f"higher {argument('reliability')}."
            )
            remarks.append(Remark(sentence, "verify"))
    return remarks
