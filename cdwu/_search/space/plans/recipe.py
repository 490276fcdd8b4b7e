"""A mixture's rules as the core reads them: whether any mixture keeps them, and how many do."""

import itertools
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...._util.delimited import cell_text
from ...._util.types import Floats
from ...._util.wording import counted
from ..cells import first_few
from ..ranges import LARGEST_EXACT, as_typed

# A sum may miss the total by this share of it, as in `_core/plans/mixtures.pxi`.
TOTAL_ROUNDING = 1e-9
# Finer steps would be lost in that.
_MOST_STEPS = 10**8
# Mixtures are counted exactly if that takes at most so many additions.
_MOST_ADDITIONS = 10**6


class Recipe(NamedTuple):
    """The rules, in numbers of steps if there is a step."""

    # (n_parts,) The least and the most of each part. No part can have more than the others leave.
    low: Floats
    high: Floats
    total: float
    at_most: int
    is_stepped: bool
    # An amount of k steps is k * stride / denominator.
    stride: float = 1
    denominator: float = 1

    def amount_of(self, steps: float) -> float:
        return steps * self.stride / self.denominator


def recipe_of(
    bounds: Mapping[str, tuple[float, float]], total: float, step: float | None, at_most: int | None
) -> Recipe:
    """Return the rules. Raises ValueError, with the reason, if no mixture keeps them."""
    # Fractions as they were typed, so that 0.1, 0.2 and 0.7 make 1.
    whole = as_typed(total)
    low = [as_typed(ends[0]) for ends in bounds.values()]
    high = [as_typed(ends[1]) for ends in bounds.values()]
    unit = Fraction(1)
    if step is not None:
        unit = whole / _steps_in(whole, as_typed(step))
        low = [math.ceil(_snapped(end / unit)) * unit for end in low]
        high = [math.floor(_snapped(end / unit)) * unit for end in high]
        for (name, ends), least, most in zip(bounds.items(), low, high, strict=True):
            if least > most:
                raise _impossible(f"no multiple of the step {step:g} is within {name!r}'s {ends}")

    n_most = min(at_most or len(low), len(low))
    _require_a_mixture(list(bounds), low, high, whole, n_most, is_stepped=step is not None)
    left = max(whole - sum(low), Fraction(0))
    high = [min(most, least + left) for least, most in zip(low, high, strict=True)]
    recipe = Recipe(
        low=np.array([float(end / unit) for end in low]),
        high=np.array([float(end / unit) for end in high]),
        total=float(whole / unit),
        at_most=n_most,
        is_stepped=step is not None,
        stride=float(unit),
    )
    if max(whole, Fraction(1)) * unit.denominator > LARGEST_EXACT:
        return recipe
    # One division of whole numbers gives the float that is nearest to the decimal.
    return recipe._replace(stride=float(unit.numerator), denominator=float(unit.denominator))


def _snapped(n_steps: Fraction) -> Fraction:
    """Return a whole number for one that arithmetic such as 3 * 0.1 has just missed."""
    nearest = round(n_steps)
    return Fraction(nearest) if math.isclose(n_steps, nearest, rel_tol=1e-12) else n_steps


def _steps_in(total: Fraction, step: Fraction) -> Fraction:
    n_steps = _snapped(total / step)
    if n_steps.denominator != 1:
        raise _impossible(f"its total {_text(total)} is no multiple of its step {_text(step)}")
    if n_steps > _MOST_STEPS:
        raise ValueError(f"Mixture's total has more than {_MOST_STEPS:,} steps; leave the step out")
    return n_steps


def _require_a_mixture(
    names: list[str],
    low: list[Fraction],
    high: list[Fraction],
    total: Fraction,
    at_most: int,
    *,
    is_stepped: bool,
) -> None:
    """Raise ValueError unless some of the parts can make the total."""
    slack = 0 if is_stepped else total / 10**12
    on_steps = ", in whole steps," if is_stepped else ""
    if sum(low) > total + slack:
        raise _impossible(
            f"its lower bounds{on_steps} add up to {_text(sum(low))}, which is more than its total "
            f"of {_text(total)}"
        )
    if sum(high) < total - slack:
        raise _impossible(
            f"its upper bounds{on_steps} add up to {_text(sum(high))}, which is less than its "
            f"total of {_text(total)}"
        )
    needed = [part for part, least in enumerate(low) if least > 0]
    if len(needed) > at_most:
        raise _impossible(
            f"at_most is {at_most}, but {len(needed)} parts have a lower bound above 0, and so are "
            f"always used: {first_few([names[part] for part in needed])}"
        )
    others = sorted((most for least, most in zip(low, high, strict=True) if least == 0))[::-1]
    room = sum(high[part] for part in needed) + sum(others[: at_most - len(needed)])
    if room < total - slack:
        raise _impossible(
            f"{counted(at_most, 'part')} can hold at most {_text(room)}, which is less than its "
            f"total of {_text(total)}"
        )


