"""The variables of a problem: how they are sampled, varied and measured."""

from ._bounds import Bounds
from ._space import Space, Variation
from ._variables import Choice, Integer, Ordinal, Real, Variable

__all__ = ["Bounds", "Choice", "Integer", "Ordinal", "Real", "Space", "Variable", "Variation"]
