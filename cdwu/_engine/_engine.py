"""The owner of a run. `Optimizer`, `minimize` and the pymoo algorithms all ask and tell it."""

import dataclasses
import functools

import numpy as np

from .._core import kernels
from .._measures._cone import check_objective_count
from .._methods import MethodState
from .._util._checks import objective_signs
from .._util._files import FilePath
from .._util._types import Floats, Indices, OnError, Rows
from . import _checkpoint
from ._checkpoint import Saved
from ._opening import Opening
from ._pending import Pending
from ._report import report
from ._result import Result
from ._settings import Settings, differences
from ._snapshot import Snapshot, advance, make_phase, propose, seen_by_method


@functools.lru_cache(maxsize=4)
def _no_violation(n: int) -> Floats:
    zeros = np.zeros(n)
    zeros.flags.writeable = False
    return zeros


class Engine:
    """It trusts its callers to have checked shapes. A call that raises changes nothing."""

    def __init__(self, run: Saved, threads: int) -> None:
        if run.on_error not in ("raise", "skip"):
            raise ValueError(f'on_error must be "raise" or "skip", got {run.on_error!r}')
        self.settings, self.threads = run.settings, threads
        self.max_evals, self.on_error = run.max_evals, run.on_error
        self._snapshot, self._pending = run.snapshot, run.pending
        self._n_constraints = run.n_constraints

    @classmethod
    def start(
        cls, settings: Settings, max_evals: int | None, on_error: OnError, threads: int
    ) -> "Engine":
        """`max_evals` sizes the opening now; the attribute caps `ask`, and may be changed."""
        snapshot = Snapshot(Opening.for_budget(max_evals, settings.n_children))
        return cls(Saved(settings, snapshot, None, None, max_evals, on_error), threads)

    def resumed(self, path: FilePath, n_constraints: int, *, any_seed: bool) -> "Engine":
        """The run in a checkpoint, if it has these settings, with this budget and policy."""
        saved, given = _checkpoint.read(path, self.threads), self.settings
        if any_seed:
            given = dataclasses.replace(given, seed=saved.settings.seed)
        changed = differences(saved.settings, given)
        if saved.n_constraints not in (None, n_constraints):
            changed.append(f"n_constraints is {saved.n_constraints} there and {n_constraints} here")
        if changed:
            raise ValueError(
                f"the checkpoint {path} is from a run with different settings: "
                f"{'; '.join(changed)}. It was left as it is; restore the settings or use "
                "another path."
            )
        return Engine(
            saved._replace(max_evals=self.max_evals, on_error=self.on_error), self.threads
        )

    def save(self, path: FilePath) -> None:
        progress = self._snapshot, self._pending, self._n_constraints
        _checkpoint.write(path, Saved(self.settings, *progress, self.max_evals, self.on_error))

    @property
    def n_evals(self) -> int:
        pending = self._pending
        if pending is None or pending.violation is None:
            return self._snapshot.n_evals
        return self._snapshot.n_evals + len(pending.X) - len(pending.waiting())

    @property
    def n_obj(self) -> int | None:
        phase = self._snapshot.phase
        return None if phase is None else phase.n_obj

    @property
    def is_waiting(self) -> bool:
        return self._pending is not None

    @property
    def state(self) -> MethodState | None:
        return self._snapshot.state

    def proposal(self, attempt: int) -> Floats:
        """Designs for the next generation, changing nothing. Each attempt has its own stream."""
        return propose(self.settings, self._snapshot, attempt)

    def offer(self, X: Floats) -> None:
        """Make these the designs that wait, in place of any others. They are not checked."""
        self._pending = Pending(X)

    def ask(self) -> tuple[Floats, Indices | None]:
        """The designs that wait for results, not to be written to, and their rows in the
        generation; None stands for all of its rows."""
        pending, budget = self._pending, self.max_evals
        if pending is None:
            pending = self._pending = Pending(propose(self.settings, self._snapshot))
        if pending.violation is None and (
            budget is None or self._snapshot.n_evals + len(pending.X) <= budget
        ):
            return pending.X, None
        rows = pending.waiting()[: None if budget is None else max(0, budget - self.n_evals)]
        return pending.X[rows], rows

    def tell(self, rows: Indices | None, F: Floats | None, G: Floats | None = None) -> None:
        """Take the results of some rows from `ask`. With no `F`, they all failed."""
        snapshot, pending, n_constraints = self._snapshot, self._pending, self._n_constraints
        if pending is None:
            raise ValueError("no designs are waiting for results")
        X = pending.X if rows is None else pending.X[rows]
        if F is None:
            F, violation = np.zeros((len(X), self.n_obj or 1)), np.full(len(X), np.inf)
            n_failed = len(X)
        else:
            if snapshot.phase is None or snapshot.phase.n_obj != F.shape[1]:
                snapshot = self._with_first_phase(F.shape[1])
            given = 0 if G is None else G.shape[1]
            if n_constraints not in (None, given):
                raise ValueError(f"G must have {n_constraints} columns, as before; got {given}")
            n_constraints = given
            F, violation, n_failed = self._measure(X, F, G if given else None)
        batch = seen_by_method(snapshot, X, F, violation)
        if rows is None:
            snapshot, pending = advance(self.settings, snapshot, batch, n_failed), None
        elif len((pending := pending.with_results(rows, batch.F, violation)).waiting()) == 0:
            snapshot, pending = self._as_if_ended(snapshot, pending), None
        self._snapshot, self._pending, self._n_constraints = snapshot, pending, n_constraints

    def tell_finite(self, F: Floats) -> None:
        """`tell` for a whole generation of finite objectives, with no constraints. The checks that
        this skips would take a tenth of a small generation's time."""
        snapshot, pending, phase = self._snapshot, self._pending, self._snapshot.phase
        if pending is None or phase is None or phase.n_obj != F.shape[1] or self._n_constraints:
            self.tell(None, F)
            return
        batch = seen_by_method(snapshot, pending.X, F, _no_violation(len(F)))
        self._snapshot, self._pending = advance(self.settings, snapshot, batch, 0), None

    def _with_first_phase(self, n_obj: int) -> Snapshot:
        settings = self.settings
        if self.n_obj is not None:
            raise ValueError(f"F must have {self.n_obj} columns, as before; got {n_obj}")
        check_objective_count(settings.cone, n_obj)
        signs = objective_signs(settings.maximize, n_obj)
        cone = settings.method._working_cone(settings.cone, n_obj)
        return self._snapshot._replace(phase=make_phase(settings, n_obj, signs, cone, self.threads))

    def _measure(self, X: Floats, F: Floats, G: Floats | None) -> tuple[Floats, Floats, int]:
        """The objectives, each row's total violation, and how many rows failed."""
        violation = np.zeros(len(F))
        if G is not None:
            with np.errstate(over="ignore"):
                violation = np.minimum(np.maximum(G, 0).sum(axis=1), np.finfo(float).max)
        if kernels.first_non_finite(F) < 0 and (G is None or kernels.first_non_finite(G) < 0):
            return F, violation, 0
        values = F if G is None else np.hstack([F, G])
        failed = np.asarray(~np.isfinite(values).all(axis=1))
        if self.on_error == "raise":
            row = failed.argmax()
            raise ValueError(
                f"{'G' if np.isfinite(F[row]).all() else 'F'} has NaN or an infinity in row {row}, "
                f"for the design {X[row].tolist()}; expected finite numbers. With "
                'on_error="skip", such a row counts as a failed evaluation.'
            )
        violation[failed] = np.inf
        return np.where(failed[:, None], 0, F), violation, int(failed.sum())

    def _as_if_ended(self, snapshot: Snapshot, pending: Pending | None) -> Snapshot:
        """The run as it would be if the pending generation ended here."""
        batch = None if pending is None else pending.finished()
        if batch is None or len(batch.X) == 0:
            return snapshot
        return advance(self.settings, snapshot, batch, int(np.isinf(batch.violation).sum()))

    def cut_opening_short(self) -> None:
        """Let the next generation with a feasible design end any opening."""
        self._snapshot = self._snapshot._replace(opening=self._snapshot.opening._replace(most=1))

    def held(self) -> list[Rows]:
        """Every design of a whole generation that may yet appear in a result."""
        snapshot = self._snapshot
        if snapshot.state is None or snapshot.phase is None:
            return []
        return [snapshot.phase.method._held(snapshot.state), *snapshot.opening_rows]

    def result(self, stopped_by: str | None = None) -> Result:
        """The answer so far. Asking for it does not affect the run."""
        if stopped_by is None and self.max_evals is not None and self.n_evals >= self.max_evals:
            stopped_by = "max_evals"
        return report(self.settings, self._as_if_ended(self._snapshot, self._pending), stopped_by)
