"""The run behind a sampler. The study is its only record, so it can be made again at any time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ..._core import kernels
from ..._search import UNASKED, Engine, Outputs, check_options, replayed
from ..._util.types import Floats
from .space import Presence, StudySpace

# Among a trial's system attributes, as Optuna's own samplers and its dashboard have it.
CONSTRAINTS = "constraints"
# A substream that no generation has.
_FOR_IDLE_VALUES = (1 << 62) + 3


class _Run(NamedTuple):
    """A run, and what it was made for."""

    engine: Engine
    study_space: StudySpace
    constraint_keys: tuple[str, ...]


class StudySearch:
    """Follows one study, and proposes its trials' parameters."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self._run: _Run | None = None
        self._presence = Presence()
        # The trials that have ended, in the order in which they were seen to.
        self._ended: dict[int, FrozenTrial] = {}
        self._constraint_keys: dict[str, None] = {}
        # The designs (1, n_var) of the trials that this run has proposed, until they end.
        self._proposed: dict[int, Floats] = {}

    def propose(
        self, study: Study, trial: FrozenTrial, distributions: Mapping[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Return a value for each of these parameters."""
        trials = [each for each in study.get_trials(deepcopy=False) if each.number != trial.number]
        newly_ended = self._take_in(trials)
        study_space = StudySpace.of(distributions, self._presence)
        keys = tuple(self._constraint_keys)
        run = self._run
        if run is None or (run.study_space, run.constraint_keys) != (study_space, keys):
            run = self._run = self._new_run(study, study_space, keys, salt=trial.number)
        else:
            self._tell(run, newly_ended, len(study.directions))

        engine = run.engine
        elsewhere = self._running_elsewhere(trials, study_space)
        engine.expect(elsewhere)
        X = engine.hand_out(1)
        engine.cancel(engine.match(elsewhere).rows, for_good=False)
        stream = kernels.substream(engine.options.stream, _FOR_IDLE_VALUES + trial.number)
        if len(X):
            self._proposed[trial.number] = X
        else:
            # Every design has been tried, and Optuna wants another trial all the same.
            X = study_space.space.sample(stream, 1)
        return study_space.params_of(X[0], stream)

    def _take_in(self, trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
        """Note the trials that have ended since the last call, and return them."""
        new = [t for t in trials if t.number not in self._ended and t.state.is_finished()]
        for trial in new:
            self._ended[trial.number] = trial
            if trial.state == TrialState.COMPLETE:
                self._presence.add(trial)
                self._constraint_keys.update(dict.fromkeys(_constraints_of(trial)))
        return new

    def _new_run(
        self, study: Study, study_space: StudySpace, keys: tuple[str, ...], salt: int
    ) -> _Run:
        """Return a run that has been told all the trials that have ended."""
        options = check_options(
            study_space.space,
            objectives=study.metric_names,
            maximize=[direction == StudyDirection.MAXIMIZE for direction in study.directions],
            on_error="skip",
            **self._settings,
        )
        self._proposed = {}
        ended = list(self._ended.values())
        _, X, outputs = _results_of(ended, study_space, keys, len(study.directions))
        return _Run(replayed(options, X, outputs, salt), study_space, keys)

    def _tell(self, run: _Run, trials: Sequence[FrozenTrial], n_obj: int) -> None:
        """Tell the run of trials that have ended. One may have made other than was proposed."""
        engine = run.engine
        numbers, X, outputs = _results_of(trials, run.study_space, run.constraint_keys, n_obj)
        made = dict(zip(numbers, X, strict=True))
        for trial in trials:
            proposed = self._proposed.pop(trial.number, None)
            if proposed is not None and not np.array_equal(proposed[0], made.get(trial.number, ())):
                rows = engine.match(proposed).rows
                engine.cancel(rows[rows != UNASKED], for_good=False)
        engine.tell_matched(outputs, engine.match(X), keeps_partial=True)

    def _running_elsewhere(self, trials: Sequence[FrozenTrial], study_space: StudySpace) -> Floats:
        """Return the designs that are under way, and that this run has not proposed."""
        space = study_space.space
        designs = [np.empty((0, space.n_var))]
        for trial in trials:
            is_other = trial.state == TrialState.RUNNING and trial.number not in self._proposed
            if is_other and trial.params and (X := study_space.design_of(trial)) is not None:
                designs.append(X[space.has(X)])
        return np.concatenate(designs)


def _results_of(
    trials: Sequence[FrozenTrial], study_space: StudySpace, keys: Sequence[str], n_obj: int
) -> tuple[list[int], Floats, Outputs]:
    """Return the numbers, designs and results of those trials that have a design.

    One that failed or was pruned has NaN throughout, so that the search avoids its like.
    """
    numbers = []
    designs = [np.empty((0, study_space.space.n_var))]
    rows = []
    for trial in trials:
        X = study_space.design_of(trial) if trial.params else None
        if X is None:
            continue
        row = [np.nan] * (n_obj + len(keys))
        if trial.state == TrialState.COMPLETE:
            constraints = _constraints_of(trial)
            row = [*trial.values, *(constraints.get(key, np.nan) for key in keys)]
        numbers.append(trial.number)
        designs.append(X)
        rows.append(row)
    F, G = np.hsplit(np.array(rows, float).reshape(len(rows), n_obj + len(keys)), [n_obj])
    return numbers, np.concatenate(designs), Outputs(F.copy(), G.copy() if keys else None)


def _constraints_of(trial: FrozenTrial) -> dict[str, float]:
    """Return a trial's constraints: those of a `constraints_func`, and of `set_constraint`."""
    attributes = trial.system_attrs
    constraints = {str(i): value for i, value in enumerate(attributes.get(CONSTRAINTS) or ())}
    return constraints | {
        key: value for key, value in attributes.items() if key.startswith(f"{CONSTRAINTS}:")
    }
