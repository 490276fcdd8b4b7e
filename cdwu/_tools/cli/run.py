"""`cdwu run`."""

import argparse
import dataclasses
import os
import sys
import time
import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from ..._search import (
    DEFAULT_MAX_EVALS,
    PLAIN_OPTIONS,
    RESULT_WARNING,
    EvaluationError,
    Metric,
    Options,
    Result,
    igd,
    minimize,
    uniformity,
)
from ..._util.checks import as_count
from ..._util.delimited import split_list
from ..._util.extras import needs_extra
from ..._util.types import Floats
from ..study import is_study, read_study
from . import arguments as shared
from .pictures import check_picture_path, save_result_picture
from .problem import Model, Problem, add_problem_arguments, problem_from, problem_in
from .run_tables import write_run
from .starts import add_start_arguments, start_files, starts_from
from .studies import with_study

_REPORTED = 5
_DEFAULT = "default: %(default)s"
_OUTPUTS = ("checkpoint", "out", "history", "plot", "report")
# Flags by these names go to `minimize` as they are. --history is a file's name, and does not.
_PASSED_ON = {*PLAIN_OPTIONS, "surrogate", "n_threads"} - {"history"}
_PASSED_ON |= {"max_time", "checkpoint", "workers", "timeout"}


def add_arguments(parser: shared.Parser) -> None:
    # A study file may ask for a history that is only in its checkpoint.
    parser.set_defaults(keeps_history=False)
    add = parser.add_argument
    add("--out", metavar="FILE", help=".csv, .tsv, .xlsx or .parquet (default: standard output)")
    add("--history", metavar="FILE", help="write every evaluation there, failures included")
    add("--plot", metavar="FILE", help="draw the designs, as .png, .svg or .pdf")
    shared.add_report_argument(parser)
    add("-k", type=int, metavar="K", help="how many designs the report compares (default: 5)")
    add("--pop-size", type=int, default=Options.pop_size, metavar="N", help=_DEFAULT)
    add("--max-evals", type=int, default=DEFAULT_MAX_EVALS, metavar="N", help=_DEFAULT)
    add("--max-time", type=float, metavar="SECONDS", help="stop sooner, after this long")
    add("--tol", type=float, metavar="T", help="stop once the answer has settled, such as 0.005")
    add("--seed", type=int, help="default: drawn, and shown in the summary")
    add("--checkpoint", metavar="FILE", help="save to this file, and resume from it")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal")
    shared.add_spread_argument(parser)
    shared.add_method_arguments(parser)
    shared.add_limits_argument(parser)
    shared.add_threads_argument(parser)
    shared.add_cone_arguments(parser, raw=True)
    add_problem_arguments(parser)
    add_start_arguments(parser)

    group = parser.add_argument_group("evaluations")
    add = group.add_argument
    add(
        "--repeats",
        action=argparse.BooleanOptionalAction,
        help="whether a design may be evaluated twice (default: not if the variables are named)",
    )
    add(
        "--surrogate", action="store_true", help="for a costly model: let a fit propose the designs"
    )
    add(
        "--lookahead",
        type=int,
        default=Options.lookahead,
        metavar="N",
        help="keep workers busy: propose each design without waiting for the last N results",
    )
    add("--noisy", action="store_true", help="the model gives other values each time")
    add(
        "--uncertainty",
        type=_tolerances,
        action=_Update,
        metavar="TOLERANCES",
        help="how far variables may be off when built: r1=5%%,wall=0.1",
    )
    add(
        "--reliability",
        type=float,
        metavar="SHARE",
        help="the share of those builds that must meet the constraints (default: 0.95)",
    )
    add(
        "--verify",
        type=int,
        metavar="N",
        help="then evaluate each design N more times; with -k, only that shortlist is kept",
    )
    add("--on-error", choices=["raise", "skip"], default=Options.on_error, help=_DEFAULT)
    add("--timeout", type=float, metavar="SECONDS", help="a design that takes longer has failed")
    add = group.add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="evaluate in this many processes")
    add("--scheduler", metavar="ADDRESS", help="evaluate on this Dask cluster")


def _tolerances(text: str) -> dict[str, str]:
    """Read a list such as r1=5%,wall=0.1. `minimize` checks the amounts."""
    tolerances = {}
    for part in filter(None, split_list(text)):
        name, equals, amount = part.rpartition("=")
        if not equals:
            raise argparse.ArgumentTypeError(f"expected NAME=AMOUNT or NAME=PERCENT%, got {part!r}")
        tolerances[name.strip()] = amount
    return tolerances


class _Update(argparse.Action):
    """Lets a flag that holds a dictionary be repeated."""

    def __call__(self, _parser: Any, args: Any, values: Any, _flag: Any = None) -> None:
        setattr(args, self.dest, (getattr(args, self.dest) or {}) | values)


def execute(a: argparse.Namespace) -> int:
    """Run one optimisation, and write its designs as a table."""
    study = read_study(a.problem) if is_study(a.problem) else None
    if study is not None:
        a = with_study(a, study)
    _check_paths(a)
    with shared.prints_to_stderr():
        problem = problem_from(a) if study is None else problem_in(a, study)
        problem.settings.update(starts_from(a, problem))
        began = time.perf_counter()
        with _dask_client(a.scheduler) as client, warnings.catch_warnings():
            # The summary says so already.
            warnings.filterwarnings("ignore", RESULT_WARNING)
            result, failure = _run(a, problem, client)
            if a.verify is not None and failure is None and result.stopped_by != "interrupt":
                result, failure = _verified(a, problem, client, result)
        seconds = time.perf_counter() - began
    has_answer = len(result.X) > 0 or result.stopped_by == "interrupt"
    write_run(result, (a.out or "-") if has_answer else None, a.history)
    if a.report is not None:
        title = os.path.basename(a.problem)
        result.report(a.report, a.k or _REPORTED, title=title, settings={"command": a.line})
    if failure is not None:
        kept = f" The best of {result.n_evals:,} evaluations were written." * has_answer
        raise _as_mistake(failure, problem, kept)
    if not has_answer:
        raise ValueError(result.message)
    front = _true_front(problem, result)
    shared.say(_summary(problem, result, front, seconds))
    if a.plot is not None and len(result.X):
        save_result_picture(a.plot, result, front)
    return 130 if result.stopped_by == "interrupt" else 0


