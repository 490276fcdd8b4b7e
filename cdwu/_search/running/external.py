"""What `minimize` and `verify` must know of a model that works in folders, as `Program` does."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from ..._util.types import Floats
from ..engine.description import fixed_arguments
from ..engine.options import Options
from ..engine.result import Result
from ..engine.run import Run
from ..record.evaluations import OUTPUT
from ..record.outputs import FOLDER
from ..space import Space


class Assignment(NamedTuple):
    """What a run wants of such a model."""

    # The space of all that the model is given.
    space: Space
    # The names of the outputs that must be numbers. There are no objectives if they are unnamed.
    objectives: tuple[str, ...]
    constraints: tuple[str, ...]
    # The model keeps this itself, so that it can end the processes that it has started.
    timeout: float | None
    # The same for a resumed run, and different for any other.
    run_key: str

    @classmethod
    def of(cls, options: Options, timeout: float | None, purpose: str) -> "Assignment":
        """Return the assignment for a search, or another `purpose`, with these options."""
        goals = options.goals
        settings = (purpose, options.space, goals.maximize, goals.limits, fixed_arguments(options))
        digest = hashlib.blake2b(repr(settings).encode() + options.x0.tobytes(), digest_size=8)
        return cls(
            space=options.model_space,
            objectives=tuple(goals.objectives or ()),
            constraints=tuple(goals.constraints or ()),
            timeout=timeout,
            run_key=digest.hexdigest(),
        )


class Work(NamedTuple):
    """A model that is ready for one run."""

    # Evaluates one design, as `X` holds it.
    function: Callable[[Floats], Any]
    # Removes the folders of the run's evaluations that have worked and whose ids are below the
    # first argument, but for those that the second has.
    tidy: Callable[[int, Collection[str]], None]


class ExternalModel(ABC):
    """A model that takes one design a call, and gives each evaluation a folder."""

    @abstractmethod
    def _ready_for(self, assignment: Assignment) -> Work:
        """Return what does the run's evaluations. Raises ValueError if it could not."""


def tidy_after(work: Work, run: Run, result: Result) -> None:
    """Remove the folders of all a run's evaluations but those of its answer's designs."""
    n_pending = 0 if run.pending is None else run.pending.n_designs
    work.tidy(run.next_id + n_pending, set((result._outputs or {}).get(FOLDER, ())))


def tidy_during(work: Work, run: Run) -> None:
    """Remove the folders of the evaluations that can no longer enter a run's answer."""
    if run.options.proposer.policy.selects_from_history:
        return
    tables = run.held()
    if run.evidence is not None:
        tables.append(run.evidence.readings.designs)
        if run.evidence.finals is not None:
            tables.append(run.evidence.finals.designs)
    wanted = {folder for table in tables for folder in table.extra.get(OUTPUT + FOLDER, ())}
    work.tidy(run.next_id, wanted)
