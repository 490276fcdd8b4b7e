"""What `minimize` makes of a model that fails: the error to raise, or when to give up."""

import math

from ..._util.names import suggestion
from ..._util.types import Floats
from ..._util.wording import argument, setting
from ..engine.intake import shown
from ..engine.options import Options
from ..engine.run import Run
from .evaluation import EvaluationError

# A model has broken down once it fails for this many times as long as it usually does between two
# successes. By chance, that comes once in half a billion.
_USUAL_STREAKS = 20
_LEAST_FAILED_GENERATIONS = 2
_LONGEST_QUOTE = 300


class FailureWatch:
    """Follows the failures that a run counts and goes on from."""

    def __init__(self, run: Run) -> None:
        self._first_error: Exception | None = None
        self._last_failure = ""
        # The run's counts after its last generation.
        self._n_evals = run.n_evals
        self._n_failed = run.n_failed
        # The evaluations of the latest generations in which all failed.
        self._streak = 0

    def note_error(self, error: Exception) -> None:
        """Note an exception that the model raised."""
        if self._first_error is None:
            self._first_error = error
        self._last_failure = repr(error)

    def note_result(self, values: Floats) -> None:
        """Note one design's results, which are not all finite."""
        self._last_failure = f"the result {values.tolist()}"

    def has_broken_down(self, run: Run) -> bool:
        """Return whether whole generations have failed for far longer than the earlier explain.

        Call it after each generation.
        """
        n_new = run.n_evals - self._n_evals
        n_newly_failed = run.n_failed - self._n_failed
        self._n_evals = run.n_evals
        self._n_failed = run.n_failed
        if n_newly_failed < n_new:
            self._streak = 0
            return False
        self._streak += n_new
        options = run.options
        n_worked = run.n_evals - run.n_failed
        # What is left of a small space, after the search has had the best, may all fail.
        is_small = options.space.n_designs <= (options.max_evals or math.inf)
        if n_worked == 0 or (is_small and not options.repeats):
            return False
        by_chance = _USUAL_STREAKS * (run.n_evals - self._streak) / n_worked
        return self._streak >= max(by_chance, _LEAST_FAILED_GENERATIONS * options.n_children)

    def remarks(self, *, has_broken_down: bool) -> list[str]:
        """Return a sentence that quotes a failure, if there is one to quote."""
        if has_broken_down:
            return [
                f"The last {self._streak:,} evaluations all failed, so the function seems to "
                f"have broken down. The last error was {_quoted(self._last_failure)}."
            ]
        if self._first_error is not None:
            return [f"One failure was {_quoted(repr(self._first_error))}."]
        return []


def _quoted(error: str) -> str:
    """Return an error without its middle, if it is long. A program's ends with its last words."""
    half = _LONGEST_QUOTE // 2
    return error if len(error) <= _LONGEST_QUOTE else f"{error[:half]} ... {error[-half:]}"


def error_for_exception(
    error: Exception, X: Floats, options: Options, *, may_want_one_design: bool
) -> EvaluationError:
    """Return the error that ends a run whose model raised on the designs `X`.

    `may_want_one_design` tells that the model has never yet worked on a batch.
    """
    space = options.model_space
    one_by_one = setting("vectorized", False)
    if len(X) > 1:
        return EvaluationError(
            f"fun raised {error!r} on {len(X)} designs at once, but on none of them alone. For a "
            f"function of a single design, pass {one_by_one}."
        )
    advice = _advice_to_skip(options)
    if isinstance(error, KeyError) and space.names and len(error.args) == 1:
        hint = suggestion(error.args[0], space.names) or "."
        advice = f"The variables are {', '.join(space.names)}{hint}"
    elif may_want_one_design:
        advice = f"If fun takes a single design, pass {one_by_one}. {advice}"
    message = f"fun raised {error!r} on the design {shown(space, X[0])}. {advice}"
    return EvaluationError(message, X[0])


def error_for_result(values: Floats, design: Floats, options: Options) -> EvaluationError:
    """Return the error that ends a run whose model gave values that are not all finite."""
    message = (
        f"fun returned {values.tolist()} for the design {shown(options.model_space, design)}; "
        f"expected finite numbers, with no NaN. {_advice_to_skip(options)}"
    )
    return EvaluationError(message, design)


def _advice_to_skip(options: Options) -> str:
    advice = f"Pass {setting('on_error', 'skip')} to count failures and go on."
    if options.uncertainty is None:
        return advice
    return (
        f"With {argument('uncertainty')}, the model also gets values off the catalogue and beyond "
        f"the bounds. {advice}"
    )
