"""The pickles that commits 6f1b1e2 and 9149f82 made of the classes of `cdwu.pymoo`.

An algorithm then kept pymoo's individuals apart from the engine's evaluations, and matched the two
by value. In version 3, all that is ours is in the dictionary `_cdwu`.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.population import Population

from .._search.record.evaluations import FAILED, Evaluations, concatenated
from .._tools.pymoo.batch import Batch, batch_of
from .._util.stored import Plain, as_plain
from .._util.types import Columns, Floats
from .old_checkpoints import TABLE
from .old_pickles import Attributes, tuple_with

STAND_INS: dict[str, type] = {
    "Batch": tuple_with("X F violation generation outputs evaluated individuals"),
    "View": tuple_with("batch rows rank crowding"),
    "Plan": tuple_with(
        "pop_size n_offsprings limits by_dominance sbx pm duplicate_distance attempts"
    ),
    "Sbx": tuple_with("prob prob_var eta prob_exch prob_bin one_child rounds"),
    "Pm": tuple_with("prob prob_var eta at_least_once rounds"),
    "Ledger": Attributes,
    "Lookout": Attributes,
    "Operators": Attributes,
    "Options": Attributes,
    "_PymoosNSGA2": Attributes,
}

# What the old algorithms kept beside pymoo's attributes.
_ATTRIBUTES_OF_NSGA2 = "_threads _plan _is_slow _attempt _engine _ledger _members"
_ATTRIBUTES_OF_CDWU = (
    "_options _optimizer _individuals _latest _variables _repair _engine _ledger _sampled _views "
    "_verdicts"
)
_DEFAULT_OPTIONS = {
    "method": None,
    "limits": None,
    "x0": None,
    "repeats": None,
    "on_error": "raise",
    "n_threads": None,
    "sampling": None,
    "crossover": None,
    "mutation": None,
    "repair": None,
    "n_offsprings": None,
    "eliminate_duplicates": False,
}


def _survival(old: Plain) -> Plain:
    """Return the state of a `DWUSurvival`."""
    state = dict(old)
    exploration = state.pop("_opening")
    lookout = state.pop("_lookout", None)
    cone = state.pop("cone_used")
    asked = getattr(lookout, "asked", None)
    controller = {
        "cone": cone,
        "signs": None,
        "turns": state["method"].strict,
        "unturned": None if asked == cone else asked,
    }
    # Version 1 stored no generation, but only a run gave it an exploration.
    is_in_run = (exploration.least, exploration.most) != (1, 1)
    return {
        "_generation": 1 if is_in_run else math.inf,
        "_exploration": exploration._asdict(),
        "_controller": controller,
        "_elites": getattr(lookout, "_rivals", None),
        "_age": getattr(lookout, "_age", 0),
        **state,
    }


def _algorithm(attributes: Plain) -> Plain:
    """Return the state of a `CDWU` or an `NSGA2`."""
    is_cdwu = "_options" in attributes
    ours = (_ATTRIBUTES_OF_CDWU if is_cdwu else _ATTRIBUTES_OF_NSGA2).split()
    old = {name: value for name, value in attributes.items() if name in ours}
    state = {name: value for name, value in attributes.items() if name not in ours}

    individuals = list(old.get("_individuals", {}).values())
    if "_optimizer" in old and state["is_initialized"]:
        individuals = [*state["pop"], *individuals]
    ledger = old.get("_ledger")
    if ledger is not None and ledger._batches:
        individuals = [each for batch in ledger._batches for each in _individuals_of(batch)]
        state.setdefault("off", Population.create(*individuals[-ledger._n_latest :]))
    # The same individual may be listed twice.
    individuals = list(dict.fromkeys(individuals))

    if is_cdwu:
        state["_cdwu"] = _loop_of_cdwu(old, state, individuals)
    else:
        state["_cdwu"] = _loop_of_nsga2(old, state, individuals)
    return state


UPGRADES = {"pymoo survival": _survival, "pymoo algorithm": _algorithm}


def _individuals_of(old: Any) -> Any:
    """Return an individual for each row of an old batch, which made them only when asked."""
    if not old.outputs:
        return old.individuals
    outputs = {"n_gen": old.generation, **old.outputs}
    X = outputs.pop("X")
    F = outputs.pop("F")
    CV = outputs.pop("CV").reshape(len(X))
    batch = Batch(
        X=X,
        F=F,
        CV=CV,
        individuals=old.individuals.copy(),
        dtype=X.dtype,
        outputs=outputs,
        evaluated=old.evaluated,
        marks={},
    )
    return batch.population(np.arange(len(X)))


def _show_only_failures(state: Plain) -> None:
    """Give populations to an algorithm none of whose evaluations has succeeded."""
    state.setdefault("pop", state["off"])
    state.setdefault("opt", state["off"][:1])


def _loop_of_nsga2(old: Plain, state: Plain, individuals: list[Any]) -> Plain:
    """Return `_cdwu` for an `NSGA2`, and add to its `state` the populations that it needs."""
    loop = {
        "threads": old["_threads"],
        "has_fallen_back": old["_is_slow"],
        "seed": None,
        "generation": 0,
        "n_survivals": 0,
        "n_attempts": 0,
        "batch": None,
        "rows": {},
        "fitness": None,
    }
    engine = old.get("_engine")
    if engine is None:
        return loop
    loop["seed"] = engine.settings.seed
    loop["generation"] = engine._snapshot.generation
    loop["n_attempts"] = old["_attempt"]
    search = engine._snapshot.state
    if not search:
        _show_only_failures(state)
        return loop
    loop["n_survivals"] = int(search["age"][0]) + 1
    loop["fitness"] = search["standing"]
    if "pop" not in state:
        state["pop"] = _ranked_population(search, individuals)
    best = state["pop"][state["pop"].get("rank") == 0]
    state.setdefault("opt", best if len(best) else state["pop"][:1])
    return loop


def _ranked_population(search: Columns, individuals: list[Any]) -> Any:
    """Return the members of an old NSGA-II state, with pymoo's rank and crowding."""
    table = Evaluations.of(search["X"], search["F"], search["violation"])
    members = _matched(table, individuals, np.array([each.X for each in individuals], float))
    for row in np.flatnonzero(table.violation == 0):
        rank, key = search["standing"][row]
        members[row].data.update(rank=int(rank), crowding=float(-key / table.F.shape[1]))
    return Population.create(*members)


