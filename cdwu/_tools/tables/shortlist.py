"""`cdwu select` for Python."""

import copy
import os
import sys
import warnings
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from ..._search import Cone, Limits, Method, as_cone, as_method
from ..._util.checks import as_flag
from ..._util.extras import needs_extra
from ..._util.files import FilePath, check_writable
from .arrow import flat_name, rows_of_frame, with_values
from .columns import Roles
from .designs import load_designs
from .picks import pick_rows, study_of
from .read import ReadOptions

if TYPE_CHECKING:
    from ..report import Study

Names: TypeAlias = str | Iterable[Any] | None


def shortlist(
    table: Any,
    k: int,
    *,
    minimize: Names = None,
    maximize: Names = None,
    variables: Names = None,
    spread: Names | Mapping[Any, float] = None,
    where: Names = None,
    violation: Names = None,
    log: Names = None,
    keep: Names = None,
    cone: Cone | None = None,
    limits: Limits | None = None,
    method: Method | str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    comments: bool = True,
    pool: bool = True,
    report: FilePath | None = None,
    quiet: bool = False,
    n_threads: int | None = None,
) -> Any:
    """Pick `k` good and different rows of a table of evaluated designs, and return them.

    This is `select` for a table as it was saved, and ``cdwu select`` for Python. It needs the
    extra ``cdwu[tables]``.

    Parameters
    ----------
    table : pandas or Polars DataFrame, Arrow table, or path
        One design a row. A file is delimited text, an .xlsx workbook or Parquet.
    k : int
        How many rows to pick.
    minimize, maximize : str or list of str, optional
        The objectives' columns. Here and below, a name may hold wildcards. A table that cdwu
        wrote needs neither.
    variables : str or list of str, optional
        The variables' columns. By default, the inputs that the table's tool marks, or else its
        other columns of numbers.
    spread : str, list of str or dict, optional
        The columns that the picks are to differ in, be they variables or outputs; or a weight for
        each. By default, the variables.
    where : str or list of str, optional
        Conditions that a row must meet, such as ``"cost<=500"``. They are parsed, and never run.
    violation : str or list of str, optional
        The constraints' columns, which are met at 0 or below.
    log : str or list of str, optional
        Variables to compare by ratio, so that decades count equally.
    keep : str or list of str, optional
        The ids of rows to pick first.
    cone : Cone, optional
        The trade-offs that are wanted. Like a margin, or `limits` in order, it lists the
        `minimize` columns first.
    limits : sequence or dict, optional
        Each objective's worst acceptable value. Rows that miss one are picked last.
    method : Method or str, optional
        As in `select`; by default ``DWU()``.
    delimiter : str, optional
        One character, ``"tab"`` or ``"space"``. This and the next four settle a file that is
        ambiguous; by default they are detected.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    encoding : str, optional
        A text file's encoding, such as ``"cp1252"``.
    header_line : int, optional
        The line or row that holds the columns' names, counting from 1; 0 if there is none.
    sheet : str, optional
        The workbook's sheet.
    comments : bool, default True
        Whether a line that starts with ``#`` or ``//`` is a comment.
    pool : bool, default True
        Whether rows that agree in every variable are repeats, which are judged by their means. If
        not, the best of them stands for the design.
    report : str or path, optional
        Also write one HTML page there, from which others can choose among the picks.
    quiet : bool, default False
        Do not print what was assumed, such as the variables and the rows left out, on standard
        error. A likely mistake or a poor answer still gives a UserWarning.
    n_threads : int, optional
        The most threads to use. By default, the CPUs available.

    Returns
    -------
    table
        The rows in pick order, with the columns `rank`, `angle` and `distance_to_nearest` added.
        If repeats were pooled, the results are their means, and `n_repeats` and each objective's
        standard error, `NAME_error`, follow.
        It is a new table of the same kind, with its types and index; for a path, a pandas
        DataFrame. A notebook shows a pandas or Polars one as options side by side.

    Raises
    ------
    ValueError
        If the table cannot be read or is ambiguous, if it lacks a column or a row that is named,
        if it has no objective or no usable row, or if an argument is not valid.
    OSError
        If the table's file cannot be opened, or the report cannot be written.
    ImportError
        If a library of the extra is missing.

    Warns
    -----
    UserWarning
        For a likely mistake or a poor answer.

    Examples
    --------
    >>> import pandas
    >>> table = pandas.DataFrame({"t": [1.5, 1.6, 4.0], "cost": [1, 2, 3], "life": [5, 6, 7]})
    >>> shortlist(table, 2, minimize="cost", maximize="life", quiet=True)["t"].tolist()
    [1.5, 4.0]
    """
    given = dict(zip(Roles._fields, (minimize, maximize, variables, violation, log), strict=True))
    roles = Roles(**{name: _as_texts(name, value) for name, value in given.items()})
    options = ReadOptions(delimiter, encoding, header_line, sheet, None if comments else False)
    cone, method = as_cone(cone), as_method(method)
    if is_path := isinstance(table, str | os.PathLike):
        with needs_extra("tables"):
            import pandas  # noqa: F401
    if report is not None:
        check_writable(report)
        if is_path and os.path.exists(report) and os.path.samefile(report, table):
            raise ValueError(f"report {report} would overwrite the table; choose another name")
    weights: dict[str, float] | None
    if isinstance(spread, Mapping):
        weights = {flat_name(name): weight for name, weight in spread.items()}
    else:
        weights = None if spread is None else dict.fromkeys(_as_texts("spread", spread), 1.0)
    designs = load_designs(table, roles, _as_texts("where", where), options, decimal, weights)
    designs.require_objectives()
    if isinstance(limits, Mapping):
        limits = designs.by_objective("limits", {flat_name(n): v for n, v in limits.items()})
    designs = designs.limited(limits)
    kept = _as_texts("keep", keep)
    picks = pick_rows(
        designs,
        k,
        cone=cone,
        method=method,
        keep=kept,
        pool=as_flag("pool", pool),
        n_threads=n_threads,
    )
    if not quiet and picks.notes:
        print("\n".join(picks.notes), file=sys.stderr)
    for warning in picks.warnings:
        warnings.warn(warning, stacklevel=2)
    title = os.path.basename(table) if is_path else ""
    settings = {"k": k, "method": method, "cone": cone, "limits": limits, "spread": spread}
    study = study_of(picks, title, given | settings | {"where": where, "keep": keep})
    if report is not None:
        from ..report import write_report

        write_report(study(), report)
    if is_path:
        frame = picks.excerpt.to_arrow().to_pandas()
    else:
        frame = rows_of_frame(table, designs.rows[picks.positions], picks.excerpt.added_columns())
        frame = with_values(frame, designs.table, picks.excerpt.means)
    if hasattr(frame, "_repr_html_"):
        _show_as_options(frame, study)
    return frame


def _show_as_options(frame: Any, study: Callable[[], "Study"]) -> None:
    """In a notebook, until it is changed. It keeps its type, and its copies are plain frames."""
    own, as_picked = weakref.ref(frame), copy.deepcopy(frame)

    def html() -> str | None:
        from ..report import summary_html

        now: Any = as_picked if own() is None else own()
        plain: str | None = type(now)._repr_html_(now)
        if not now.equals(as_picked):
            return plain
        return f"{summary_html(study())}<details><summary>The rows</summary>{plain or ''}</details>"

    # pandas takes an ordinary assignment for a new column.
    object.__setattr__(frame, "_repr_html_", html)


def _as_texts(name: str, value: object) -> list[str]:
    if value is None:
        return []
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    # NumPy's flags are no instances of bool.
    if any(type(each).__name__ in ("bool", "bool_") for each in values):
        wanted = {"where": 'conditions such as "cost<=500"', "keep": "the ids of rows"}
        raise ValueError(f"{name} takes {wanted.get(name, 'the names of columns')}, not flags")
    return list(map(flat_name, values))
