"""Spell an argument in a message as the caller at hand would type it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

# Gets an argument's Python name, and a tuple that is empty or holds its value.
Speller: TypeAlias = Callable[[str, tuple[object, ...]], str]


def as_in_python(name: str, value: tuple[object, ...]) -> str:
    if not value:
        return name
    return f'{name}="{value[0]}"' if isinstance(value[0], str) else f"{name}={value[0]}"


_speller: ContextVar[Speller] = ContextVar("speller", default=as_in_python)


def argument(name: str) -> str:
    return _speller.get()(name, ())


def setting(name: str, value: object) -> str:
    return _speller.get()(name, (value,))


@contextmanager
def speaking_as(speller: Speller) -> Iterator[None]:
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)
