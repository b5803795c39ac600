"""A one-line progress bar on standard error."""

import sys
import time
from typing import Any

_PATIENCE_SECONDS = 2.0


class Progress:
    """Counts steps. ``show`` is True, False, a function of (done, total), or None for if slow."""

    def __init__(self, total: int, label: str, show: Any = None) -> None:
        self.total, self.label, self.show, self.done = total, label, show, 0
        self._due = time.monotonic() + (_PATIENCE_SECONDS if show is None else 0)
        self._drawn = False

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            self._draw()
            print(file=sys.stderr)

    def step(self) -> None:
        """Count one more."""
        self.done += 1
        if callable(self.show):
            self.show(self.done, self.total)
        elif self.show is not False and time.monotonic() >= self._due:
            # A log file keeps every redraw, so it gets fewer.
            self._due = time.monotonic() + (0.1 if sys.stderr.isatty() else 2)
            self._draw()

    def _draw(self) -> None:
        self._drawn = True
        bar = "#" * (30 * self.done // self.total)
        print(
            f"\r{self.label} [{bar:<30}] {self.done}/{self.total}",
            end="",
            file=sys.stderr,
            flush=True,
        )
