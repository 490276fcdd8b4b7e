"""`cdwu next`: the next experiments of a campaign, whose only record is its sheet."""

import argparse
import dataclasses
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._search import Engine, Options, Outputs, check_options, replayed
from ..._util.checks import as_count
from ..._util.extras import needs_extra
from ..._util.wording import counted
from ..study import StudyFile, read_study
from . import arguments as shared
from .studies import preferences_in
from .tables import add_reading_arguments, reading_from

if TYPE_CHECKING:
    from ..study.sheet import Experiments

# The same sheet is to give the same experiments, so no seed is drawn.
_DEFAULT_SEED = 0


def add_arguments(parser: shared.Parser) -> None:
    add = parser.add_argument
    add("study", help="the study file, in TOML")
    add("file", nargs="?", metavar="sheet", help="the experiments so far; none at the start")
    add("-n", type=int, default=8, metavar="N", help="how many to propose (default: %(default)s)")
    add("--out", metavar="FILE", help=".csv, .tsv, .xlsx or .parquet (default: standard output)")
    shared.add_report_argument(parser)
    add("-k", type=int, default=5, metavar="K", help="how many the report compares (default: 5)")
    add("--seed", type=int, help="for other proposals from the same sheet")
    add_reading_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    """Read a sheet of experiments, and propose the next ones."""
    n = as_count("-n", args.n, 0)
    as_count("k", args.k, 1)
    inputs = {"the study": args.study, "the sheet": args.file}
    shared.check_outputs({"--out": args.out, "--report": args.report}, inputs)
    shared.check_table_path("--out", args.out)
    if args.file not in (None, "-") and not os.path.exists(args.file):
        raise ValueError(f"{args.file}: No such file. For the first experiments, name no sheet.")
    options = _options_of(read_study(args.study), args.seed)
    with needs_extra("tables"):
        from ..study.layout import rounded
        from ..study.sheet import read_experiments

    experiments = read_experiments(args.file, options, reading_from(args), args.decimal)
    engine = _run_so_far(options, experiments)
    has_results = len(experiments.X) > 0
    if args.report is not None and has_results:
        _write_report(engine, experiments, args)
    space = options.space
    engine.expect(space.canonical(space.nearest(experiments.under_way)))
    X = rounded(space, engine.hand_out(n), experiments.X)
    with shared.data_stream(args.out) as stream:
        experiments.layout.write(stream, args.out, space, X)

    lines = [*experiments.notes, *(f"Warning: {each}" for each in experiments.warnings)]
    if args.report is not None and not has_results:
        lines.append("Warning: No experiment has a result yet, so no report was written.")
    if len(X) < n:
        lines.append(f"Warning: The study has only {counted(len(X), 'design')} left to try.")
    if options.max_evals is not None and n and experiments.n_rows + len(X) > options.max_evals:
        lines.append(f"Warning: These go beyond the study's max_evals of {options.max_evals:,}.")
    lines.append(f"Read {counted(experiments.n_rows, 'experiment')}, and proposed {len(X):,}.")
    shared.say("\n".join(lines))
    return 0


def _options_of(study: StudyFile, seed: int | None) -> Options:
    """Return the study's options for a campaign, which by default has a surrogate."""
    search: dict[str, Any] = {"surrogate": True, "seed": _DEFAULT_SEED} | study.search
    search |= {"on_error": "skip", "history": True, "tol": None, "lookahead": 0}
    if seed is not None:
        search["seed"] = seed
    with study.blamed():
        if "uncertainty" in search:
            raise ValueError(
                "uncertainty is for cdwu run: a sheet cannot show which of its rows are builds"
            )
        cone, method = preferences_in(study)
        return check_options(study.space, cone=cone, method=method, **study.goals, **search)


def _run_so_far(options: Options, experiments: "Experiments") -> Engine:
    F, G = np.hsplit(experiments.values, [len(options.goals.objectives or ())])
    outputs = Outputs(F.copy(), G.copy() if G.shape[1] else None)
    return replayed(options, experiments.X, outputs, salt=experiments.n_rows)


def _write_report(engine: Engine, experiments: "Experiments", args: argparse.Namespace) -> None:
    """Write the page of the best options so far, with all that was said of the sheet."""
    result = engine.result()
    said = [result.message, *experiments.warnings, *experiments.notes]
    result = dataclasses.replace(result, message=" ".join(said))
    title = os.path.basename(args.file or args.study)
    result.report(args.report, args.k, title=title, settings={"command": args.line})
