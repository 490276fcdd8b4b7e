"""`Result.verify`: evaluate a result's designs again, for noise, for tolerances, or for both."""

import warnings
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from ..._core import kernels
from ..._util.checks import as_count
from ..._util.types import Floats, OnError
from ..engine.engine import Engine
from ..engine.intake import as_evaluations
from ..engine.options import Options, check_options
from ..engine.result import Result, legend_of
from ..engine.run import Run
from ..engine.verification import verified
from ..record.evaluations import Evaluations, concatenated
from ..record.outputs import Outputs, joined
from ..scatter.tolerances import Uncertainty
from .calls import TimedOut
from .evaluation import Job, Outcome, open_evaluator, prepared
from .failures import error_for_exception, error_for_result
from .objective import as_objective, read_returned

# Substreams that no generation has. So the run's own seed gives fresh evaluations too.
_FOR_SEEDS = (1 << 62) + 1
_FOR_BUILDS = (1 << 62) + 2
# A vectorised model is given at most so many designs at once, if there are more.
_MOST_AT_ONCE = 10_000


def verify(
    result: Result,
    model: Any,
    uncertainty: Uncertainty | None,
    n: int,
    seed: int | None,
    *,
    vectorized: bool,
    workers: int | None,
    executor: Any,
    timeout: float | None,
    on_error: OnError,
) -> Result:
    """Do what `Result.verify` says."""
    n = as_count("n", n, 2)
    options = _options_for(result, uncertainty, seed, on_error)
    n_constraints = options.goals.n_constraints or 0
    objective = as_objective(model, None, None, n_constraints, vectorized, None, options.space)
    objective, timeout, work = prepared(objective, options, timeout, purpose="verify")
    if len(result.X) == 0:
        return result

    owners = np.tile(np.arange(len(result.X)), n)
    job = Job(np.arange(len(owners)), _builds_of(result.X, n, options))
    run = Engine.start(options).run
    with open_evaluator(
        objective,
        partial(read_returned, options.goals, objective.vectorized),
        stream=kernels.substream(options.stream, _FOR_SEEDS),
        executor=executor,
        workers=workers,
        timeout=timeout,
        skip_failures=on_error == "skip",
    ) as evaluator:
        tables = []
        for part in job.parts(_MOST_AT_ONCE):
            with closing(evaluator.outcomes(part)) as outcomes:
                tables += _as_tables(run, outcomes, result)
    if work is not None:
        work.tidy(len(owners), ())
    told = concatenated(tables).with_ids(job.ids)
    result = verified(result, told, owners, options)
    if not result.success:
        warnings.warn(result.message, stacklevel=4)
    return result


def _options_for(
    result: Result, uncertainty: Uncertainty | None, seed: int | None, on_error: OnError
) -> Options:
    """Return options that read the model's results as the result's run did."""
    legend = legend_of(result)
    if legend.space is None:
        raise ValueError("this result does not know its variables, so it cannot be verified")
    settings = result.settings
    if uncertainty is None:
        uncertainty = settings.get("uncertainty")
    return check_options(
        legend.space,
        objectives=settings.get("objectives"),
        constraints=settings.get("constraints"),
        n_constraints=len(legend.constraints),
        maximize=legend.maximize,
        limits=legend.limits,
        seed=seed,
        on_error=on_error,
        uncertainty=uncertainty,
        reliability=settings.get("reliability") if uncertainty else None,
    )


def _builds_of(X: Floats, n: int, options: Options) -> Floats:
    """Return `n` rounds of evaluations, each of which has every design once."""
    designs = np.tile(X, (n, 1))
    if options.tolerances is None:
        return designs
    stream = kernels.substream(options.stream, _FOR_BUILDS)
    return options.tolerances.builds(
        designs, options.tolerances.random_offsets(stream, len(designs))
    )


def _as_tables(run: Run, outcomes: Iterable[Outcome], result: Result) -> list[Evaluations]:
    """Return the outcomes as evaluations. Raises for a failure, unless those are to be skipped."""
    options = run.options
    returned = []
    tables = []
    for job, values in outcomes:
        if isinstance(values, Outputs):
            failed = values.failed(options.goals)
            if failed.any() and options.on_error == "raise":
                first = failed.argmax()
                raise error_for_result(values.values()[first], job.X[first], options)
            returned.append(Outcome(job, values))
        elif options.on_error == "raise" and not isinstance(values, TimedOut):
            raise error_for_exception(
                values, job.X, options, may_want_one_design=not returned
            ) from values
        else:
            failure = as_evaluations(run, job.ids, job.X, [repr(values)] * len(job.X))
            tables.append(failure._replace(F=np.zeros((len(job.X), len(result.objectives)))))
    if not returned:
        return tables
    outputs = joined([each.values for each in returned])
    n_found = (outputs.F.shape[1], 0 if outputs.G is None else outputs.G.shape[1])
    if n_found != (len(result.objectives), len(result.constraints)):
        raise ValueError(
            f"the model gave {n_found[0]} objectives and {n_found[1]} constraints; the result has "
            f"{len(result.objectives)} and {len(result.constraints)}"
        )
    ids = np.concatenate([each.job.ids for each in returned])
    X = np.concatenate([each.job.X for each in returned])
    return [*tables, as_evaluations(run, ids, X, outputs)]
