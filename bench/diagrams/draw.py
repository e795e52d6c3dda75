"""Draws a plant and fixed blocks, wired at random."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
KINDS = ("rational", "rational", "delays", "table", "table with delays", "sampled with delays")
SAMPLE_TIME = 0.02


@dataclass
class Part:
    """numerator / denominator, times the sum of gain * exp(-delay s) over `echoes`."""

    numerator: Array
    denominator: Array
    echoes: tuple[tuple[float, float], ...] = ((1.0, 0.0),)

    @property
    def rolls_off(self) -> bool:
        return len(self.numerator) < len(self.denominator)

    def text(self, T: float) -> str:
        """With a sample time, by Euler's rule, which makes no algebraic loop."""
        s = f"((z - 1)/{T})" if T else "s"
        top, bottom = (
            " + ".join(f"({c!r})*{s}^{k}" for k, c in enumerate(p[::-1].tolist()))
            for p in (self.numerator, self.denominator)
        )
        if self.echoes == ((1.0, 0.0),):
            return f"({top})/({bottom})"
        echoes = " + ".join(f"({gain!r})*exp(-{delay!r}*s)" for gain, delay in self.echoes)
        return f"({echoes})*({top})/({bottom})"


@dataclass
class Block:
    output: str
    input: dict[str, int]  # The sign of each signal.
    part: Part


@dataclass
class Diagram:
    kind: str
    A: Array
    B: Array
    C: Array
    delay: float
    blocks: list[Block]
    open: list[str]

    @property
    def inputs(self) -> list[str]:
        return [f"u{k + 1}" for k in range(self.B.shape[1])]

    @property
    def outputs(self) -> list[str]:
        return [f"y{k + 1}" for k in range(self.C.shape[0])]

    @property
    def sample_time(self) -> float:
        return SAMPLE_TIME if "sampled" in self.kind else 0.0


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_delay(rng: np.random.Generator) -> float:
    return round(SAMPLE_TIME * int(rng.integers(2, 90)), 10)


def draw_part(rng: np.random.Generator, delayed: bool) -> Part:
    a, b = log_uniform(rng, 0.2, 5), log_uniform(rng, 0.2, 5)
    forms: list[tuple[float, list[float], list[float]]] = [
        (0.17, [1], [1]),
        (0.12, [1, 0.3 * a], [1, 0]),
        (0.33, [a], [1, a]),
        (0.13, [1, a], [1, b]),
        (0.19, [a * a], [1, 2 * log_uniform(rng, 0.05, 1) * a, a * a]),
        (0.03, [2 * a], [1, -0.3 * a]),
        (0.03, [b, -0.5 * b], [1, b - 0.5, -0.5 * b]),  # A zero hides its pole at 0.5.
    ]
    _, top, bottom = forms[rng.choice(len(forms), p=[form[0] for form in forms])]
    part = Part(log_uniform(rng, 0.15, 3) * np.array(top, float), np.array(bottom, float))
    if delayed and part.rolls_off and bottom[-1] > 0 and rng.random() < 0.7:
        delay = draw_delay(rng)
        part.echoes = ((1.0, delay),) if rng.random() < 0.5 else ((1.0, 0.0), (-1.0, delay))
    return part


def draw_dynamics(rng: np.random.Generator, may_grow: bool) -> Array:
    n = int(rng.integers(2, 6))
    A = np.diag([-log_uniform(rng, 0.2, 5) for _ in range(n)])
    if rng.random() < 0.4:
        A[1, 1] = A[0, 0]
        A[0, 1] = log_uniform(rng, 1, 8) * A[0, 0]
        A[1, 0] = -A[0, 1]
    if may_grow and n > 2 and rng.random() < 0.15:
        A[-1, -1] = rng.choice([0, 0.1])
    return A


def draw_diagram(seed: int) -> Diagram:
    """Every signal is read, and there is no algebraic loop, which `interconnect` refuses."""
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    delayed = "delays" in kind
    A = draw_dynamics(rng, may_grow="table" not in kind)
    inputs, outputs = (int(rng.choice([1, 1, 2])) for _ in range(2))
    B = rng.normal(0.5, 0.6, (len(A), inputs)) * np.maximum(abs(A).max(axis=1), 0.3)[:, None]
    C = rng.normal(0.4, 0.4, (outputs, len(A)))
    diagram = Diagram(kind, A, B, C, draw_delay(rng) if delayed else 0.0, [], [])
    names = [f"x{k + 1}" for k in range(rng.integers(1, 5))] + diagram.inputs
    parts = [draw_part(rng, delayed) for _ in names]
    for k, (name, part) in enumerate(zip(names, parts, strict=True)):
        signs = {names[k - 1] if k else "r": 1}
        later = [n for n, p in zip(names[k:], parts[k:], strict=True) if p.rolls_off]
        for other in (
            diagram.outputs + names[: max(k - 1, 0)] + (names[k:] if part.rolls_off else later)
        ):
            if rng.random() < 0.22 or (k, other) == (0, "y1"):
                signs[other] = -1 if rng.random() < 0.85 else 1
        diagram.blocks.append(Block(name, signs, part))
    if outputs > 1 and "y2" not in diagram.blocks[-1].input and rng.random() < 0.7:
        diagram.blocks[-1].input["y2"] = -1
    if "y2" in diagram.blocks[-1].input and rng.random() < 0.6:
        diagram.open = ["y1"]
    return diagram
