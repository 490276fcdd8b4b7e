"""The main job: a whole run in one call."""

import math
import os
import time
import warnings
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ..._compat.old_checkpoints import upgraded
from ..._util.checks import as_count, as_flag, as_number, as_threads
from ..._util.files import FilePath, locked, remove_drafts
from ..._util.types import OnError
from ..engine.checkpoint import continued_with, read
from ..engine.convergence import settling_of
from ..engine.engine import Engine
from ..engine.result import Result
from ..engine.screen import as_repair, as_rule
from ..engine.settings import check_settings
from ..measures.cone import Cone
from ..methods import Method
from ..proposers.surrogate import as_surrogate
from ..record.goals import Constraints, Limits, Names, Senses, Spread
from ..space import Bounds
from .driver import Driver
from .evaluation import open_evaluator
from .objective import ByName, as_objective, read_returned
from .optimizer import optimizer_over
from .progress import ProgressBar

# How the warning that repeats a result's message begins.
RESULT_WARNING = r"(Finished|Interrupted|Stopped by [\w -]+): [\d,]+ evaluations"


def minimize(
    fun: Any,
    bounds: Bounds | None = None,
    *,
    cone: Cone | None = None,
    method: Method | str | None = None,
    pop_size: int = 100,
    max_evals: int = 100_000,
    tol: float | None = None,
    seed: int | None = None,
    objectives: Names | None = None,
    constraints: Constraints | None = None,
    maximize: Senses = False,
    limits: Limits | None = None,
    spread: Spread | None = None,
    n_constraints: int = 0,
    integrality: ArrayLike | None = None,
    x0: Any = None,
    f0: Any = None,
    history: bool = False,
    repeats: bool | None = None,
    repair: Callable[[Any], Any] | None = None,
    cheap_constraints: Callable[[Any], Any] | None = None,
    vectorized: bool = True,
    workers: int | None = None,
    executor: Any = None,
    lookahead: int = 0,
    timeout: float | None = None,
    on_error: OnError = "raise",
    checkpoint: FilePath | None = None,
    max_time: float | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
    n_threads: int | None = None,
    surrogate: bool = False,
) -> Result:
    """Search for good designs that lie in the cone and differ from each other.

    Parameters
    ----------
    fun : maps designs (n, D) to objectives (n, M), followed by any constraints; or to a pair
        (F, G); or to a dictionary of outputs. Or a problem object, built in or pymoo's, which
        brings its own bounds.
    bounds : a (low, high) pair for each variable, or SciPy's `Bounds`. Equal bounds fix a
        variable. Or a dictionary from names to pairs, `Real`, `Integer`, `Ordinal` and `Choice`;
        `fun` then gets a dictionary from those names to columns.
    cone : the trade-offs of interest; None for the whole front.
    method : `DWU()` by default; or `DWU.published()`, `NSGA2()`, `Band()`, or one of their
        names: "dwu", "published", "nsga2", "band".
    pop_size : designs kept, and designs evaluated in each generation.
    max_evals : the most designs to evaluate.
    tol : stop sooner, once the front and the spread of its designs have lately moved by no more
        than this share of their size; 0.005 suits most runs.
    seed : one seed gives one result, whatever the threads or workers. None draws one.
    objectives, constraints : the names of those outputs. Any others stay with their designs.
        A constraint is met at 0 or below; or give each a range, as in {"pitch": (30, 50)}, with
        None for an open end and equal ends for an equality.
    maximize : one flag, one for each objective, or the names of the maximised objectives.
    limits : each objective's worst acceptable value or None, in order or by name.
    spread : the variables or outputs to differ in, or a weight for each; by default all variables.
    n_constraints : how many of the last columns are constraints, feasible at 0 or below.
    integrality : one flag, or one for each variable that takes whole numbers only.
    x0 : designs to evaluate first.
    f0 : what `fun` returned for all of `x0`, which is then not evaluated and costs no budget.
    history : keep every evaluation in `result.history`.
    repeats : False never evaluates a design twice, and ends the run if none is left. That is the
        default for named variables, and with `surrogate`.
    surrogate : True for a costly `fun`: a model that is fitted to the evaluations proposes the next
        ones, a few at a time. The result holds measured designs only. Needs cdwu[surrogate].
    repair : maps designs, as `fun` gets them, to designs that can be built.
    cheap_constraints : maps designs, as `fun` gets them, to values that are met at 0 or below. A
        design that breaks them is replaced, and costs no budget.
    vectorized : False if `fun` maps one design (D,) to its values (M,).
    workers : how many processes to start and evaluate in. `fun` may be a lambda or a closure.
    executor : or a `concurrent.futures` executor or a Dask `Client` to evaluate on.
    lookahead : propose each design from the results of all but the last so many before it, so that
        workers need not wait for a slow one. Each call then gets one design.
    timeout : seconds after which a design has failed and the run goes on, whatever `on_error`
        says. Its worker is killed, with the programs that it started; on an executor it is
        abandoned. Each call then gets one design, and `workers` is 1 unless given.
    on_error : "raise" stops with an `EvaluationError` when `fun` raises or returns NaN or an
        infinity; "skip" counts the design as failed and goes on.
    checkpoint : a file to save to after every generation, and to resume from if it exists.
    max_time : seconds after which this call starts no more evaluations.
    callback : called with the `Result` so far after each generation; returns True to stop.
    progress : show a progress bar on standard error.
    n_threads : threads for the core; None uses the CPUs available.

    Trouble with the answer makes `result.success` false, and is in its message and a UserWarning.
    Ctrl-C returns the result so far, with a warning and `stopped_by == "interrupt"`. An exception
    that ends a run carries the work so far as `error.result` and `error.optimizer`.

    Examples
    --------
    >>> from cdwu.problems import DTLZ2
    >>> result = minimize(DTLZ2(), cone=Cone([1, 1], 0.3), max_evals=5_000, seed=1)
    >>> bool(result.in_cone.all())
    True
    """
    objective = as_objective(fun, bounds, integrality, n_constraints, vectorized, n_threads)
    max_evals = as_count("max_evals", max_evals, 1)
    settings = check_settings(
        objective.bounds,
        cone=cone,
        method=method,
        pop_size=pop_size,
        seed=seed,
        maximize=maximize,
        integrality=objective.integrality,
        x0=x0,
        objectives=objectives,
        constraints=constraints,
        n_constraints=objective.n_constraints,
        limits=limits,
        spread=spread,
        history=history,
        repeats=repeats,
        has_repair=repair is not None,
        x0_is_known=f0 is not None,
        proposer=as_surrogate(surrogate),
        has_rule=cheap_constraints is not None,
        lookahead=lookahead,
    )
    if settings.space.names is not None and not objective.takes_arrays:
        objective = objective._replace(function=ByName(objective.function, settings.space))
    checked = as_repair(repair, settings.space, vectorized)
    rule = as_rule(cheap_constraints, settings.space, vectorized)
    engine = Engine.start(
        settings, max_evals, on_error, as_threads(n_threads), checked, f0, tol, rule=rule
    )
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function or None, got {callback!r}")
    seconds = math.inf if max_time is None else as_number("max_time", max_time, 0)
    if checkpoint is not None:
        if not isinstance(checkpoint, str | os.PathLike):
            raise ValueError(f"checkpoint must be a file path or None, got {checkpoint!r}")
        # The function may change the working folder.
        checkpoint = os.path.abspath(checkpoint)
    reader = partial(read_returned, settings.goals, objective.vectorized)
    place: dict[str, Any] = {"executor": executor, "workers": workers, "timeout": timeout}
    with (
        nullcontext() if checkpoint is None else locked(checkpoint),
        open_evaluator(objective, reader, skip_failures=on_error == "skip", **place) as evaluator,
    ):
        if checkpoint is not None:
            if os.path.exists(checkpoint):
                engine = _resumed(engine, checkpoint, any_seed=seed is None)
            remove_drafts(checkpoint)
        bar = None
        if as_flag("progress", progress):
            bar = ProgressBar(
                max_evals, "evaluations", engine.n_evals, lambda: settling_of(engine.run)
            )
        deadline = time.monotonic() + seconds
        driver = Driver(engine, evaluator, checkpoint, deadline, bar)
        driver.save()
        try:
            result = engine.result(driver.run(callback))
        except KeyboardInterrupt:
            driver.save_finally()
            if engine.n_evals == 0:
                raise
            result = engine.result("interrupt")
        except (Exception, SystemExit) as error:
            _attach_work(error, engine, driver)
            raise
        finally:
            if bar is not None:
                bar.close()
    result = driver.with_remarks(result)
    if not result.success or result.stopped_by == "interrupt" or driver.must_warn:
        warnings.warn(result.message, stacklevel=2)
    return result


def _resumed(new: Engine, path: FilePath, *, any_seed: bool) -> Engine:
    """The run in a checkpoint, if it has the new one's settings, with its budget and policy."""
    run = continued_with(path, read(path, new.threads, upgraded), new.settings, any_seed=any_seed)
    run = run._replace(max_evals=new.run.max_evals, on_error=new.run.on_error, tol=new.run.tol)
    return Engine(run, new.threads, *new.run.screen)


def _attach_work(error: Any, engine: Engine, driver: Driver) -> None:
    # The first error is the one to report, whatever else fails here.
    with suppress(Exception):
        error.optimizer = optimizer_over(engine)
        error.result = engine.result("error")
        if engine.n_evals:
            error.add_note(
                f"The {engine.n_evals:,} evaluations so far are in this error's .result and "
                ".optimizer."
            )
    driver.save_finally()
