"""The variables of a problem: how they are sampled, varied and measured.

`variables` says what every kind of variable provides; `ranges`, `lists` and `plans` hold them.
`Space` lays the variables' columns side by side, and is all that the rest of the search sees.
"""

from .bounds import Bounds
from .lists import Choice, Ordinal
from .plans import Mixture, Permutation, Subset
from .ranges import Integer, Real
from .space import Space
from .variables import Variable

__all__ = [
    "Bounds",
    "Choice",
    "Integer",
    "Mixture",
    "Ordinal",
    "Permutation",
    "Real",
    "Space",
    "Subset",
    "Variable",
]
