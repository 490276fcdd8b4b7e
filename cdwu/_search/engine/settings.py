"""The checked settings that decide a run's course. Threads and the budget are not among them."""

import hashlib
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import MOST_ROWS, as_count, as_flag
from ..._util.types import Floats
from ..._util.version import __version__
from ..._util.wording import argument
from ..measures.cone import Cone, as_cone, check_ideal_and_nadir, check_objective_count
from ..methods import Method, as_method
from ..proposers.base import Proposer
from ..proposers.breeder import Breeder
from ..record.evaluations import Log
from ..record.goals import Constraints, Goals, Names, Senses, Spread, as_goals
from ..space import Space

# A generation holds about this many arrays the size of the population at once.
_WORKING_COPIES = 6
_MOST_LOOKAHEAD = 100_000


@dataclass(frozen=True, eq=False)
class Settings:
    space: Space
    cone: Cone | None
    method: Method
    pop_size: int
    seed: int
    goals: Goals
    x0: Floats
    proposer: Proposer
    # How many designs the first generation has, and each later one.
    n_initial: int
    n_children: int
    history: bool = False
    repeats: bool = True
    has_repair: bool = False
    x0_is_known: bool = False
    has_rule: bool = False
    # How many designs are under way beyond the generation.
    lookahead: int = 0

    @cached_property
    def keeps_history(self) -> bool:
        return self.history or self.proposer.policy.needs_history

    @cached_property
    def x0_log(self) -> Log:
        """One object for the run, so that a checkpoint that is added to holds it once."""
        return Log.of({"X": self.x0})

    @cached_property
    def stream(self) -> int:
        """The root of all the run's random numbers. Hashing lets a seed be of any size."""
        digest = hashlib.blake2b(f"{self.seed:x}".encode(), digest_size=8).digest()
        return int.from_bytes(digest, "little")


def check_settings(
    bounds: Any,
    *,
    cone: Cone | None = None,
    method: Method | str | None = None,
    pop_size: int = 100,
    seed: int | None = None,
    maximize: Senses = False,
    integrality: ArrayLike | None = None,
    x0: Any = None,
    objectives: Names | None = None,
    constraints: Constraints | None = None,
    n_constraints: int | None = None,
    limits: Any = None,
    spread: Spread | None = None,
    history: bool = False,
    repeats: bool | None = None,
    has_repair: bool = False,
    x0_is_known: bool = False,
    proposer: Proposer | None = None,
    has_rule: bool = False,
    lookahead: int | None = 0,
) -> Settings:
    space, cone = Space.of(bounds, integrality), as_cone(cone)
    pop_size = as_count("pop_size", pop_size, 2, MOST_ROWS // 2)
    lookahead = 0 if lookahead is None else as_count("lookahead", lookahead, 0, _MOST_LOOKAHEAD)
    _require_room(pop_size, space.n_var)
    if x0_is_known and x0 is None:
        raise ValueError("f0 needs x0, the designs whose results it holds")
    goals = as_goals(objectives, constraints, n_constraints, maximize, limits, spread)
    if goals.objectives is not None:
        check_objective_count(cone, len(goals.objectives))
    if n_obj := len(goals.objectives or (() if cone is None else cone.axis)):
        check_ideal_and_nadir(cone, goals.signs(n_obj))
        goals.minimised_limits(n_obj)
    proposer = proposer or Breeder()
    may_repeat = space.names is None and not proposer.policy.selects_from_history
    return Settings(
        space,
        cone,
        as_method(method),
        pop_size,
        int.from_bytes(os.urandom(4)) if seed is None else as_count("seed", seed, 0),
        goals,
        np.empty((0, space.n_var)) if x0 is None else space.as_designs("x0", x0),
        proposer,
        *proposer.sizes(space, pop_size),
        as_flag("history", history),
        may_repeat if repeats is None else as_flag("repeats", repeats),
        has_repair,
        x0_is_known,
        has_rule,
        lookahead,
    )


def differences(saved: Settings, given: Settings, n_obj: int | None) -> list[str]:
    """The settings in which a call departs from a saved run, for an error message."""
    there, here = _comparable(saved), _comparable(given)
    found = [
        f"{name} is {there[name]!r} there and {here[name]!r} here"
        for name in there
        if there[name] != here[name]
    ]
    old, new = saved.space, given.space
    is_plain = old.declared is None and new.declared is None
    same = {
        "bounds": np.array_equal(old.box[:2], new.box[:2]) if is_plain else old == new,
        "integrality": not is_plain or np.array_equal(old.box[2].nonzero(), new.box[2].nonzero()),
        "x0": np.array_equal(saved.x0.ravel(), given.x0.ravel()),
    }
    if n_obj is not None and saved.goals.objectives == given.goals.objectives:
        goals = saved.goals, given.goals
        signs = [np.asarray(each.signs(n_obj)).tolist() for each in goals]
        limits = [repr(np.asarray(each.minimised_limits(n_obj)).tolist()) for each in goals]
        same |= {"maximize": signs[0] == signs[1], "limits": limits[0] == limits[1]}
    return found + [f"{name} is not the same" for name, is_same in same.items() if not is_same]


def _comparable(settings: Settings) -> dict[str, object]:
    plain = ("cone", "method", "pop_size", "seed", "history", "repeats", "lookahead")
    return {name: getattr(settings, name) for name in plain} | {
        "objectives": settings.goals.objectives,
        "constraints": settings.goals.arguments()["constraints"],
        "spread": settings.goals.spread,
        "surrogate": settings.proposer.policy.selects_from_history,
        "repair": "given" if settings.has_repair else None,
        "cheap_constraints": "given" if settings.has_rule else None,
        "f0": "given" if settings.x0_is_known else None,
    }


def described(settings: Settings) -> dict[str, Any]:
    """The version and the arguments, in plain values. What was not given is left out."""
    arguments = _comparable(settings) | {
        "cone": settings.cone and repr(settings.cone),
        "method": repr(settings.method),
        "maximize": settings.goals.maximize or None,
        "limits": settings.goals.limits,
        "x0": "given" if len(settings.x0) else None,
    }
    return {"version": __version__} | {k: v for k, v in arguments.items() if v is not None}


def _require_room(pop_size: int, n_var: int) -> None:
    """Refuse what cannot fit, since a system that overcommits would kill the process instead."""
    try:
        import resource

        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            memory = min(memory, cap)
    except (ImportError, ValueError, OSError):
        return
    needed = 8 * pop_size * (_WORKING_COPIES * n_var + 20)
    if 0 < memory < needed:
        raise MemoryError(
            f"{argument('pop_size')} {pop_size:,} with {n_var:,} variables needs about "
            f"{needed / 2**30:,.0f} GiB, and this process may use {memory / 2**30:,.0f} GiB"
        )
