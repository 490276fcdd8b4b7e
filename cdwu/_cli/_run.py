"""Run one optimisation, and write its designs as CSV."""

import argparse
import sys
import time
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from .. import problems
from .._engine._result import Result
from .._measures._dispersion import igd, uniformity
from .._running._function import Objective
from .._running._minimize import minimize
from .._running._objective import as_objective
from .._util._extras import needs_extra
from .._util._types import Floats
from . import _arguments as shared
from ._model import Model
from ._pictures import check_picture_path, save_result_picture
from ._values import bounds_list, flag_list, number_list

# The library's messages name its arguments; here they are flags.
_AS_FLAGS = {
    'on_error="skip"': "--on-error skip",
    "vectorized=False": "--no-vectorized",
    "use Cone.normalized": "use --normalized",
    "max_evals": "--max-evals",
    "max_time": "--max-time",
}


def add_arguments(parser: shared.Parser) -> None:
    add = parser.add_argument
    add("problem", help="dtlz2, wfg4, wfg9, or model.py:name for your own function or problem")
    add("--out", metavar="FILE", help="default: standard output")
    add("--plot", metavar="FILE", help="draw the designs, as .png, .svg or .pdf")
    add("--pop-size", type=int, default=100, metavar="N", help="default: 100")
    add("--max-evals", type=int, default=100_000, metavar="N", help="default: 100000")
    add("--max-time", type=float, metavar="SECONDS", help="stop sooner, after this long")
    add("--seed", type=int, help="default: drawn, and shown in the summary")
    add("--checkpoint", metavar="FILE", help="save to this file, and resume from it")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal")
    shared.add_method_arguments(parser)
    shared.add_threads_argument(parser)
    shared.add_cone_arguments(parser, raw=True)

    add = parser.add_argument_group("a built-in problem").add_argument
    add("--n-var", type=int, metavar="D", help="default: 9")
    add("--n-obj", type=int, metavar="M", help="default: 2")

    add = parser.add_argument_group("your own problem").add_argument
    add("--bounds", type=bounds_list, metavar="LO:HI,...", help="default: the file's `bounds`")
    for flag, thing in (("--maximize", "objective"), ("--integrality", "variable")):
        add(
            flag,
            type=flag_list,
            nargs="?",
            const=True,
            metavar="0,1,...",
            help=f"a flag for each {thing}; alone, it means all",
        )
    add("--n-constraints", type=int, default=0, metavar="C", help="the last values, met at <= 0")
    add(
        "--x0",
        type=number_list,
        action="append",
        metavar="A,B,...",
        help="a starting design; may be repeated",
    )
    add(
        "--vectorized",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="whether the function takes many designs at once (default: it does)",
    )
    add("--on-error", choices=["raise", "skip"], default="raise", help="default: raise")
    add("--timeout", type=float, metavar="SECONDS", help="a design that takes longer has failed")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", type=int, metavar="N", help="evaluate in this many processes")
    add("--scheduler", metavar="ADDRESS", help="evaluate on this Dask cluster")


def _objective(a: argparse.Namespace) -> tuple[Objective, Any]:
    """What to evaluate, and the built-in problem or the model behind it."""
    sizes = {name: size for name in ("n_var", "n_obj") if (size := getattr(a, name)) is not None}
    options = a.integrality, a.n_constraints, a.vectorized, a.n_threads
    if a.problem.upper() in problems.__all__:
        problem = getattr(problems, a.problem.upper())(**sizes)
        if a.bounds and len(a.bounds) != len(problem.bounds):
            raise ValueError(
                f"--bounds has {len(a.bounds)} pairs, but --n-var is {len(problem.bounds)}"
            )
        return as_objective(problem, a.bounds, *options), problem
    if ":" not in a.problem:
        raise ValueError(
            f"unknown problem {a.problem!r}; expected dtlz2, wfg4, wfg9 or model.py:name"
        )
    if sizes:
        raise ValueError("--n-var and --n-obj are for the built-in problems only")
    model = Model.read(a.problem)
    problem, bounds = model.problem(), a.bounds
    if bounds is None and not hasattr(problem, "bounds") and (bounds := model.bounds()) is None:
        raise ValueError(f"give --bounds, or define `bounds` in {model.file}")
    return as_objective(problem, bounds, *options)._replace(function=model), model


