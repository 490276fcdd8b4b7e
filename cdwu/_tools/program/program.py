"""The class `Program`, and the steps of one evaluation."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._search import (
    FOLDER,
    Assignment,
    ExternalModel,
    TimedOut,
    WithOthers,
    Work,
    evaluation,
)
from ..._util.checks import as_flag
from ..._util.files import FilePath
from ..._util.names import suggestion
from ..._util.types import Floats
from ..._util.wording import argument
from . import process
from .folders import MARK, Mark, Tidier, new_folder
from .inputs import as_command, filled, find_program, input_files, names_in, values_given, values_of
from .outputs import NoResult, as_patterns, read_outputs

# From the warning through `_ready_for`, the search and `minimize` to the user's line.
_USERS_STACK_LEVEL = 4


class ProgramError(RuntimeError):
    """A program has given no results for a design."""

    folder: str


class ProgramTimedOut(TimedOut):
    """A program has overrun, and was killed."""

    folder: str


class Program(ExternalModel):
    """A model that is another program. Each evaluation runs it in a folder of its own.

    Give it to `minimize` or `verify` in place of a function. An exit code other than 0, a `timeout`
    or a missing output fails the design, with the end of what the program printed.

    Parameters
    ----------
    command : list of str
        The program, and each of its arguments. There is no shell. An argument may hold {{ name }},
        and stays one argument. A path in an argument is read from the evaluation's folder.
    templates : list of paths, optional
        Files that are written into each folder with every {{ name }} replaced by that variable's
        value. {{ seed }} and {{ id }} are those of `cdwu.evaluation`, if no variable is so named.
        An order's items, a subset's members and a mixture's amounts have spaces between them, and
        {{ blend.a }} is one amount. An item with a space, comma, semicolon or quote is quoted.
    files : list of paths, optional
        Files and folders that are copied as they are.
    outputs : dict or callable
        For each name, a regular expression with one group, whose last match in what the program
        printed is the value; or a pair of a file in the folder and such a pattern. Or a function
        that gets the folder's path, and returns what a model of one design does.
    folder : str or path, default "runs"
        Where the evaluations' folders go, each named by its id. The output "folder" has that path.
    keep_all : bool, default False
        Whether every folder is kept. If not, those of failures and of the answer's designs are.
        Nothing is ever removed that the same run did not make.

    Raises
    ------
    ValueError
        For a bad argument, or a missing file or program. A name in a template that is no variable's
        is refused when a run begins.

    Examples
    --------
    >>> import sys, tempfile
    >>> code = "import sys; print('area =', float(sys.argv[1]) ** 2)"
    >>> with tempfile.TemporaryDirectory() as runs:
    ...     command = [sys.executable, "-c", code, "{{ side }}"]
    ...     Program(command, outputs={"area": "area = (.*)"}, folder=runs)({"side": 1.5})["area"]
    2.25
    """

    def __init__(
        self,
        command: Sequence[FilePath],
        *,
        templates: Iterable[FilePath] = (),
        files: Iterable[FilePath] = (),
        outputs: Mapping[str, Any] | Callable[[Path], Any],
        folder: FilePath = "runs",
        keep_all: bool = False,
    ) -> None:
        # Paths are settled now, as a worker may have another working folder.
        self._base = Path.cwd()
        self._command = as_command(command)
        self._inputs = input_files(templates, files, self._base)
        self._program = find_program(self._command[0], self._inputs, self._base)
        self._reader = outputs if callable(outputs) else None
        self._patterns = {} if callable(outputs) else as_patterns(outputs)
        if not isinstance(folder, str | os.PathLike):
            raise ValueError(f"folder must be a path, got {folder!r}")
        self._root = Path(os.path.abspath(folder))
        self._keeps_all = as_flag("keep_all", keep_all)
        for each in self._inputs:
            if self._root.is_relative_to(each.source):
                raise ValueError(f"files has {each.source}, which holds the evaluations' folders")
            if each.name in (MARK, process.OUTPUT_FILE):
                raise ValueError(f"{each.name} is a name that cdwu uses in each folder")

    def __repr__(self) -> str:
        return f"Program({self._command})"

    def __call__(self, design: Mapping[str, Any]) -> Any:
        """Evaluate one design, which maps names to values, and keep its folder.

        That serves to try the program, or in a loop of `ask` and `tell`.
        """
        values = {"id": 0, "seed": 0, **values_given(design)}
        self._require_names(values)
        return self._evaluate(values, Mark(None, 0, repr(values)), numeric=(), timeout=None)

    def _ready_for(self, assignment: Assignment) -> Work:
        # A mixture is filled in whole, or part by part.
        variables = {name: [name, *own] for name, own in assignment.space.table_headers.items()}
        known = [spelling for spellings in variables.values() for spelling in spellings]
        used = self._require_names(dict.fromkeys([*known, "id", "seed"]))
        if self._patterns and not assignment.objectives:
            raise ValueError(
                f"the program has outputs by name ({', '.join(self._patterns)}); say which of them "
                f"to optimise, with {argument('objectives')}"
            )
        for name in (*assignment.objectives, *assignment.constraints):
            if self._patterns and name not in self._patterns:
                raise ValueError(
                    f"the program's outputs lack {name!r}; they are {', '.join(self._patterns)}"
                    f"{suggestion(name, self._patterns)}"
                )
        self._root.mkdir(parents=True, exist_ok=True)
        if unused := [name for name, spellings in variables.items() if used.isdisjoint(spellings)]:
            message = f"No template or argument has {{{{ {unused[0]} }}}}, so it changes nothing."
            warnings.warn(message, stacklevel=_USERS_STACK_LEVEL)
        tidy = _keep_all if self._keeps_all else Tidier(self._root, assignment.run_key)
        return Work(partial(self._evaluate_in_run, assignment), tidy)

    def _require_names(self, known: Mapping[str, Any]) -> set[str]:
        """Return the names that are to be filled in, all of which must be `known`."""
        texts = [(each.name, each.text or "") for each in self._inputs]
        texts += [("the command", word) for word in self._command]
        used = set()
        for place, text in texts:
            for name in names_in(text):
                if name not in known:
                    raise ValueError(
                        f"{place} has {{{{ {name} }}}}, which is no variable"
                        f"{suggestion(name, known) or '; the names are ' + ', '.join(known)}"
                    )
                used.add(name)
        return used

    def _evaluate_in_run(self, assignment: Assignment, x: Floats) -> Any:
        current = evaluation()
        values = {"id": current.id, "seed": current.seed, **values_of(assignment.space, x)}
        mark = Mark(assignment.run_key, int(current.id), repr(x.tolist()))
        numeric = (*assignment.objectives, *assignment.constraints)
        return self._evaluate(values, mark, numeric, assignment.timeout)

    def _evaluate(
        self, values: Mapping[str, Any], mark: Mark, numeric: Sequence[str], timeout: float | None
    ) -> Any:
        """Make a folder, run the program in it, and return its outputs."""
        folder = new_folder(self._root, mark)
        for each in self._inputs:
            each.put_in(folder, values)
        arguments = [filled(word, values) for word in self._command[1:]]
        code = process.run([str(folder / self._program), *arguments], folder, timeout)
        if code is None:
            fault = f"gave no result within the timeout of {timeout:g} s"
            raise self._failure(ProgramTimedOut, fault, folder)
        if code != 0:
            raise self._failure(ProgramError, process.describe_exit(code), folder)
        try:
            outputs, numbers = self._outputs_in(folder, numeric)
        except NoResult as error:
            raise self._failure(ProgramError, str(error), folder) from error.__cause__
        mark._replace(has_worked=bool(np.isfinite(numbers).all())).put_in(folder)
        return outputs

    def _outputs_in(self, folder: Path, numeric: Sequence[str]) -> tuple[Any, Floats]:
        """Return the outputs with the folder's path, and the objectives and constraints alone."""
        if self._reader is None:
            outputs: Any = read_outputs(self._patterns, folder, numeric)
        else:
            try:
                outputs = self._reader(folder)
            except Exception as error:
                raise NoResult(f"left results on which outputs raised {error!r}") from error
        if outputs is None:
            raise NoResult("left results for which outputs returned None")
        place = {FOLDER: str(folder)}
        if not isinstance(outputs, Mapping):
            numbers = np.hstack([outputs] if np.isscalar(outputs) else list(outputs))
            return WithOthers(outputs, place), numbers
        return {**outputs, **place}, np.array([outputs.get(name) for name in numeric], float)

    def _failure(
        self, kind: type[ProgramError | ProgramTimedOut], fault: str, folder: Path
    ) -> Exception:
        """Return the error of an evaluation, which says where it ran and what it last printed."""
        sentences = [f"{Path(self._program).name} {fault}, in {folder}."]
        for word in self._command[1:]:
            if os.path.isfile(self._base / word) and not os.path.exists(folder / word):
                sentences.append(f"It has no {word} there, unless files lists that.")
        error = kind(" ".join([*sentences, process.end_of_output(folder)]))
        error.folder = str(folder)
        return error


def _keep_all(n_ended: int, wanted: object) -> None:
    """Remove no folder."""


# As pickles name it.
Program.__module__ = "cdwu"
