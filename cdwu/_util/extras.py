"""Optional libraries."""

from collections.abc import Iterator
from contextlib import contextmanager


class MissingExtraError(ImportError):
    """An optional library is not installed, or does not load."""


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Around imports: name the missing library and the command that installs it."""
    try:
        yield
    except ModuleNotFoundError as error:
        library = (error.name or extra).partition(".")[0]
        raise MissingExtraError(
            f'this needs {library}, from the extra cdwu[{extra}]: run pip install ".[{extra}]" '
            "in the cdwu checkout",
            name=library,
        ) from error
    except MissingExtraError:
        raise
    except ImportError as error:
        raise MissingExtraError(f"a library of cdwu[{extra}] failed to load: {error}") from error
