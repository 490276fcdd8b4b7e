"""A sampler that gives an Optuna study the cone, and really different designs within it."""

from ._util.extras import needs_extra

with needs_extra("optuna"):
    from ._tools.optuna.sampler import Sampler

__all__ = ["Sampler"]

# A pickle names the module of each class, and this is the one that will stay.
Sampler.__module__ = __name__
