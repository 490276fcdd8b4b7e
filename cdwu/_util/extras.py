"""Say how to install an optional library when it is missing."""

from collections.abc import Iterator
from contextlib import contextmanager


class MissingExtraError(ImportError):
    """An optional library is not installed, or does not load."""


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Turn a failed import into an error that names the library and the command to install it."""
    try:
        yield
    except ModuleNotFoundError as error:
        module = error.name or extra
        library = module.split(".")[0]
        raise MissingExtraError(
            f'this needs {library}, from the extra cdwu[{extra}]: run pip install ".[{extra}]" '
            "in the cdwu checkout",
            name=library,
        ) from error
    except MissingExtraError:
        raise
    except ImportError as error:
        raise MissingExtraError(f"a library of cdwu[{extra}] failed to load: {error}") from error
