"""The main job: a whole run in one call."""

import math
import os
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ..._util.checks import as_count, as_flag, as_number
from ..._util.files import FilePath, locked, remove_drafts
from ..._util.types import OnError
from ..engine.analysis import settling_of
from ..engine.checkpoint import resumed
from ..engine.engine import Engine
from ..engine.options import DEFAULT_MAX_EVALS, Options, options_among
from ..engine.result import Result
from ..measures.cone import Cone
from ..methods import Method
from ..record.goals import Constraints, Limits, Names, Senses, Spread
from ..scatter.tolerances import Uncertainty
from ..space import Bounds
from .driver import Driver
from .evaluation import open_evaluator, prepared
from .external import tidy_after
from .objective import as_objective, read_returned
from .optimizer import optimizer_over
from .progress import ProgressBar

# How the warning that repeats a result's message begins.
RESULT_WARNING = r"(Finished|Interrupted|Stopped by [\w -]+): [\d,]+ evaluations"
_ENDS = ("max_evals", "converged", "exhausted")


def minimize(
    fun: Any,
    bounds: Bounds | None = None,
    *,
    cone: Cone | None = None,
    method: Method | str | None = None,
    pop_size: int = Options.pop_size,
    max_evals: int = DEFAULT_MAX_EVALS,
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
    history: bool = Options.history,
    repeats: bool | None = None,
    repair: Callable[[Any], Any] | None = None,
    cheap_constraints: Callable[[Any], Any] | None = None,
    vectorized: bool = True,
    workers: int | None = None,
    executor: Any = None,
    lookahead: int = Options.lookahead,
    timeout: float | None = None,
    on_error: OnError = Options.on_error,
    checkpoint: FilePath | None = None,
    max_time: float | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
    n_threads: int | None = None,
    surrogate: bool = False,
    noisy: bool = Options.noisy,
    uncertainty: Uncertainty | None = None,
    reliability: float | None = None,
) -> Result:
    """Search for good designs that lie in the cone and differ from each other.

    Parameters
    ----------
    fun : callable or problem
        The model. It maps designs (n, D) to objectives (n, M), followed by any constraints; or to a
        pair (F, G); or to a dictionary of outputs. A problem object, built in or pymoo's, brings
        its own bounds. A `Program` runs another program for each design.
    bounds : sequence, dict or scipy.optimize.Bounds, optional
        A (low, high) pair for each variable; equal bounds fix it. Or a dictionary from names to
        pairs, `Real`, `Integer`, `Ordinal` and `Choice`; `fun` then gets a dictionary from those
        names to columns.
    cone : Cone, optional
        The trade-offs of interest; by default, the whole front.
    method : Method or str, optional
        `DWU()` by default; or `DWU.published()`, `NSGA2()`, `Band()`, or one of their names: "dwu",
        "published", "nsga2", "band".
    pop_size : int, default 100
        Designs kept, and designs evaluated in each generation.
    max_evals : int, default 100,000
        The most designs to evaluate.
    tol : float, optional
        Stop sooner, once the front and the spread of its designs have lately moved by no more than
        this share of their size; 0.005 suits most runs.
    seed : int, optional
        One seed gives one result, whatever the threads or workers. By default one is drawn.
    objectives : sequence of str, optional
        The names of the outputs to optimise. Any other outputs stay with their designs.
    constraints : sequence of str or dict, optional
        The names of the outputs that are met at 0 or below. Or a range for each, as in
        {"pitch": (30, 50)}, with None for an open end and equal ends for an equality.
    maximize : bool or sequence, default False
        One flag, one for each objective, or the names of the maximised objectives.
    limits : sequence or dict, optional
        Each objective's worst acceptable value or None, in order or by name.
    spread : sequence of str or dict, optional
        The variables or outputs to differ in, or a weight for each; by default, all the variables.
    n_constraints : int, default 0
        How many of an array's last columns are constraints, met at 0 or below.
    integrality : bool or sequence of bool, optional
        Whether all the variables, or each, take whole numbers only.
    x0 : array_like or table, optional
        Designs to evaluate first.
    f0 : array_like or table, optional
        What `fun` returned for all of `x0`, which is then not evaluated and costs no budget.
        A design that is outside `bounds` is then left out, and counted in the message.
    history : bool, default False
        Keep every evaluation in `result.history`.
    repeats : bool, optional
        False never evaluates a design twice, and ends the run if none is left. That is the default
        for named variables, and with `surrogate`.
    repair : callable, optional
        Maps designs, as `fun` gets them, to designs that can be built.
    cheap_constraints : callable, optional
        Maps designs, as `fun` gets them, to values that are met at 0 or below. A design that breaks
        them is replaced, and costs no budget.
    vectorized : bool, default True
        False if `fun` maps one design (D,) to its values (M,).
    workers : int, optional
        How many processes to start and evaluate in. `fun` may be a lambda or a closure.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to evaluate, in place of `workers`.
    lookahead : int, default 0
        Propose each design from the results of all but the last so many before it, so that workers
        need not wait for a slow one. Each call then gets one design.
    timeout : float, optional
        Seconds after which a design has failed and the run goes on, whatever `on_error` says. Its
        worker is killed, with the programs that it started; on an executor it is abandoned. Each
        call then gets one design, and `workers` is 1 unless given.
    on_error : {"raise", "skip"}, default "raise"
        When `fun` raises, or returns NaN or an infinity: stop with an `EvaluationError`, or count
        the design as failed and go on.
    checkpoint : str or path, optional
        A file to save to after every generation, and to resume from if it exists.
    max_time : float, optional
        Seconds after which this call starts no more evaluations.
    callback : callable, optional
        Gets the `Result` so far after each generation, and returns True to stop.
    progress : bool, default False
        Show a progress bar on standard error.
    n_threads : int, optional
        Threads for the core; by default, the CPUs available.
    surrogate : bool, default False
        True for a costly `fun`: a fit to the evaluations proposes the next ones, a few at a time.
        The result holds measured designs only. Needs cdwu[surrogate].
    noisy : bool, default False
        True if `fun` gives other values each time. Part of `max_evals` then goes to repeats.
        `result.F` and the constraints are estimates of the means, with `result.F_error`, and a
        design is feasible only with confidence.
    uncertainty : dict, optional
        For each variable that is not made to size, how far it may be off either way: an amount,
        or a share of its value such as "5%". Part of `max_evals` then goes to *builds*, in which
        these vary evenly. So `fun` also gets values off the catalogue, and beyond the bounds.
    reliability : float, default 0.95
        With `uncertainty`: the share of a design's builds that must meet the constraints and the
        limits. `result.reliability` has the measured shares.

    Returns
    -------
    Result
        The designs, and how they were reached. Ctrl-C returns the result so far, with
        `stopped_by == "interrupt"`.

    Raises
    ------
    ValueError
        For a bad argument, a result of the wrong shape, or a checkpoint that is damaged, in use or
        from a run with other settings.
    EvaluationError
        If `fun` fails and `on_error` is "raise". This, and any other exception that ends a run,
        carries the work so far as `error.result` and `error.optimizer`.

    Warns
    -----
    UserWarning
        With the result's message, if `result.success` is false, the run was interrupted, or the
        checkpoint is out of date.

    Examples
    --------
    >>> from cdwu.problems import DTLZ2
    >>> result = minimize(DTLZ2(), cone=Cone([1, 1], 0.3), max_evals=5_000, seed=1)
    >>> bool(result.in_cone.all())
    True
    """
    arguments = dict(locals())
    objective = as_objective(
        fun,
        bounds,
        integrality,
        n_constraints,
        vectorized,
        n_threads,
        has_repair=repair is not None,
    )
    # A problem object brings these three itself.
    arguments["bounds"] = objective.bounds
    arguments["integrality"] = objective.integrality
    arguments["n_constraints"] = objective.n_constraints
    max_evals = as_count("max_evals", max_evals, 1)
    options = options_among(arguments)
    engine = Engine.start(options, f0)
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function or None, got {callback!r}")
    seconds = math.inf if max_time is None else as_number("max_time", max_time, 0)
    path = _as_checkpoint_path(checkpoint)

    with ExitStack() as stack:
        if path is not None:
            stack.enter_context(locked(path))
            if os.path.exists(path):
                engine = Engine(resumed(path, options, any_seed=seed is None))
            remove_drafts(path)
        objective, timeout, work = prepared(objective, engine.options, timeout)
        evaluator = stack.enter_context(
            open_evaluator(
                objective,
                partial(read_returned, options.goals, objective.vectorized),
                stream=engine.options.stream,
                executor=executor,
                workers=workers,
                timeout=timeout,
                skip_failures=on_error == "skip",
            )
        )
        bar = None
        if as_flag("progress", progress):
            bar = ProgressBar(
                max_evals, "evaluations", engine.n_evals, lambda: settling_of(engine.run)
            )
            stack.callback(bar.close)
        driver = Driver(engine, evaluator, path, time.monotonic() + seconds, bar, work)
        driver.save()
        try:
            result = engine.result(driver.run(callback))
        except KeyboardInterrupt:
            driver.save(is_last=True)
            if engine.n_evals == 0:
                raise
            result = engine.result("interrupt")
        except (Exception, SystemExit) as error:
            _attach_work(error, engine)
            driver.save(is_last=True)
            raise

    # A run that may be resumed keeps the folders of all the designs that it still holds.
    if work is not None and (path is None or result.stopped_by in _ENDS):
        tidy_after(work, engine.run, result)
    result = driver.with_remarks(result)
    if not result.success or result.stopped_by == "interrupt" or driver.save_failure is not None:
        warnings.warn(result.message, stacklevel=2)
    return result


def _as_checkpoint_path(checkpoint: object) -> str | None:
    """Return the path as an absolute one, since the model may change the working folder."""
    if checkpoint is None:
        return None
    if not isinstance(checkpoint, str | os.PathLike):
        raise ValueError(f"checkpoint must be a file path or None, got {checkpoint!r}")
    return os.path.abspath(checkpoint)


def _attach_work(error: Any, engine: Engine) -> None:
    """Let the exception that ends a run carry its result, and an optimizer that can go on."""
    # The first error is the one to report, whatever else fails here.
    with suppress(Exception):
        error.optimizer = optimizer_over(engine)
        error.result = engine.result("error")
        if engine.n_evals:
            error.add_note(
                f"The {engine.n_evals:,} evaluations so far are in this error's .result and "
                ".optimizer."
            )
