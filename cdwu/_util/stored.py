"""Pickle an object as a name and plain state, so that no rename or move can break a stored file.

Plain state is a dictionary of built-in values, arrays and other stored objects.
"""

from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeAlias

Plain: TypeAlias = dict[str, Any]

_CLASSES: dict[str, type["Stored"]] = {}
_UPGRADES: dict[str, Callable[[Plain], Plain]] = {}


class Stored:
    """The base of the classes that files hold.

    A subclass gives the name that files know it by, which must never change, as in
    `class Cone(Stored, stored_as="Cone")`. By default its plain state is its attributes, and its
    constructor takes them as keywords. A user's subclass has no such name, and is pickled as any
    object is.
    """

    _stored_as: ClassVar[str | None] = None

    def __init_subclass__(cls, stored_as: str | None = None) -> None:
        cls._stored_as = stored_as
        if stored_as is not None:
            _CLASSES[stored_as] = cls

    def _plain(self) -> Plain:
        """Return the plain state."""
        return dict(vars(self))

    @classmethod
    def _from_plain(cls, state: Plain) -> Self:
        """Return the object that has this plain state."""
        return cls(**state)

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self._stored_as is None:
            return super().__reduce_ex__(protocol)
        return _restore, (self._stored_as, self._plain())

    def __setstate__(self, state: Any) -> None:
        """Fill in an object whose pickle holds its class and attributes, and no plain state."""
        if self._stored_as is not None:
            restored = _restore(self._stored_as, upgraded_state(self._stored_as, state))
            vars(self).update(vars(restored))
            return
        # A user's subclass, as pickle itself would fill it in. With `__slots__`, it has two parts.
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        vars(self).update(attributes or {})
        for name, value in slots.items():
            setattr(self, name, value)


def _restore(name: str, state: Plain) -> Any:
    """Return the object that has this stored name and plain state."""
    return _CLASSES[name]._from_plain(state)


# The one name of ours that a pickle holds.
_restore.__module__ = "cdwu"


def class_stored_as(name: str) -> type[Stored]:
    """Return the class that files know by this name."""
    return _CLASSES[name]


def as_plain(stored: Stored) -> Plain:
    """Return the object's `name` and `state`. For a user's subclass, the name is the class."""
    return {"name": stored._stored_as or type(stored), "state": stored._plain()}


def from_plain(plain: Plain) -> Any:
    """Return the object that `as_plain` describes."""
    name = plain["name"]
    kind = _CLASSES[name] if isinstance(name, str) else name
    return kind._from_plain(plain["state"])


def register_upgrade(name: str, upgrade: Callable[[Plain], Plain]) -> None:
    """Let `upgrade` turn the attributes in a pickle of what has this name into its plain state."""
    _UPGRADES[name] = upgrade


def upgraded_state(name: str, attributes: Plain) -> Plain:
    """Return the plain state for a pickle's attributes, by any upgrade registered for the name."""
    upgrade = _UPGRADES.get(name)
    return attributes if upgrade is None else upgrade(attributes)
