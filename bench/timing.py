"""Medians of repeated runs, and the ratios between them."""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Timing:
    """If it is capped, the true time is longer than `seconds`."""

    seconds: float
    capped: bool = False

    def __str__(self) -> str:
        if self.capped:
            return f"> {self.seconds:.3g} s"
        return f"{1e3 * self.seconds:.3g} ms" if self.seconds < 0.9995 else f"{self.seconds:.3g} s"


@dataclass(frozen=True)
class Ratio:
    """How many times faster we are."""

    ours: Timing
    peer: Timing

    @property
    def value(self) -> float:
        return self.peer.seconds / self.ours.seconds

    def __str__(self) -> str:
        if self.ours.capped and self.peer.capped:
            return "-"
        return ("> " if self.peer.capped else "< " if self.ours.capped else "") + times(self.value)

    def against(self, goal: float) -> str:
        verdict = "met" if self.value >= goal else "open" if self.peer.capped else "missed"
        return f"{goal:g}x {verdict}"


def times(ratio: float) -> str:
    return f"{ratio:.0f}x" if ratio >= 100 else f"{ratio:.3g}x"


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def repeat(run: Callable[[int], T], budget: float, most: int = 9, least: int = 1) -> list[T]:
    """Calls run(0), then run(1), ... while the budget in seconds lasts, an odd number of times."""
    start = time.perf_counter()
    answers = [run(0)]
    while (count := len(answers)) + 2 <= most:
        if count >= least and (time.perf_counter() - start) * (count + 2) / count > budget:
            break
        answers += [run(count), run(count + 1)]
    return answers


def median(seconds: list[float | None], cap: float = math.inf) -> Timing:
    """None stands for a run that the cap ended."""
    middle = statistics.median(math.inf if each is None else each for each in seconds)
    return Timing(cap, capped=True) if math.isinf(middle) else Timing(middle)


def median_of(run: Callable[[], tuple[float, T]], budget: float, most: int = 9) -> tuple[Timing, T]:
    """For work that gives its seconds and the same answer each time."""
    runs = repeat(lambda _: run(), budget, most)
    return median([seconds for seconds, _ in runs]), runs[0][1]


def geometric_means(ratios: list[Ratio], goal: float) -> str:
    """Without the capped problems, and with each capped time taken as its cap."""
    finished = [ratio for ratio in ratios if not (ratio.ours.capped or ratio.peer.capped)]
    decided = [ratio for ratio in ratios if not (ratio.ours.capped and ratio.peer.capped)]
    peer = sum(ratio.peer.capped for ratio in decided)
    ours = sum(ratio.ours.capped for ratio in decided)
    groups = [(finished, "", "that both finished")]
    if peer or ours:
        mark = "" if peer and ours else "> " if peer else "< "
        groups.append((decided, mark, f"with the peer capped on {peer} and Loopwright on {ours}"))
    lines = []
    for group, mark, words in groups:
        if group:
            mean = statistics.geometric_mean(ratio.value for ratio in group)
            verdict = "met" if mean >= goal else "open" if mark == "> " else "missed"
            lines.append(
                f"geometric mean of {len(group)} {words}: {mark}{times(mean)} "
                f"(goal {goal:g}x {verdict})"
            )
    if neither := len(ratios) - len(decided):
        lines.append(f"both were capped on {neither}")
    return "\n".join(lines)
