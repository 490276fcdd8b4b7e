"""Old pickles of the classes of `cdwu.pymoo`.

Until commit 9149f82 an algorithm kept pymoo's view of its evaluations apart from the engine's, and
matched the two by value.
"""

import importlib
from collections import defaultdict, namedtuple
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.population import Population

from .._search.methods import NSGA2 as Crowding
from .._search.record.evaluations import FAILED, Evaluations, concatenated
from .._tools.pymoo.batch import Batch, batch_of
from .._tools.pymoo.cdwu import CDWU, EngineLoop, Operators, Options
from .._tools.pymoo.nsga import NSGA2
from .._tools.pymoo.operators import Pm, Sbx
from .._tools.pymoo.survival import DWUSurvival, NonDominatedSorting
from .._util.stored import Plain
from .old_pickles import Attributes, becoming

_OLD_ATTRIBUTES = {
    NSGA2: "_threads _plan _is_slow _attempt _engine _ledger _members",
    CDWU: "_options _optimizer _individuals _latest _variables _repair _engine _ledger _sampled "
    "_views _verdicts",
}


def upgraded_survival(old: Plain) -> Plain:
    exploration, lookout = old.pop("_opening"), old.pop("_lookout", None)
    cone, asked = old.pop("cone_used"), getattr(lookout, "asked", None)
    unturned = None if asked is None or asked == cone else asked
    turns = old["method"]._turns_cone
    return {
        # Version 1 stored no generation, but only a run gave it an exploration.
        "_generation": float("inf") if exploration[:2] == (1, 1) else 1,
        "_exploration": exploration._asdict(),
        "_controller": {"cone": cone, "signs": None, "turns": turns, "unturned": unturned},
        "_elites": getattr(lookout, "_rivals", None),
        "_age": getattr(lookout, "_age", 0),
        **old,
    }


def upgrade_algorithm(algorithm: Any) -> None:
    kind, held = CDWU if isinstance(algorithm, CDWU) else NSGA2, vars(algorithm)
    old = {name: held.pop(name) for name in _OLD_ATTRIBUTES[kind].split() if name in held}
    individuals = [*old.get("_individuals", {}).values()]
    if "_optimizer" in old and algorithm.is_initialized:
        individuals[:0] = algorithm.pop
    if "_ledger" in old and old["_ledger"]._batches:
        individuals = [each for batch in old["_ledger"]._batches for each in _individuals(batch)]
        held.setdefault("off", Population.create(*individuals[-old["_ledger"]._n_latest :]))
    (_upgrade_cdwu if kind is CDWU else _upgrade_nsga2)(algorithm, old, individuals)


def _individuals(old: Any) -> Any:
    outputs, n = dict(old.outputs), len(old.X)
    if not outputs:
        return old.individuals
    X, F, CV = outputs.pop("X"), outputs.pop("F"), outputs.pop("CV").reshape(n)
    outputs = {"n_gen": old.generation, **outputs}
    batch = Batch(X, F, CV, old.individuals.copy(), X.dtype, outputs, old.evaluated, {})
    return batch.population(np.arange(n))


def _matched(table: Evaluations, individuals: Iterable[Any], read: Any) -> list[Any]:
    """Each row's individual, or None. Copies go to different ones while those last."""
    by_design, found = defaultdict(list), []
    if unique := [*dict.fromkeys(individuals)]:
        for each, x in zip(unique, read([each.X for each in unique]), strict=True):
            by_design[(x + 0.0).tobytes()].append(each)
    for x, f, state in zip(table.X, table.F, table.state, strict=True):
        alike = by_design[(x + 0.0).tobytes()]
        same = [i for i in alike if state == FAILED or np.array_equal(np.nan_to_num(i.F), f)]
        found.append(same[0] if same else None)
        if len(same) > 1:
            alike.remove(same[0])
    return found


def _upgrade_nsga2(algorithm: Any, old: Plain, individuals: list[Any]) -> None:
    loop = algorithm._cdwu = NSGA2._cdwu_type(old["_threads"], old["_is_slow"])
    if (engine := old.get("_engine")) is None:
        return
    loop.seed, loop.n_attempts = engine.settings.seed, old["_attempt"]
    loop.generation, held = engine.run.snapshot.generation, vars(algorithm)
    if (state := engine.state) is None:
        held.setdefault("pop", algorithm.off)
        held.setdefault("opt", algorithm.off[:1])
        return
    loop.n_survivals, loop.fitness = int(state["age"][0]) + 1, state["fitness"]
    if "pop" not in held:
        table = state["population"]
        members = _matched(table, individuals, lambda X: np.array(X, float))
        for each, violation, (rank, key) in zip(
            members, table.violation, loop.fitness, strict=True
        ):
            if violation == 0:
                each.data.update(rank=int(rank), crowding=float(-key / table.F.shape[1]))
        held["pop"] = Population.create(*members)
    best = algorithm.pop[algorithm.pop.get("rank") == 0]
    held.setdefault("opt", best if len(best) else algorithm.pop[:1])


def _upgrade_cdwu(algorithm: Any, old: Plain, individuals: list[Any]) -> None:
    given = old["_options"] if isinstance(old["_options"], dict) else vars(old["_options"])
    options = Options(**{name: value for name, value in given.items() if name != "distance"})
    loop = algorithm._cdwu = EngineLoop(options, old.get("_engine"), old.get("_variables"))
    loop.sampled = old.get("_sampled")
    if "_optimizer" in old:
        loop.engine, loop.variables = (
            old["_optimizer"]._engine,
            options.variables(algorithm.problem),
        )
    if not algorithm.is_initialized:
        return
    if not (tables := [*loop.engine.held(), *(loop.engine.answer() or ())[:2]]):
        vars(algorithm).setdefault("pop", algorithm.off)
        vars(algorithm).setdefault("opt", algorithm.off[:1])
        return
    table = concatenated(tables)
    loop.ids, rows = np.unique(table.id, return_index=True)
    table = table.take(rows)
    found = _matched(table, individuals, loop.variables.read)
    # Version 1 kept one individual for each X, though a noisy problem gives several F.
    if missing := [row for row, each in enumerate(found) if each is None]:
        lost = table.take(np.array(missing))
        made = Population.new(X=loop.variables.shown(lost.X), F=lost.F, CV=lost.violation[:, None])
        for row, each in zip(missing, made, strict=True):
            found[row] = each
    loop.batches = [batch_of(algorithm.problem, found)]


@dataclass(frozen=True)
class _PymoosNSGA2(Crowding, stored_as="pymoo NSGA2"):
    """The drop-in's method, when it ran an engine. It is only loaded."""

    by_dominance: bool = True
    seed: int = 0


_TUPLES = {
    "Batch": "X F violation generation outputs evaluated individuals",
    "View": "batch rows rank crowding",
    "Plan": "pop_size n_offsprings limits by_dominance sbx pm duplicate_distance attempts",
}
_FOUND = {
    **{each.__name__: each for each in (CDWU, NSGA2, DWUSurvival, NonDominatedSorting)},
    **{each.__name__: each for each in (Sbx, Pm, _PymoosNSGA2)},
    **{name: namedtuple("Old", fields) for name, fields in _TUPLES.items()},
    **dict.fromkeys(("Lookout", "Ledger", "Options"), Attributes),
    "Operators": becoming(lambda old: Operators(old["sbx"], old["pm"])),
}


def find(module: str, name: str) -> Any:
    # That gives the classes the module by which they are pickled again.
    importlib.import_module("cdwu.pymoo")
    if name not in _FOUND:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return _FOUND[name]
