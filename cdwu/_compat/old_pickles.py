"""The pickles of commits 6f1b1e2 and 9149f82, which hold classes and their attributes.

A private class has a stand-in here, which only holds what was stored. A class that still exists is
given its version 3 plain state, which one of `UPGRADES` makes of the attributes. An old `Optimizer`
holds what the checkpoints of its release do, so it is converted as they are.
"""

from collections import namedtuple
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._search.measures.cone import cone_fields
from .._search.record.evaluations import Evaluations, Log, stack
from .._search.record.segments import Contents
from .._search.space import Space
from .._util.stored import Plain, _restore, as_plain, class_stored_as
from .._util.types import Columns, Floats
from .old_checkpoints import upgraded
from .old_tables import OldTables

# The fields of each old named tuple: by its name, or where releases differ, by its module too.
_TUPLES = {
    "Geometry": "apex span axis angle",
    "Opening": "least most age ideal moved",
    # Of 6f1b1e2.
    "Rows": "X F violation",
    "Context": "size geometry normalized threads ranges",
    "View": "n_obj signs cone exploring method context",
    "Search": "opening generation n_evals n_failed state view history scouts",
    "Run": "search pending n_constraints",
    "cdwu._run.Pending": "X F violation",
    # Of 9149f82.
    "Pending": "X results waits n_evals",
    "Request": "size geometry normalized threads space variation n_children",
    "Phase": "n_obj signs limits cone asked in_opening method request",
    "Snapshot": "opening generation n_evals n_failed state phase reserve rivals age earlier_F",
    "Record": "history seen details n_needed",
    "Log": "shared n_batches n_rows",
    "Goals": "objectives constraints n_constraints maximize limits",
    "Legend": "space objectives constraints maximize limits",
    "Layout": "kind log low high n_values first stride denominator offset",
    "Repair": "function space vectorized",
}


class Attributes:
    """Stands in for a class, and holds whatever attributes the old object had."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def tuple_with(fields: str) -> type:
    """Return a stand-in for a named tuple with these fields."""
    return namedtuple("Old", fields)


class OldEngine(Attributes):
    """The engine of 9149f82. Whoever holds it takes the `restored` one in its place."""

    @cached_property
    def restored(self) -> Any:
        """The live engine."""
        return _live_engine(self._contents(), self.threads, self._repair)

    def _contents(self) -> Contents:
        """Return the run's version 2 checkpoint."""
        snapshot = self._snapshot
        pending = self._pending
        groups: dict[str, Columns] = {
            "settings": {"box": self.settings.space.box},
            "state": snapshot.state or {},
            "rivals": {} if snapshot.rivals is None else {"F": snapshot.rivals},
            "earlier": {f"F{number}": F for number, F in enumerate(snapshot.earlier_F)},
            "pending": {} if pending is None else {"X": pending.X},
        }
        logs = {
            "x0": Log.of({"X": self.settings.x0}),
            "reserve": _log(snapshot.reserve),
            "told": Log() if pending is None else _log(pending.results),
            "history": _log(self._record.history),
            "seen": _log(self._record.seen),
            "details": _log(self._record.details),
        }
        return Contents(self._header(), groups, logs)

    def _header(self) -> Plain:
        """Return the header of the run's version 2 checkpoint."""
        settings = self.settings
        phase = self._snapshot.phase
        is_turned = phase is not None and phase.cone is not None and phase.cone != phase.asked
        header = _common_header(settings, self._snapshot, phase) | {
            "version": 2,
            "space": None if settings.space.declared is None else settings.space.fields(),
            "goals": settings.goals._asdict(),
            "unturned_cone": cone_fields(phase.asked) if is_turned else None,
            "age": self._snapshot.age,
            "history": settings.history,
            "repeats": settings.repeats,
            "has_repair": settings.has_repair,
            "x0_is_known": settings.x0_is_known,
            "n_children": settings.n_children,
            "max_evals": self.max_evals,
            "on_error": self.on_error,
            "n_constraints": self._n_constraints,
        }
        if settings.variation is not settings.space:
            operators = {"sbx": tuple(settings.variation.sbx), "pm": tuple(settings.variation.pm)}
            header["proposer"] = {"name": "pymoo operators", "state": operators}
        return header


def _log(old: Any) -> Log:
    """Return an old log, or an empty one for None."""
    if old is None or old.shared is None:
        return Log()
    return Log.of(*old.shared[: old.n_batches])


def _common_header(settings: Any, search: Any, phase: Any) -> Plain:
    """Return the keys that the headers of versions 1 and 2 share."""
    method = as_plain(settings.method)
    working_cone = None if phase is None else phase.cone
    return {
        "cone": None if settings.cone is None else cone_fields(settings.cone),
        "method": method["name"],
        "method_settings": method["state"],
        "pop_size": settings.pop_size,
        "seed": settings.seed,
        "n_obj": None if phase is None else phase.n_obj,
        "working_cone": None if working_cone is None else cone_fields(working_cone),
        "opening": search.opening._asdict(),
        "generation": search.generation,
        "n_evals": search.n_evals,
        "n_failed": search.n_failed,
    }


