"""When `minimize` saves its checkpoint, and what it does if that fails."""

import time
import warnings
from contextlib import suppress

from ..._util.files import FilePath
from ..engine.engine import Engine

# Within a generation, saving takes at most about a twentieth of the time.
_WORK_PER_SAVE = 20
_LEAST_SECONDS_BETWEEN_SAVES = 0.05
# From `save` through the driver and `minimize` to the user's line.
_USERS_STACK_LEVEL = 5


class Saver:
    """Saves a run to its checkpoint. Only the first save's failure is raised, since a later one
    may work again."""

    def __init__(self, engine: Engine, path: FilePath) -> None:
        self._engine = engine
        self._path = path
        self._has_saved = False
        self._next_save = 0.0
        # Why the last save failed, if it did.
        self.failure: OSError | None = None

    @property
    def is_due(self) -> bool:
        """Whether it is time for a save in the middle of a generation."""
        return time.monotonic() >= self._next_save

    def save(self, *, is_last: bool = False) -> None:
        """Save the run. The last save leaves a single archive, which also holds the answer."""
        began = time.monotonic()
        try:
            self._engine.save(self._path, whole=is_last, with_answer=is_last)
        except OSError as error:
            if not self._has_saved:
                raise
            if self.failure is None and not is_last:
                # Warnings may have been turned into errors, which must not end the run.
                with suppress(Warning):
                    message = f"The run goes on, but a save failed: {error}"
                    warnings.warn(message, stacklevel=_USERS_STACK_LEVEL)
            self.failure = error
        else:
            self._has_saved = True
            self.failure = None
        ended = time.monotonic()
        pause = max(_WORK_PER_SAVE * (ended - began), _LEAST_SECONDS_BETWEEN_SAVES)
        self._next_save = ended + pause