def _check_paths(a: argparse.Namespace) -> None:
    outputs = {f"--{name}": getattr(a, name) for name in _OUTPUTS}
    model = a.problem if is_study(a.problem) else a.problem.rpartition(":")[0]
    shared.check_outputs(outputs, {"the model": model, **start_files(a)})
    if a.history == "-" and a.out in (None, "-"):
        raise ValueError("--history - needs --out FILE, as standard output takes one table")
    shared.check_table_path("--out", a.out)
    shared.check_table_path("--history", a.history)
    check_picture_path(a.plot)
    if a.verify is not None:
        as_count("verify", a.verify, 2)
    if a.k is not None and as_count("k", a.k, 1) and a.report is None and a.verify is None:
        raise ValueError(
            "-k goes with --report or --verify; for a table of k designs, use cdwu select"
        )


def _run(a: argparse.Namespace, problem: Problem, client: Any) -> tuple[Result, Exception | None]:
    """The result; or the work so far, and the error that ended it."""
    settings = problem.settings | {name: getattr(a, name) for name in _PASSED_ON & vars(a).keys()}
    cone, method = shared.cone_from(a, problem.names), shared.method_from(a, problem.names)
    try:
        return minimize(
            problem.objective,
            cone=cone,
            method=method,
            history=a.history is not None or a.keeps_history,
            executor=client,
            progress=sys.stderr.isatty() if a.progress is None else a.progress,
            **settings,
        ), None
    except Exception as error:
        if isinstance(result := getattr(error, "result", None), Result):
            return result, error
        raise _as_mistake(error, problem) from error.__cause__


def _verified(
    a: argparse.Namespace, problem: Problem, client: Any, result: Result
) -> tuple[Result, Exception | None]:
    """The designs as --verify finds them; or if that fails, the run's result and the error."""
    designs = result if a.k is None else result.shortlist(a.k)
    try:
        return designs.verify(
            problem.objective,
            n=a.verify,
            seed=result.seed,
            workers=a.workers,
            executor=client,
            timeout=a.timeout,
            on_error=a.on_error,
        ), None
    except KeyboardInterrupt:
        return dataclasses.replace(result, stopped_by="interrupt"), None
    except Exception as error:
        return result, error


def _as_mistake(error: Exception, problem: Problem, ending: str = "") -> Exception:
    """One line, for what is the user's to mend. Anything else keeps its traceback."""
    model, message = problem.objective.function, str(error)
    if isinstance(model, Model) and (place := model.place_of(error)):
        kind = "" if isinstance(error, EvaluationError) else f"{type(error).__name__}: "
        message = f"{place}: {kind}{message}"
    elif not isinstance(error, ValueError):
        return error
    return ValueError(
        message + ("" if message.endswith((".", "?")) or not ending else ".") + ending
    )


def _dask_client(scheduler: str | None) -> AbstractContextManager[Any]:
    if scheduler is None:
        return nullcontext()
    with needs_extra("dask"):
        from distributed import Client
    client: AbstractContextManager[Any] = Client(scheduler, timeout=10)
    return client


def _true_front(problem: Problem, result: Result) -> Floats | None:
    if problem.built_in is None or result.maximize.any():
        return None
    front: Floats = problem.built_in.pareto_front()
    return front if front.shape[1] == result.F.shape[1] else None


def _summary(problem: Problem, result: Result, front: Floats | None, seconds: float) -> str:
    facts: dict[str, object] = {}
    if problem.taken_from_file:
        facts["from file"] = ", ".join(problem.taken_from_file)
    if problem.built_in is None or result.maximize.any():
        for sense, wanted in (("minimised", False), ("maximised", True)):
            if names := np.array(result.objectives)[result.maximize == wanted].tolist():
                facts[sense] = ", ".join(names)
    facts["designs"] = len(result.X)
    if result.cone is not None:
        facts["in the cone"] = result.in_cone.sum()
        if result.cone.is_normalized:
            facts["cone"] = result.cone
    if len(result.X) > 1:
        if result.space is not None and result.space.declared is not None:
            least = Metric.of(result.space).uniformity(result.X)
            facts["uniformity"] = f"{least:.4g} (each variable spans 1)"
        else:
            facts["uniformity"] = f"{uniformity(result.X):.4g}"
    if front is not None and len(result.X):
        wanted_part = ~(front > result.limits).any(axis=1)
        if result.cone is not None:
            wanted_part &= result.cone.contains(front)
        if wanted_part.any():
            facts["IGD"] = f"{igd(result.F, front[wanted_part]):.4g}"
    facts |= {"seed": result.seed, "time": f"{seconds:.2f} s"}
    lines = [f"{name + ':':<13}{fact}" for name, fact in facts.items()]
    message = result.message
    # Trouble comes last, where the eye rests.
    return "\n".join([message, *lines] if result.success else [*lines, f"Warning: {message}"])
