"""Words for messages: arguments as the caller at hand would type them, and numbers."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

# Gets an argument's Python name, and a tuple that is empty or holds its value.
Speller: TypeAlias = Callable[[str, tuple[object, ...]], str]


def as_in_python(name: str, value: tuple[object, ...]) -> str:
    """Spell an argument as Python does: `name`, or `name=value`."""
    if not value:
        return name
    (given,) = value
    if isinstance(given, str):
        return f'{name}="{given}"'
    return f"{name}={given}"


_speller: ContextVar[Speller] = ContextVar("speller", default=as_in_python)


def argument(name: str) -> str:
    """Return an argument's name, such as `max_evals` or the command's `--max-evals`."""
    spell = _speller.get()
    return spell(name, ())


def setting(name: str, value: object) -> str:
    """Return an argument with its value, such as `on_error="skip"` or `--on-error skip`."""
    spell = _speller.get()
    return spell(name, (value,))


@contextmanager
def speaking_as(speller: Speller) -> Iterator[None]:
    """Spell arguments with `speller` within this context."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


def counted(n: int, noun: str) -> str:
    """Return a number with its regular noun, such as "1 repeat" or "1,200 repeats"."""
    return f"1 {noun}" if n == 1 else f"{n:,} {noun}s"


def at_least_percent(share: float) -> str:
    """Return a share as a percentage that is never rounded up, so that 100% means all."""
    return f"{math.floor(1000 * share + 1e-9) / 10:g}%"
