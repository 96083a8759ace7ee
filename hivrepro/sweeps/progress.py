"""Keep a count of a long sweep's sets on standard error."""

import math
import sys
import time

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN = 0.5


class Progress:
    """Whatever takes time calls `tick`, which shows the count once the sweep has proved long."""

    def __init__(self, total: int, is_wanted: bool) -> None:
        self.total = total
        self.done = 0
        self._due = time.monotonic() + _QUIET_SECONDS if is_wanted else math.inf
        self._shown: int | None = None

    def tick(self, done: int = 0) -> None:
        """Note that at least so many sets are done."""
        if done > self.done:
            self.done = done
        if time.monotonic() > self._due and self._shown != self.done < self.total:
            self._show(end="")
            self._due = time.monotonic() + _SECONDS_BETWEEN

    def finish(self) -> None:
        """End the line, if one was begun."""
        if self._shown is not None:
            self._show(end="\n")

    def _show(self, end: str) -> None:
        self._shown = self.done
        count = f"\rsweep: {self.done:,} of {self.total:,} sets"
        print(count, end=end, file=sys.stderr, flush=True)
