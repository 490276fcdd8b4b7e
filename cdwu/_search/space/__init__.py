"""The variables of a problem: how they are sampled, varied and measured."""

from .reading import Bounds
from .space import Space
from .variables import Choice, Integer, Ordinal, Real, Variable

__all__ = ["Bounds", "Choice", "Integer", "Ordinal", "Real", "Space", "Variable"]