def _dask_client(scheduler: str | None) -> AbstractContextManager[Any]:
    if scheduler is None:
        return nullcontext()
    with needs_extra("dask"):
        from distributed import Client
    client: AbstractContextManager[Any] = Client(scheduler, timeout=10)
    return client


def execute(a: argparse.Namespace) -> int:
    cone, method = shared.cone_from(a), shared.method_from(a)
    outputs = {"--checkpoint": a.checkpoint, "--out": a.out, "--plot": a.plot}
    shared.check_outputs(outputs, {"the model": a.problem.rpartition(":")[0]})
    check_picture_path(a.plot)
    if (suffix := Path(a.out or "").suffix.lower()) in (".xlsx", ".xls", ".parquet", ".tsv"):
        raise ValueError(f"run writes CSV, not {suffix}; end --out in .csv")
    failure = None
    with shared.prints_to_stderr(), _dask_client(a.scheduler) as client:
        objective, source = _objective(a)
        began = time.perf_counter()
        try:
            result = minimize(
                objective.function,
                objective.bounds,
                cone=cone,
                method=method,
                pop_size=a.pop_size,
                max_evals=a.max_evals,
                seed=a.seed,
                maximize=a.maximize or False,
                n_constraints=objective.n_constraints,
                integrality=objective.integrality,
                x0=a.x0,
                vectorized=objective.vectorized,
                workers=a.workers,
                executor=client,
                timeout=a.timeout,
                on_error=a.on_error,
                checkpoint=a.checkpoint,
                max_time=a.max_time,
                progress=sys.stderr.isatty() if a.progress is None else a.progress,
                n_threads=a.n_threads,
            )
        except ValueError as error:
            failure = _with_flags(str(error))
            if not hasattr(error, "result") or len((result := error.result).X) == 0:
                raise ValueError(failure) from error
        seconds = time.perf_counter() - began
    if len(result.X) == 0 and result.stopped_by != "interrupt":
        raise ValueError(_with_flags(result.message))
    with shared.data_stream(a.out) as stream:
        stream.write(_as_csv(result, objective.n_constraints > 0).encode())
    if failure is not None:
        raise ValueError(f"{failure} The best of {result.n_evals:,} evaluations were written.")
    front = None if isinstance(source, Model) or a.maximize else source.pareto_front()
    shared.say(_summary(result, front, seconds))
    if a.plot is not None and len(result.X):
        save_result_picture(a.plot, result, front)
    return 130 if result.stopped_by == "interrupt" else 0


def _with_flags(message: str) -> str:
    for argument, flag in _AS_FLAGS.items():
        message = message.replace(argument, flag)
    return message


def column_names(result: Result) -> tuple[list[str], list[str]]:
    n_var, n_obj = result.X.shape[1], result.F.shape[1]
    return [f"x{j + 1}" for j in range(n_var)], [f"f{m + 1}" for m in range(n_obj)]


def _as_csv(result: Result, constrained: bool) -> str:
    variables, objectives = column_names(result)
    lines = [[*variables, *objectives, *["violation"] * constrained, "in_cone"]]
    for x, f, violation, in_cone in zip(
        result.X.tolist(), result.F.tolist(), result.violation.tolist(), result.in_cone, strict=True
    ):
        numbers = (
            repr(number).removesuffix(".0") for number in (*x, *f, *[violation] * constrained)
        )
        lines.append([*numbers, "true" if in_cone else "false"])
    return "".join(",".join(line) + "\n" for line in lines)


def _summary(result: Result, front: Floats | None, seconds: float) -> str:
    facts: dict[str, object] = {"designs": len(result.X)}
    if result.cone is not None:
        facts["in the cone"] = result.in_cone.sum()
        if result.cone.is_normalized:
            facts["cone"] = result.cone
    if len(result.X) > 1:
        facts["uniformity"] = f"{uniformity(result.X):.4g}"
    if front is not None and result.cone is not None:
        front = front[result.cone.contains(front)]
    if front is not None and len(front) and len(result.X):
        facts["IGD"] = f"{igd(result.F, front):.4g}"
    facts |= {"seed": result.seed, "time": f"{seconds:.2f} s"}
    lines = [f"{name + ':':<13}{fact}" for name, fact in facts.items()]
    return "\n".join([_with_flags(result.message), *lines])
