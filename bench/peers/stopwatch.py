"""A peer's clock, which stands still while its answer is checked."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTime(Exception):
    pass


class Stopwatch:
    def __init__(self, cap: float) -> None:
        self._cap = cap
        self._start = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    def enforce_cap(self) -> None:
        if self.seconds > self._cap:
            raise OutOfTime

    @contextmanager
    def paused(self) -> Iterator[None]:
        so_far = self.seconds
        yield
        self._start = time.perf_counter() - so_far
