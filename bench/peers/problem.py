"""A problem file as arrays over frequency. It reads the keys that the cases use."""

import math
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

import control
import numpy as np

from .arrays import Array

Document = dict[str, Any]

POINTS_PER_DECADE = 800
END_OF_DATA_GAIN = 0.5


@dataclass(frozen=True)
class Goal:
    """Each term is a map's name and its weight, of shape (rows, columns, 1, frequencies)."""

    terms: list[tuple[str, Array]]
    summed: bool
    band: tuple[float, float]
    limit: float | None

    def span(self, w: Array) -> slice:
        low, high = np.searchsorted(w, [self.band[0] * (1 - 1e-9), self.band[1] * (1 + 1e-9)])
        return slice(low, high)


@dataclass(frozen=True)
class Problem:
    """G has the shape (outputs, inputs, plants, frequencies). `features` spans its dynamics."""

    w: Array
    G: Array
    goals: list[Goal]
    controller: Document
    sample_time: float
    maximizes: bool
    is_data: bool
    features: tuple[float, float]
    integrators: Array
    unstable_poles: Array

    def at(self, indices: Array) -> "Problem":
        goals = [
            replace(goal, terms=[(on, W[..., indices]) for on, W in goal.terms])
            for goal in self.goals
        ]
        return replace(self, w=self.w[indices], G=self.G[..., indices], goals=goals)

    def log_spaced(self, points: int) -> Array:
        """The indices of at most so many frequencies, and of the ends of the goals' bands."""
        spread = np.searchsorted(self.w, np.geomspace(self.w[0], self.w[-1], points)[:-1])
        spans = [goal.span(self.w) for goal in self.goals]
        return np.union1d(spread, [end for span in spans for end in (span.start, span.stop - 1)])


@cache
def _compiled(text: str) -> CodeType:
    return compile(text.replace("^", "**"), "<expression>", "eval")


def evaluate(expression: str | float, **names: Any) -> Any:
    known = {"__builtins__": {}, "exp": np.exp, "max": np.maximum, "min": np.minimum, "pi": np.pi}
    return eval(_compiled(str(expression)), known | names)


def _rows(entries: Any) -> list[list[Any]]:
    return entries if isinstance(entries, list) else [[entries]]


def _sampled(entries: Any, w: Array, sample_time: float) -> Array:
    names = {"w": w, "s": 1j * w, "z": np.exp(1j * w * sample_time)}
    return np.array([[evaluate(e, **names) + 0j * w for e in row] for row in _rows(entries)])


def poles_and_zeros(entries: Any, sample_time: float = 0) -> tuple[Array, Array]:
    """Of all entries together, as values of s."""
    x = control.tf("s")
    systems = [evaluate(e, s=x, z=x, exp=lambda _: 1) for row in _rows(entries) for e in row]
    poles = np.concatenate([system.poles() for system in systems]).astype(complex)
    zeros = np.concatenate([system.zeros() for system in systems]).astype(complex)
    if not sample_time:
        return poles, zeros
    return np.log(poles.round(6)) / sample_time, np.log(zeros) / sample_time


def _band(goal: Document) -> tuple[float, float]:
    def rad_s(frequency: str) -> float:
        number, unit = frequency.split()
        return float(number) * {"rad/s": 1, "Hz": 2 * math.pi, "kHz": 2e3 * math.pi}[unit]

    low, high = (rad_s(f) if isinstance(f, str) else f for f in goal.get("band", [0, math.inf]))
    return low, high


def _goal(goal: Document, w: Array, sample_time: float) -> Goal:
    terms = [
        (term["on"], _sampled(term.get("weight", 1), w, sample_time)[:, :, None])
        for term in goal.get("stack") or goal.get("sum") or [goal]
    ]
    return Goal(terms, "sum" in goal, _band(goal), goal.get("max"))


def _table(path: Path, plant: Document) -> tuple[Array, Array]:
    names = path.read_text().partition("\n")[0].split(",")
    column = dict(zip(names, np.loadtxt(path, delimiter=",", skiprows=1).T, strict=True))
    size = range(1, math.isqrt(len(names) // 2) + 1)
    channels = _rows(plant.get("channels", [[f"g{i}{j}" for j in size] for i in size]))
    G = np.array([[column[f"{c}_re"] + 1j * column[f"{c}_im"] for c in row] for row in channels])
    w = 2 * np.pi * column["freq_hz"]
    return w, G * np.exp(-1j * w * plant.get("delay", 0))


def load(path: Path) -> Problem:
    document = tomllib.loads(path.read_text())
    plants, goals = document["plant"], document["goal"]
    sample_time = document.get("sample_time", 0.0)
    nyquist = np.pi / sample_time if sample_time else math.inf
    is_data = "file" in plants[0]
    if is_data:
        files = [(f, plant) for plant in plants for f in sorted(path.parent.glob(plant["file"]))]
        tables = [_table(*file) for file in files]
        w, responses = tables[0][0], [G for _, G in tables]
        features = w[0], w[-1]
        integrators = [plant["integrators"] for _, plant in files]
        unstable = [plant.get("unstable_poles", 0) for _, plant in files]
        if w[-1] < 0.99 * nyquist:
            goals.append({"on": "L", "band": [w[-1], w[-1]], "max": END_OF_DATA_GAIN})
    else:
        roots = [poles_and_zeros(plant["tf"], sample_time) for plant in plants]
        corners = [abs(root) for pair in roots for some in pair for root in some]
        edges = [edge for goal in goals for edge in _band(goal) if 0 < edge < math.inf]
        corners = [corner for corner in corners if 0 < corner < math.inf] + edges
        features = min(corners) / 10, min(10 * max(corners), nyquist)
        low, high = features[0] / 100, min(1e3 * features[1], nyquist)
        w = np.geomspace(low, high, round(POINTS_PER_DECADE * math.log10(high / low)))
        w = np.union1d(w, edges)
        responses = [_sampled(plant["tf"], w, sample_time) for plant in plants]
        integrators = [np.sum(poles == 0) for poles, _ in roots]
        unstable = [np.sum(poles.real > 0) for poles, _ in roots]
    return Problem(
        w=w,
        G=np.stack(responses, axis=2),
        goals=[_goal(goal, w, sample_time) for goal in goals],
        controller=document["controller"],
        sample_time=sample_time,
        maximizes="maximize" in document.get("solve", {}),
        is_data=is_data,
        features=features,
        integrators=np.array(integrators),
        unstable_poles=np.array(unstable),
    )
