"""The class that Optuna calls."""

import math
import threading
import weakref
from collections.abc import Callable, Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from ..._search import Cone, Limits, Method, as_cone, check_options
from .search import CONSTRAINTS, StudySearch
from .space import variable_of


class Sampler(BaseSampler):
    """Proposes trials that lie in the cone and differ from each other, in any Optuna study.

    It takes the parameters from the trials so far, so a parameter is random in the first trial that
    has it. The study is its only record: a study that is loaded again, or shared among processes,
    needs nothing else. A trial that has failed or was pruned marks a place to avoid.

    Parameters
    ----------
    cone : Cone, optional
        The trade-offs of interest, with the objectives in the study's order and signs.
    method : Method or str, optional
        As in `cdwu.minimize`.
    limits : sequence or dict, optional
        Each objective's worst acceptable value or None, in order or by the study's metric names.
    surrogate : bool, default True
        Whether a fit proposes the trials. False suits thousands of cheap ones.
    seed : int, optional
        With one job, one seed gives one study.
    constraints_func : callable, optional
        Maps a complete trial to values that are met at 0 or below. Those that a trial sets by
        itself count too.

    Raises
    ------
    ValueError
        For a bad argument; or from a trial, if the cone or the limits do not fit the study.

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study(directions=["minimize"] * 2, sampler=Sampler(seed=1))
    >>> study.optimize(lambda trial: (x := trial.suggest_float("x", 0, 1), 1 - x), n_trials=5)
    >>> len(study.best_trials)
    5
    """

    def __init__(
        self,
        *,
        cone: Cone | None = None,
        method: Method | str | None = None,
        limits: Limits | None = None,
        surrogate: bool = True,
        seed: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise ValueError(f"constraints_func must be a function, got {constraints_func!r}")
        # The cone and the limits can be checked in full only against a study.
        seed = check_options([(0, 1)], method=method, surrogate=surrogate, seed=seed).seed
        self._settings = {
            "cone": as_cone(cone),
            "method": method,
            "limits": limits,
            "surrogate": surrogate,
            "seed": seed,
        }
        self._constraints_func = constraints_func
        self._random = RandomSampler(seed % 2**32)
        self._forget()

    def _forget(self) -> None:
        """Drop all that the study can show again."""
        self._lock = threading.Lock()
        self._searches: weakref.WeakKeyDictionary[Any, dict[int, StudySearch]]
        self._searches = weakref.WeakKeyDictionary()

    def __getstate__(self) -> dict[str, Any]:
        return {name: v for name, v in vars(self).items() if name not in ("_lock", "_searches")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def reseed_rng(self) -> None:
        """Draw other random values from now on. Each job has its own proposals anyway."""
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Return every parameter that a trial has had, with its latest distribution."""
        latest: dict[str, BaseDistribution] = {}
        for each in study.get_trials(deepcopy=False):
            latest.update(each.distributions)
        return {name: each for name, each in sorted(latest.items()) if _is_searchable(each)}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Return the next design's value of each of these parameters."""
        if not search_space:
            return {}
        with self._lock:
            searches = self._searches.setdefault(study._storage, {})
            if study._study_id not in searches:
                searches[study._study_id] = StudySearch(self._settings)
            return searches[study._study_id].propose(study, trial, search_space)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Return a random value of a parameter that is new, or whose range has changed."""
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store a complete trial's constraints where Optuna looks for them."""
        if self._constraints_func is None or state != TrialState.COMPLETE:
            return
        constraints = tuple(map(float, self._constraints_func(trial)))
        if any(map(math.isnan, constraints)):
            raise ValueError(f"constraints_func returned {constraints}; expected no NaN")
        # A sampler has no public way to store anything with a trial.
        study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS, constraints)


def _is_searchable(distribution: BaseDistribution) -> bool:
    """Return whether a parameter has several values, and within the limits of a variable."""
    try:
        variable_of(distribution)
    except ValueError:
        return False
    return not distribution.single()