def _impossible(reason: str) -> ValueError:
    return ValueError(f"Mixture is impossible: {reason}")


def _text(number: Fraction | int) -> str:
    return cell_text(float(number))


def count_mixtures(recipe: Recipe) -> int | float:
    """Return how many mixtures keep the rules; or if that is too much work, some larger number."""
    n_needed = int(np.count_nonzero(recipe.low))
    n_free = recipe.at_most - n_needed
    if not recipe.is_stepped:
        return _count_without_steps(recipe)
    left = int(recipe.total - recipe.low.sum())
    if len(recipe.low) * (n_free + 1) * (left + 1) > _MOST_ADDITIONS:
        return math.comb(left + len(recipe.low) - 1, left)

    # ways[k][s]: in how many ways the parts so far take s more steps, using k optional ones.
    ways = np.zeros((n_free + 1, left + 1), object)
    ways[0, 0] = 1
    for least, most in zip(recipe.low.tolist(), recipe.high.tolist(), strict=True):
        # The sums over 1 to `room` fewer steps.
        room = int(most - least)
        sums = np.hstack([np.zeros((n_free + 1, room + 1), object), ways.cumsum(axis=1)])
        with_more = sums[:, room : room + left + 1] - sums[:, : left + 1]
        if least > 0:
            ways += with_more
        else:
            ways[1:] += with_more[:-1]
    return int(ways[:, left].sum())


def _count_without_steps(recipe: Recipe) -> int | float:
    """Return infinity, unless the rules leave no amount free to vary."""
    corners = _only_corners(recipe)
    return math.inf if corners is None else len(corners)


def _only_corners(recipe: Recipe) -> Floats | None:
    """Return all the mixtures without a step, if bounds or a single part decide each; else None."""
    slack = TOTAL_ROUNDING * recipe.total
    if recipe.low.sum() >= recipe.total - slack:
        return recipe.low[None]
    if recipe.high.sum() <= recipe.total + slack:
        return recipe.high[None]
    if recipe.at_most == 1:
        can_fill = np.flatnonzero(recipe.high >= recipe.total - slack)
        return np.eye(len(recipe.high))[can_fill] * recipe.high
    return None


def list_mixtures(recipe: Recipe) -> Floats:
    """Return every mixture, as X holds it. There must be few."""
    if not recipe.is_stepped:
        corners = _only_corners(recipe)
        assert corners is not None
        return corners
    low = recipe.low.astype(int).tolist()
    high = recipe.high.astype(int).tolist()
    # Each partial mixture, with the steps that it lacks and the parts that it may still use.
    n_optional = recipe.at_most - int(np.count_nonzero(low))
    partial: list[tuple[tuple[int, ...], int, int]] = [((), int(recipe.total), n_optional)]
    for part, (least, most) in enumerate(zip(low, high, strict=True)):
        later = list(zip(low[part + 1 :], high[part + 1 :], strict=True))
        least_later = sum(low[part + 1 :])
        roomiest = sorted((end for start, end in later if start == 0), reverse=True)
        needed_room = sum(end for start, end in later if start > 0)
        rooms = list(itertools.accumulate(roomiest, initial=needed_room))
        longer = []
        for steps, lacking, n_free in partial:
            fewest = max(least, lacking - rooms[min(n_free, len(roomiest))])
            for amount in range(fewest, min(most, lacking - least_later) + 1):
                n_left = n_free - (least == 0 and amount > 0)
                if n_left < 0:
                    break
                if lacking - amount <= rooms[min(n_left, len(roomiest))]:
                    longer.append(((*steps, amount), lacking - amount, n_left))
        partial = longer
    in_steps = np.array([steps for steps, _, _ in partial], float)
    return np.asarray(in_steps * recipe.stride / recipe.denominator)
