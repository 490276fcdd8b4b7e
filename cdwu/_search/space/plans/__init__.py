"""Variables whose value is a plan: `Permutation`, `Subset` and `Mixture`.

A plan has a column of X for each of its items or parts, and those depend on each other. So each
kind brings its own operators (`operators.py`), which call `_core/plans/`. `items.py` reads the
lists of items that users give, and `recipe.py` checks and counts a mixture's rules.
"""

from .mixture import Mixture
from .permutation import Permutation
from .subset import Subset

__all__ = ["Mixture", "Permutation", "Subset"]
