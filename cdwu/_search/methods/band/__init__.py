"""Band: the most different designs within a stated tolerance of the best."""

from .method import Band

__all__ = ["Band"]