def _loop_of_cdwu(old: Plain, state: Plain, individuals: list[Any]) -> Plain:
    """Return `_cdwu` for a `CDWU`, and add to its `state` any populations that that cannot give."""
    given = old["_options"] if isinstance(old["_options"], dict) else vars(old["_options"])
    loop: Plain = {
        "options": {name: given.get(name, default) for name, default in _DEFAULT_OPTIONS.items()},
        "engine": None,
        "variables": None,
        "sampled": old.get("_sampled"),
        "batches": [],
        "ids": np.empty(0, np.intp),
        "n_latest": 0,
    }
    if "_optimizer" in old:
        loop["engine"] = as_plain(old["_optimizer"])["state"]["_engine"]
        loop["variables"] = _variables_of_version_1(state["problem"])
    elif old.get("_engine") is not None:
        loop["engine"] = old["_engine"].restored
        loop["variables"] = dict(vars(old["_variables"]))
    if not state["is_initialized"]:
        return loop

    table = _held_by(loop["engine"])
    if table is None:
        _show_only_failures(state)
        return loop
    variables = loop["variables"]
    found = _matched(table, individuals, _as_rows([each.X for each in individuals], variables))
    # Version 1 kept one individual for each X, though a noisy problem gives several F.
    if missing := [row for row, each in enumerate(found) if each is None]:
        lost = table.take(np.array(missing))
        made = Population.new(
            X=_as_designs(lost.X, variables), F=lost.F, CV=lost.violation[:, None]
        )
        for row, each in zip(missing, made, strict=True):
            found[row] = each
    loop["ids"] = table.id
    loop["batches"] = [batch_of(state["problem"], found).plain()]
    return loop


