"""The variables of a problem: how they are sampled, varied and measured."""

from ._space import Space, Variation

__all__ = ["Space", "Variation"]
