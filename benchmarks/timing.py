"""How the benchmarks time things and what they return."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    """One measured figure against its target. `detail` gives the two sides of the ratio."""

    name: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )


def best_seconds(work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = time.process_time) -> float:
    """The least CPU time, over all threads, of a few runs after one that warms caches and compiles."""
    work()
    times_s = []
    for _ in range(repeats):
        before_s = clock()
        work()
        times_s.append(clock() - before_s)
    return min(times_s)


def speed_ratio(name: str, ours_per_s: float, theirs_per_s: float, at_least: float | None) -> Ratio:
    detail = f"{ours_per_s:,.0f} against {theirs_per_s:,.0f} geometries per CPU second"
    return Ratio(name, ours_per_s / theirs_per_s, detail, at_least=at_least)
