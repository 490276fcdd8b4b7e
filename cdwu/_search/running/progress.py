"""A one-line progress bar on standard error."""

import sys
import time
from collections.abc import Callable

_WIDTH = 30
_SECONDS_BETWEEN_DRAWS = 0.1


class ProgressBar:
    """Shows the count, the time left and a few words of `status`. It is drawn on `show`.

    It is not tqdm's, whose bars share a lock: a child that is forked while another thread draws
    hangs at its first bar, and one that is killed while it draws hangs its parent.
    """

    def __init__(
        self, total: int, unit: str, done: int = 0, status: Callable[[], str] = str
    ) -> None:
        self._total = total
        self._unit = unit
        self._done = done
        self._done_at_start = done
        self._status = status
        self._began = time.monotonic()
        self._next_draw = self._began
        self._line = ""

    def show(self, done: int) -> None:
        """Note how many are done, and draw if that is all of them or the last draw is old."""
        self._done = done
        if time.monotonic() >= self._next_draw or done >= self._total:
            self._draw(is_last=False)

    def close(self) -> None:
        """End the line with the final count, if the bar was ever drawn."""
        if not self._line:
            return
        if self._done < self._total:
            self._draw(is_last=True)
        print(file=sys.stderr, flush=True)

    def _draw(self, *, is_last: bool) -> None:
        """Write the line over the one before."""
        now = time.monotonic()
        self._next_draw = now + _SECONDS_BETWEEN_DRAWS
        n_filled = min(_WIDTH, _WIDTH * self._done // self._total)
        bar = ("#" * n_filled).ljust(_WIDTH, ".")
        line = f"[{bar}] {self._done:,}/{self._total:,} {self._unit}"
        if self._done_at_start < self._done < self._total and not is_last:
            line += f", {self._time_left(now)} left"
        if status := self._status():
            line += f", {status}"
        print("\r" + line.ljust(len(self._line)), end="", file=sys.stderr, flush=True)
        self._line = line

    def _time_left(self, now: float) -> str:
        """Return the time that the rest would take at this bar's pace so far, as H:MM:SS."""
        n_left = self._total - self._done
        n_timed = self._done - self._done_at_start
        minutes, seconds = divmod(round((now - self._began) * n_left / n_timed), 60)
        hours, minutes = divmod(minutes, 60)
        return f"{hours}:{minutes:02}:{seconds:02}"
