"""The compiled core. Its sources are in these folders, and `kernels` is the extension."""

import importlib
from typing import TYPE_CHECKING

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

__all__ = ["kernels"]
