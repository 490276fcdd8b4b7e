"""Pickle an object as a name and plain state, so that no rename or move can break a stored file."""

from typing import Any, ClassVar, Self, TypeAlias

Plain: TypeAlias = dict[str, Any]

_CLASSES: dict[str, type["Stored"]] = {}


class Stored:
    """A subclass gives the name that files know it by, which must never change. By default its
    plain state is its attributes."""

    _stored_as: ClassVar[str | None] = None

    def __init_subclass__(cls, stored_as: str | None = None) -> None:
        cls._stored_as = stored_as
        if stored_as is not None:
            _CLASSES[stored_as] = cls

    def _plain(self) -> Plain:
        return dict(vars(self))

    @classmethod
    def _from_plain(cls, state: Plain) -> Self:
        return cls(**state)

    def __reduce_ex__(self, protocol: Any) -> Any:
        # A user's subclass has no such name, and is pickled as any object is.
        if self._stored_as is None:
            return super().__reduce_ex__(protocol)
        return _restore, (self._stored_as, self._plain())


def _restore(name: str, state: Plain) -> Any:
    return _CLASSES[name]._from_plain(state)


# The one name of ours that a pickle holds.
_restore.__module__ = "cdwu"


def as_plain(stored: Stored) -> Plain:
    return {"name": stored._stored_as or type(stored), "state": stored._plain()}


def from_plain(plain: Plain) -> Any:
    name = plain["name"]
    return (_CLASSES[name] if isinstance(name, str) else name)._from_plain(plain["state"])