def _live_engine(old: Contents, threads: int, repair: Any = None) -> Any:
    """Return the engine of an old checkpoint's run, with an old `Repair` if there was one."""
    contents = upgraded(old)
    logs = {name: log.whole() for name, log in contents.logs.items()}
    plain_repair = None if repair is None else (repair.function, repair.vectorized)
    state = {
        "contents": (contents.header, contents.groups, logs),
        "threads": threads,
        # The repair, and the cheap constraints.
        "screen": [plain_repair, None],
        "found_no_design": False,
    }
    return _restore("Engine", state)


def _contents_of_version_1(optimizer: Plain) -> Contents:
    """Return the version 1 checkpoint of an `Optimizer` with these attributes."""
    settings = optimizer["_settings"]
    run = optimizer["_run"]
    search = run.search
    header = _common_header(settings, search, search.view) | {
        "version": 1,
        "maximize": settings.maximize.tolist(),
        "max_evals": optimizer["_max_evals"],
        "on_error": optimizer["_on_error"],
        "n_constraints": run.n_constraints,
    }
    groups = {"settings": {"box": settings.box, "x0": settings.x0}, "state": search.state or {}}
    if run.pending is not None:
        pending = run.pending._asdict()
        groups["pending"] = {name: array for name, array in pending.items() if array is not None}
    if search.history:
        groups["history"] = stack([rows._asdict() for rows in search.history])
    if search.scouts:
        groups["scouts"] = {"F": np.concatenate(search.scouts)}
    return Contents(header, groups, {})


def _optimizer(old: Plain) -> Plain:
    if "_engine" in old:
        return old | {"_engine": old["_engine"].restored}
    engine = _live_engine(_contents_of_version_1(old), old["_threads"])
    converted = ("_settings", "_run", "_max_evals", "_on_error", "_threads")
    # A script may have given it attributes of its own.
    others = {name: value for name, value in old.items() if name not in converted}
    return others | {"_engine": engine}


def _band(old: Plain) -> Plain:
    return {"margin": None} | old


def _variable(old: Plain) -> Plain:
    return old | {"when": None}


def _space(old: Plain) -> Plain:
    if old["declared"] is None:
        return {"box": old["box"].tolist()}
    if old["names"] is None:
        return Space.of(list(old["declared"])).fields()
    return Space.of(dict(zip(old["names"], old["declared"], strict=True))).fields()


def _legend(old: Any) -> Plain:
    space = None if old.space is None else old.space.fields()
    return {**old._asdict(), "space": space, "ranges": None, "spread": None}


def _population(old: Plain) -> Plain:
    legend = old.get("_legend")
    if legend is None:
        n_obj = old["F"].shape[1]
        legend = _STAND_INS["Legend"](
            space=None,
            objectives=tuple(f"f{m + 1}" for m in range(n_obj)),
            constraints=(),
            maximize=np.zeros(n_obj, bool),
            limits=np.full(n_obj, np.nan),
        )
    return {"_G": None, "_outputs": None} | old | {"_legend": _legend(legend)}


def _result(old: Plain) -> Plain:
    no_values = {name: np.empty(0) for name in ("gap", "uniformity", "feasible", "in_cone")}
    no_convergence = {
        "_columns": {"n_evals": np.empty(0, np.intp)} | no_values,
        "_sample": (np.empty((0, 0)), np.empty(0, bool)),
    }
    defaults = {
        "history": None,
        "convergence": _restore("Convergence", no_convergence),
        "_settings": None,
        "_troubles": None,
        "_scales_variables": True,
    }
    return defaults | _population(old)


def _history(old: Plain) -> Plain:
    legend = old["_legend"]
    # With no rows, this gives the shapes. Otherwise it adds the columns that the rows may lack.
    no_rows = Evaluations.of(np.empty((0, old["_n_var"])), np.empty((0, len(legend.objectives))))
    parts = [no_rows.columns() | {"error": np.empty(0, object)}]
    if columns := _log(old["_log"]).whole():
        limits = legend.limits * np.where(legend.maximize, -1.0, 1.0)
        tables = OldTables(history={}, details={}, limits=limits, generation=0)
        parts.append(tables.whole(columns).columns())
    return {"columns": stack(parts), "legend": _legend(legend)}


UPGRADES = {
    "Band": _band,
    "Real": _variable,
    "Integer": _variable,
    "Ordinal": _variable,
    "Choice": _variable,
    "Space": _space,
    "Population": _population,
    "Result": _result,
    "History": _history,
    "Optimizer": _optimizer,
}


def _cone_from_fields(fields: Plain) -> Any:
    return _restore("Cone", fields)


def _named_designs(X: Floats, space: Space | None) -> Any:
    return _restore("Designs", {"X": X, "space": space})


_STAND_INS: dict[str, Any] = {
    **{name: tuple_with(fields) for name, fields in _TUPLES.items()},
    "Settings": Attributes,
    "Writer": Attributes,
    "_Explorer": Attributes,
    "Variables": Attributes,
    "MixedVariables": Attributes,
    "Engine": OldEngine,
    "Space": class_stored_as("Space"),
    "History": class_stored_as("History"),
    "cone_from_fields": _cone_from_fields,
    "named": _named_designs,
}


def stand_in(module: str, name: str) -> Any:
    """Return what takes the place of a private name in an old module, or None."""
    return _STAND_INS.get(f"{module}.{name}", _STAND_INS.get(name))