def _held_by(engine: Any) -> Evaluations | None:
    """Return the evaluations in an engine's state and archive, by ascending id; or None."""
    _, groups, logs = as_plain(engine)["state"]["contents"]
    parts = [columns for name, columns in groups.items() if name.startswith(TABLE)]
    if not parts:
        return None
    if logs["archive"]:
        parts.append(logs["archive"])
    table = concatenated([Evaluations.from_columns(columns) for columns in parts])
    _, first_rows = np.unique(table.id, return_index=True)
    return table.take(first_rows)


def _matched(table: Evaluations, individuals: list[Any], X: Floats) -> list[Any]:
    """Return each row's individual, or None. Copies go to different ones while those last.

    `X` has the individuals' designs, as the table holds them.
    """
    by_design = defaultdict(list)
    for each, x in zip(individuals, X, strict=True):
        by_design[_key(x)].append(each)
    found = []
    for row in range(table.size):
        candidates = by_design[_key(table.X[row])]
        matches = candidates
        if table.state[row] != FAILED:
            f = table.F[row]
            matches = [each for each in candidates if np.array_equal(np.nan_to_num(each.F), f)]
        found.append(matches[0] if matches else None)
        if len(matches) > 1:
            candidates.remove(matches[0])
    return found


def _key(x: Floats) -> bytes:
    # Adding 0 turns -0 into 0.
    return (x + 0.0).tobytes()


def _variables_of_version_1(problem: Any) -> Plain:
    """Return the plain state of a problem's variables. Version 1 knew only problems on arrays."""
    try:
        vtype = {"b": bool, "i": int, "u": int}.get(np.dtype(problem.vtype).kind, float)
    except TypeError:
        vtype = float
    # Only a Boolean problem may lack bounds.
    low = np.zeros(problem.n_var) if problem.xl is None else problem.xl
    high = np.ones(problem.n_var) if problem.xu is None else problem.xu
    return {
        "bounds": np.column_stack([low, high]).astype(float),
        "integrality": None if vtype is float else True,
        "vtype": vtype,
    }


def _as_rows(designs: list[Any], variables: Plain) -> Floats:
    """Return pymoo's designs as a matrix. A mixed problem's are dictionaries, and the matrix has
    the position of each option that was chosen."""
    if "keys" not in variables:
        return np.array(designs, float)
    X = np.empty((len(designs), len(variables["keys"])))
    for j, (key, options) in enumerate(zip(variables["keys"], variables["options"], strict=True)):
        values = [design[key] for design in designs]
        X[:, j] = values if options is None else [_position(each, options) for each in values]
    return X


def _position(value: Any, options: list[Any]) -> int:
    """Return which of the options the value is."""
    for position, option in enumerate(options):
        if option is value:
            return position
    for position, option in enumerate(options):
        if np.array_equal(option, value):
            return position
    # pymoo samples from an array, which makes text of numbers that stand beside text.
    return [str(option) for option in options].index(str(value))


def _as_designs(X: Floats, variables: Plain) -> NDArray[Any]:
    """Return a matrix's rows as pymoo's designs."""
    if "keys" not in variables:
        return X.astype(variables["vtype"])
    designs: list[Plain] = [{} for _ in X]
    for j, column in enumerate(variables["bounds"].columns(X).values()):
        options = variables["options"][j]
        values = column.tolist() if options is None else [options[int(k)] for k in X[:, j]]
        for design, value in zip(designs, values, strict=True):
            design[variables["keys"][j]] = value
    return np.fromiter(designs, object, len(X))
