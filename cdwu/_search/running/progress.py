"""A one-line progress bar on standard error."""

import sys
import time
from collections.abc import Callable

_WIDTH = 30
_SECONDS_BETWEEN_DRAWS = 0.1


class ProgressBar:
    def __init__(
        self, total: int, unit: str, done: int = 0, status: Callable[[], str] = str
    ) -> None:
        """`status` gives a few words to end the line with."""
        self._status, self._done = status, done
        self._total, self._unit, self._done_at_start = total, unit, done
        self._began = time.monotonic()
        self._next_draw = self._began
        self._line = ""

    def show(self, done: int) -> None:
        self._done = done
        if time.monotonic() >= self._next_draw or done >= self._total:
            self._draw(is_last=False)

    def _draw(self, *, is_last: bool) -> None:
        now, done = time.monotonic(), self._done
        self._next_draw = now + _SECONDS_BETWEEN_DRAWS
        filled = min(_WIDTH, _WIDTH * done // self._total)
        line = f"[{'#' * filled:.<{_WIDTH}}] {done:,}/{self._total:,} {self._unit}"
        if self._done_at_start < done < self._total and not is_last:
            left = round((now - self._began) * (self._total - done) / (done - self._done_at_start))
            line += f", {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left"
        if status := self._status():
            line += f", {status}"
        print("\r" + line.ljust(len(self._line)), end="", file=sys.stderr, flush=True)
        self._line = line

    def close(self) -> None:
        if self._line:
            if self._done < self._total:
                self._draw(is_last=True)
            print(file=sys.stderr, flush=True)
