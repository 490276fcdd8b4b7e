"""The compiled core. Its sources are in these folders, and `kernels` is the extension."""

import importlib
from typing import TYPE_CHECKING

_FORKED_WITHOUT_EXEC = 0x40


def _may_have_inherited_openmp() -> bool:
    """Whether this process is a fork, and some other library has loaded GNU OpenMP already. If the
    parent used it, it would wait here for threads that no longer exist. Only Linux tells."""
    try:
        with open("/proc/self/stat", "rb") as status:
            flags = int(status.read().rpartition(b")")[2].split()[6])
        if not flags & _FORKED_WITHOUT_EXEC:
            return False
        with open("/proc/self/maps", "rb") as libraries:
            return b"/libgomp" in libraries.read()
    except (OSError, ValueError, IndexError):
        return False


# Asked before the extension loads OpenMP itself.
_threads_may_hang = _may_have_inherited_openmp()

if TYPE_CHECKING:
    import cdwu._kernels as kernels
else:
    try:
        kernels = importlib.import_module(".._kernels", __name__)
    except ModuleNotFoundError as error:
        if not (error.name or "").endswith("._kernels"):
            raise
        raise ImportError(
            f"cdwu's compiled core is missing beside {__path__[0]}. In a source checkout, build "
            "it with `pip install -e .`, or leave the checkout to use an installed copy."
        ) from None

if _threads_may_hang:
    kernels.forgo_threads()

__all__ = ["kernels"]
