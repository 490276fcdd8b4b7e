"""`cdwu reproduce`: run the paper's experiment, and set the results beside the published ones."""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._search import ProgressBar
from ..._util.checks import as_count
from ..._util.files import atomic_write, check_writable
from ..experiment import MAX_EVALS, PUBLISHED, Cell, Trial, methods_for, trials
from . import arguments as shared
from .pictures import check_picture_path

_RUNS_FILE = "runs.csv"
_RUNS_HEADER = "problem,n_var,method,seed,igd,uniformity,n_outside"


class _Measure(NamedTuple):
    """What one of the paper's tables gives."""

    # A field of `Trial`.
    name: str
    title: str


class _Entry(NamedTuple):
    """A table's cell, with the heading of its column. Several columns may share a heading."""

    heading: str
    text: str


_MEASURES = (
    _Measure(name="igd", title="Table 1. IGD (lower is better)"),
    _Measure(name="uniformity", title="Table 2. Uniformity (higher is better)"),
)


def add_arguments(parser: shared.Parser) -> None:
    add = parser.add_argument
    add("--runs", type=int, default=10, metavar="N", help="for each cell (default: 10)")
    add("--seed", type=int, default=1, help="of the first run; the rest count up (default: 1)")
    add("--max-evals", type=int, default=MAX_EVALS, metavar="N", help="default: 100000")
    add("--out", metavar="DIR", help="also write each run's measures, and the paper's figures")
    shared.add_threads_argument(parser)


def execute(args: argparse.Namespace) -> int:
    """Run the paper's experiment, and print its Tables 1 and 2 beside the published ones."""
    seeds = range(args.seed, args.seed + as_count("--runs", args.runs, 1))
    if args.out is not None:
        check_picture_path("figure.png")
        Path(args.out).mkdir(parents=True, exist_ok=True)
        check_writable(Path(args.out, _RUNS_FILE))
    done = _run_trials(seeds, args.max_evals, args.n_threads)
    print(f"Mean and standard deviation over {len(seeds)} runs of {args.max_evals:,} evaluations.")
    for measure in _MEASURES:
        print(f"\n{measure.title}\n")
        print(_markdown([_measure_row(done, cell, measure) for cell in PUBLISHED]))
    print("\nFinal designs outside the cone, over all runs\n")
    print(_markdown([_outside_row(done, cell) for cell in PUBLISHED]))
    if args.out is not None:
        _write_files(Path(args.out), done)
    return 0


def _run_trials(seeds: range, max_evals: int, n_threads: int | None) -> list[Trial]:
    """Return a run of each method for each cell and seed. A terminal shows the progress."""
    n_trials = len(seeds) * sum(len(methods_for(cell)) for cell in PUBLISHED)
    bar = ProgressBar(n_trials, "runs")
    done = []
    try:
        for cell in PUBLISHED:
            for trial in trials(cell, seeds, max_evals, n_threads):
                done.append(trial)
                if sys.stderr.isatty():
                    bar.show(len(done))
    finally:
        bar.close()
    return done


def _write_files(folder: Path, done: list[Trial]) -> None:
    """Write each run's measures and the paper's figures, and say so."""
    from ..plot.figures import paper_figures, save

    lines = [_RUNS_HEADER, *map(_csv_line, done)]
    with atomic_write(folder / _RUNS_FILE) as stream:
        stream.write("".join(f"{line}\n" for line in lines).encode())
    names = [_RUNS_FILE]
    for name, figure in paper_figures(done):
        save(figure, folder / name)
        names.append(name)
    shared.say(f"Wrote {', '.join(names)} in {folder}.")


def _csv_line(trial: Trial) -> str:
    return (
        f"{trial.cell.problem},{trial.cell.n_var},{trial.method},{trial.seed},"
        f"{trial.igd},{trial.uniformity},{trial.n_outside}"
    )


def _trials_of(done: list[Trial], cell: Cell, method: str) -> list[Trial]:
    return [trial for trial in done if trial.cell == cell and trial.method == method]


def _row_label(cell: Cell) -> _Entry:
    return _Entry("Problem, D", f"{cell.problem}, {cell.n_var}")


def _measure_row(done: list[Trial], cell: Cell, measure: _Measure) -> list[_Entry]:
    """Return each method's mean and deviation, and the mean's ratio to the paper's.

    A method that the paper lacks is compared with its C-DWU.
    """
    row = [_row_label(cell)]
    for method in methods_for(cell):
        values = [getattr(trial, measure.name) for trial in _trials_of(done, cell, method)]
        mean = np.mean(values)
        deviation = np.std(values, ddof=min(1, len(values) - 1))
        row.append(_Entry(method, f"{mean:.2e} +- {deviation:.0e}"))
        if method in PUBLISHED[cell]:
            published = PUBLISHED[cell][method]._asdict()[measure.name]
            row.append(_Entry("paper", f"{published:.2e}"))
            row.append(_Entry("ratio", f"{mean / published:.2f}"))
        else:
            published = PUBLISHED[cell]["C-DWU"]._asdict()[measure.name]
            row.append(_Entry("to paper's C-DWU", f"{mean / published:.2f}"))
    return row


def _outside_row(done: list[Trial], cell: Cell) -> list[_Entry]:
    """Return how many of each method's final designs lie outside the cone."""
    row = [_row_label(cell)]
    for method in methods_for(cell):
        runs = _trials_of(done, cell, method)
        n_outside = sum(trial.n_outside for trial in runs)
        n_designs = sum(len(trial.population.X) for trial in runs)
        row.append(_Entry(method, f"{n_outside} of {n_designs}"))
    return row


def _markdown(rows: list[list[_Entry]]) -> str:
    """Return the rows as a table with aligned columns."""
    headings = [entry.heading for entry in rows[0]]
    body = [[entry.text for entry in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(headings, *body, strict=True)]
    rule = ["-" * width for width in widths]
    lines = []
    for texts in (headings, rule, *body):
        padded = [text.ljust(width) for text, width in zip(texts, widths, strict=True)]
        lines.append(f"| {' | '.join(padded)} |")
    return "\n".join(lines)
