"""`cdwu reproduce`."""

import argparse
import sys
from pathlib import Path

import numpy as np

from ..._search.running.progress import ProgressBar
from ..._util.checks import as_count
from ..._util.files import atomic_write, check_writable
from ..experiment import MAX_EVALS, PUBLISHED, Cell, Trial, methods_for, trials
from . import arguments as shared
from .pictures import check_picture_path

_RUNS_FILE = "runs.csv"
_MEASURES = (
    ("igd", "Table 1. IGD (lower is better)"),
    ("uniformity", "Table 2. Uniformity (higher is better)"),
)


def add_arguments(parser: shared.Parser) -> None:
    add = parser.add_argument
    add("--runs", type=int, default=10, metavar="N", help="for each cell (default: 10)")
    add("--seed", type=int, default=1, help="of the first run; the rest count up (default: 1)")
    add("--max-evals", type=int, default=MAX_EVALS, metavar="N", help="default: 100000")
    add("--out", metavar="DIR", help="also write each run's measures, and the paper's figures")
    shared.add_threads_argument(parser)


def execute(a: argparse.Namespace) -> int:
    """Run the paper's experiment, and print its Tables 1 and 2 beside the published ones."""
    seeds = range(a.seed, a.seed + as_count("--runs", a.runs, 1))
    if a.out is not None:
        check_picture_path("figure.png")
        Path(a.out).mkdir(parents=True, exist_ok=True)
        check_writable(Path(a.out, _RUNS_FILE))
    bar = ProgressBar(sum(len(methods_for(cell)) for cell in PUBLISHED) * len(seeds), "runs")
    done: list[Trial] = []
    try:
        for cell in PUBLISHED:
            for trial in trials(cell, seeds, a.max_evals, a.n_threads):
                done.append(trial)
                if sys.stderr.isatty():
                    bar.show(len(done))
    finally:
        bar.close()
    print(f"Mean and standard deviation over {len(seeds)} runs of {a.max_evals:,} evaluations.")
    for index, (measure, title) in enumerate(_MEASURES):
        print(f"\n{title}\n")
        print(_table([_measure_row(done, cell, measure, index) for cell in PUBLISHED]))
    print("\nFinal designs outside the cone, over all runs\n")
    print(_table([_outside_row(done, cell) for cell in PUBLISHED]))
    if a.out is not None:
        _write_files(Path(a.out), done)
    return 0


def _write_files(folder: Path, done: list[Trial]) -> None:
    from ..plot.figures import paper_figures, save

    lines = ["problem,n_var,method,seed,igd,uniformity,n_outside"]
    for t in done:
        lines.append(
            ",".join(map(str, (*t.cell, t.method, t.seed, t.igd, t.uniformity, t.n_outside)))
        )
    with atomic_write(folder / _RUNS_FILE) as stream:
        stream.write("\n".join([*lines, ""]).encode())
    names = [_RUNS_FILE]
    for name, figure in paper_figures(done):
        save(figure, folder / name)
        names.append(name)
    shared.say(f"Wrote {', '.join(names)} in {folder}.")


def _of(done: list[Trial], cell: Cell, method: str) -> list[Trial]:
    return [trial for trial in done if (trial.cell, trial.method) == (cell, method)]


def _measure_row(done: list[Trial], cell: Cell, measure: str, index: int) -> list[tuple[str, str]]:
    row = [("Problem, D", f"{cell.problem}, {cell.n_var}")]
    for method in methods_for(cell):
        values = [getattr(trial, measure) for trial in _of(done, cell, method)]
        spread = np.std(values, ddof=min(1, len(values) - 1))
        row.append((method, f"{np.mean(values):.2e} +- {spread:.0e}"))
        published = PUBLISHED[cell].get(method, PUBLISHED[cell]["C-DWU"])[index]
        if method in PUBLISHED[cell]:
            row.append(("paper", f"{published:.2e}"))
        heading = "ratio" if method in PUBLISHED[cell] else "to paper's C-DWU"
        row.append((heading, f"{np.mean(values) / published:.2f}"))
    return row


def _outside_row(done: list[Trial], cell: Cell) -> list[tuple[str, str]]:
    row = [("Problem, D", f"{cell.problem}, {cell.n_var}")]
    for method in methods_for(cell):
        runs = _of(done, cell, method)
        total = sum(len(trial.population.X) for trial in runs)
        row.append((method, f"{sum(trial.n_outside for trial in runs)} of {total}"))
    return row


def _table(rows: list[list[tuple[str, str]]]) -> str:
    """Markdown, from rows of (heading, cell)."""
    lines = [[heading for heading, _ in rows[0]], *([cell for _, cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
