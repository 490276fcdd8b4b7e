"""An algorithm as pymoo's own terminations and display see it. They read only whole columns of
`pop` and `opt`, so no individual need be built for them."""

from typing import Any

from pymoo.util.display.display import Display
from pymoo.util.display.multi import MultiObjectiveOutput

from .batch import Array, View

# What an individual derives from its outputs.
_DERIVED = {
    "f": lambda outputs: outputs["F"][:, 0],
    "cv": lambda outputs: outputs["CV"].ravel(),
    "feas": lambda outputs: outputs["CV"].ravel() <= 0,
}


class StandIn:
    def __init__(self, algorithm: Any) -> None:
        self._algorithm = algorithm

    def __getattr__(self, name: str) -> Any:
        algorithm = self._algorithm
        if name in ("pop", "opt") and name not in vars(algorithm):
            view = algorithm._find_population() if name == "pop" else algorithm._find_optimum()
            if not view.batch.built(view.rows).any():
                return _Columns(view)
        return getattr(algorithm, name)


class _Columns:
    def __init__(self, view: View) -> None:
        self._view = view

    def __len__(self) -> int:
        return len(self._view.rows)

    def __getitem__(self, index: Any) -> Any:
        return self._view.population()[index]

    def get(self, *names: str) -> Any:
        columns = tuple(map(self._column, names))
        return columns[0] if len(names) == 1 else columns

    def _column(self, name: str) -> Array:
        outputs, rows = self._view.batch.outputs, self._view.rows
        column: Array
        if name in _DERIVED:
            column = _DERIVED[name](outputs).take(rows)
        elif name in outputs:
            column = outputs[name].take(rows, 0)
        else:
            column = self._view.population().get(name)
        return column


def is_pymoos_own_display(display: Any) -> bool:
    return (
        type(display) is Display
        and type(output := display.output) is MultiObjectiveOutput
        and all(type(column).__module__.startswith("pymoo.") for column in output.columns)
    )
