"""Seeded problems whose plants have one to six uncertain parameters."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

KINDS = ("process", "resonance", "inner", "two masses", "unstable", "sampled", "matrix")


@dataclass
class Draw:
    """The plant is numerators / denominator * exp(-delay s), each a formula in the ranges."""

    kind: str
    random: np.random.Generator
    spare: int
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    numerators: list[list[str]] = field(default_factory=list)
    denominator: str = "1"
    delay: str = "0"
    sample_time: float = 0.0
    matrices: dict[str, Any] = field(default_factory=dict)
    controller: dict[str, Any] = field(default_factory=lambda: {"type": "pid", "n": 10})
    limits: dict[str, float] = field(default_factory=dict)

    def between(self, low: float, high: float) -> float:
        return float(f"{np.exp(self.random.uniform(np.log(low), np.log(high))):.4g}")

    def range(self, name: str, low: float, high: float) -> str:
        """A range while some are left to give, and after that its middle."""
        if self.spare == 0:
            return f"({(low + high) / 2:.4g})"
        self.spare -= 1
        self.ranges[name] = (float(f"{low:.4g}"), float(f"{high:.4g}"))
        return name

    def about(self, name: str, value: float, widest: float = 1.6) -> str:
        ratio = self.between(1.05, widest)
        return self.range(name, value / ratio, value * ratio)

    def problem(self) -> dict[str, Any]:
        tf = [[f"({top}) / ({self.denominator})" for top in row] for row in self.numerators]
        goals: list[dict[str, Any]] = [{"on": on, "max": top} for on, top in self.limits.items()]
        return {
            "sample_time": self.sample_time,
            "uncertain": {name: {"min": a, "max": b} for name, (a, b) in self.ranges.items()},
            "plant": [(self.matrices or {"tf": tf}) | {"delay": self.delay}],
            "controller": self.controller,
            "goal": [*goals, {"on": "GS", "weight": "1/s"}],
        }


def process(d: Draw, scale: float) -> None:
    d.delay = d.about("L", scale * d.between(0.05, 2))
    gain = d.about("k", d.between(0.1, 10))
    lags = [d.about(f"T{i}", scale * d.between(0.1, 3), 2.5) for i in range(3)]
    d.numerators = [[f"{gain} * ({d.range('Tz', -0.5 * scale, 0.3 * scale)}*s + 1)"]]
    d.denominator = " * ".join(f"({lag}*s + 1)" for lag in lags)


def resonance(d: Draw, scale: float) -> None:
    w = d.between(3, 30) / scale
    wr, gain = d.about("wr", w, 1.4), d.about("k", d.between(0.1, 10))
    wa = d.about("wa", w * d.between(0.5, 2), 1.2)
    damping = d.about("zeta", d.between(0.002, 0.05))
    d.delay = d.about("L", d.between(0.05, 1) / w)
    lag = d.about("T", d.between(0.1, 1) / w)
    d.numerators = [[f"{gain} * (s^2/{wa}^2 + 0.05*s/{wa} + 1)"]]
    body = d.random.choice(["s", "s^2", f"({scale}*s + 1)"])
    d.denominator = f"{body} * (s^2/{wr}^2 + 2*{damping}*s/{wr} + 1) * ({lag}*s + 1)"
    if d.random.random() < 0.3:
        d.controller = {"type": "pid", "n": 10, "notches": 1}


def inner(d: Draw, scale: float) -> None:
    """The gain has a hump, and the delay a wave, inside the box."""
    p, top, width = d.range("p", 0, 1), d.random.uniform(0.1, 0.9), d.between(0.04, 0.4)
    hump = f"(1 + {d.between(0.2, 3)} * exp(-(({p} - {top:.3f})/{width})^2))"
    wave = f"(1 + 0.4*sin({d.between(2, 9)}*{d.range('q', 0, 1)} + {p}))"
    d.delay = f"{scale * d.between(0.1, 1):.4g} * {wave}"
    r = d.range("r", -1, 1)
    d.numerators = [[f"{hump} * (1 - 0.5*{r}^2) * {d.about('k', 1)}"]]
    d.denominator = " * ".join(f"({d.about(f'T{i}', scale / (1 + i))}*s + 1)" for i in range(2))


def two_masses(d: Draw, scale: float) -> None:
    k = d.about("k", 1 / scale**2, 2)
    m2, m1 = d.about("m2", d.between(0.3, 3)), d.about("m1", 1)
    c, b = d.about("c", d.between(0.005, 0.1) / scale), d.about("b", 0.02 / scale)
    d.delay = d.about("L", scale * d.between(0.01, 0.2))
    load = d.random.random() < 0.5
    d.matrices = {
        "A": [
            [0, 1, 0, 0],
            [f"-{k}/{m1}", f"-({c} + {b})/{m1}", f"{k}/{m1}", f"{c}/{m1}"],
            [0, 0, 0, 1],
            [f"{k}/{m2}", f"{c}/{m2}", f"-{k}/{m2}", f"-{c}/{m2}"],
        ],
        "B": [[0], [f"1/{m1}"], [0], [0]],
        "C": [[0, 0, 1, 0] if load else [1, 0, 0, 0]],
    }
    spring = f"({c}*s + {k})"
    d.numerators = [[spring if load else f"{m2}*s^2 + {spring}"]]
    d.denominator = f"({m1}*s^2 + {b}*s + {spring}) * ({m2}*s^2 + {spring}) - {spring}^2"


def unstable(d: Draw, scale: float) -> None:
    """A pole crosses the axis inside the box."""
    pole = d.range("a", -1 / scale, d.between(0.1, 1) / scale)
    d.delay = d.about("L", scale * d.between(0.02, 0.15))
    d.numerators = [[d.about("k", d.between(0.1, 10))]]
    lags = [f"({d.about(f'T{i}', scale * d.between(0.01, 0.08))}*s + 1)" for i in range(3)]
    d.denominator = " * ".join([f"(s - {pole})", *lags])


def sampled(d: Draw, scale: float) -> None:
    d.sample_time = scale * d.between(0.02, 0.3)
    d.numerators = [[d.about("k", d.between(0.1, 10))]]
    wr, lag = d.about("wr", d.between(1, 5) / scale), d.about("T", scale)
    damping = d.about("zeta", d.between(0.01, 0.5))
    fast = d.about("Tf", 0.137 * scale, 1.3)
    d.numerators[0][0] += f" * ({d.range('Tz', -0.2 * scale, 0.1 * scale)}*s + 1)"
    d.denominator = f"({lag}*s + 1) * (s^2/{wr}^2 + 2*{damping}*s/{wr} + 1) * ({fast}*s + 1)"


def matrix(d: Draw, scale: float) -> None:
    across = [d.range(name, -d.between(0.1, 0.6), d.between(0.1, 0.6)) for name in ("a", "b")]
    d.delay = d.about("L", scale * d.between(0.1, 1))
    d.numerators = [[d.about("k1", 1, 1.3), across[0]], [across[1], d.about("k2", 1, 1.3)]]
    d.denominator = f"{d.about('T', scale)}*s + 1"
    d.controller = {"type": "pid", "terms": "pi", "pattern": "diagonal"}


def draw(seed: int) -> Draw:
    random = np.random.default_rng(seed)
    index = seed % len(KINDS)
    d = Draw(KINDS[index], random, int(random.integers(1, 7)))
    makers = (process, resonance, inner, two_masses, unstable, sampled, matrix)
    makers[index](d, d.between(1e-3, 1e2))
    d.limits = {"S": d.between(1.5, 2.5)}
    if random.random() < 0.5:
        d.limits["T"] = d.between(1.8, 3)
    return d
