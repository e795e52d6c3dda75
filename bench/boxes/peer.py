"""Closed loops of many plants at once, from polynomials, with Padé's delay for the poles."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from .draw import Draw

Array = NDArray[Any]
PADE_ORDER = 6


class Polynomials:
    """A row of coefficients for each plant, lowest power first."""

    __array_ufunc__ = None

    def __init__(self, rows: Any) -> None:
        self.rows: Array = np.atleast_2d(rows)

    @staticmethod
    def of(value: Any) -> Polynomials:
        return value if isinstance(value, Polynomials) else Polynomials(np.reshape(value, (-1, 1)))

    def __add__(self, other: Any) -> Polynomials:
        a, b = sorted((self.rows, self.of(other).rows), key=lambda rows: rows.shape[1])
        return Polynomials(np.pad(a, ((0, 0), (0, b.shape[1] - a.shape[1]))) + b)

    def __mul__(self, other: Any) -> Polynomials:
        b = self.of(other).rows
        total = self.of(0.0)
        for power in range(b.shape[1]):
            total += Polynomials(np.pad(self.rows * b[:, [power]], ((0, 0), (power, 0))))
        return total

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> Polynomials:
        return self + -1 * self.of(other)

    def __truediv__(self, other: Any) -> Polynomials:
        return self.__mul__(1 / other)

    def __pow__(self, power: int) -> Polynomials:
        return self if power == 1 else self * self ** (power - 1)

    def at(self, x: Array) -> Array:
        total: Array = np.zeros_like(x)
        for column in self.rows.T[::-1]:
            total = total * x + column[:, None]
        return total

    def roots(self, scale: float) -> Array:
        rows = self.rows * scale ** np.arange(self.rows.shape[1])
        while not rows[:, -1].any():
            rows = rows[:, :-1]
        n = rows.shape[1] - 1
        companion = np.tile(np.eye(n, k=-1), (len(rows), 1, 1))
        companion[:, :, -1] = -rows[:, :-1] / rows[:, -1:]
        roots: Array = scale * np.linalg.eigvals(companion)
        return roots


S = Polynomials([0.0, 1.0])


def value_of(formula: str, values: dict[str, Array]) -> Any:
    return eval(formula.replace("^", "**"), {"s": S, "exp": np.exp, "sin": np.sin, **values})


def held(top: Polynomials, bottom: Polynomials, T: float) -> tuple[Polynomials, Polynomials]:
    """In (z - 1) / T, from the residues at distinct poles."""
    poles = bottom.roots(1 / T).astype(complex)
    slope = Polynomials(bottom.rows[:, 1:] * np.arange(1, bottom.rows.shape[1]))
    moved = np.expm1(poles * T) / T
    residues = top.at(poles) / slope.at(poles) * moved / poles
    above, below = Polynomials.of(0.0), Polynomials.of(1.0)
    for pole, residue in zip(moved.T, residues.T, strict=True):
        above, below = above * (S - pole) + below * residue, below * (S - pole)
    return Polynomials(above.rows.real), Polynomials(below.rows.real)


def controller_of(result: dict[str, Any], T: float) -> tuple[list[Polynomials], Polynomials]:
    """The diagonal of K over one denominator."""
    K = result["controller"]
    if len(K["D"]) > 1:
        gains = K["parameters"]
        return [Polynomials([gains[f"ki_{i}_{i}"], gains[f"kp_{i}_{i}"]]) for i in (1, 2)], S
    A, B = np.array(K["A"]), np.array(K["B"])
    if T > 0:
        A, B = (A - np.eye(len(A))) / T, B / T
    top, bottom = signal.ss2tf(A, B, K["C"], K["D"])
    return [Polynomials(top[0][::-1])], Polynomials(bottom[::-1])


def largest_gain(M: list[list[Array]]) -> Array:
    if len(M) == 1:
        return np.asarray(abs(M[0][0]))
    total = sum(abs(entry) ** 2 for row in M for entry in row)
    product = abs(M[0][0] * M[1][1] - M[0][1] * M[1][0]) ** 2
    return np.asarray(np.sqrt((total + np.sqrt(np.maximum(total**2 - 4 * product, 0))) / 2))


def judge(
    d: Draw, result: dict[str, Any], values: dict[str, Array], crossover: float
) -> tuple[Array, dict[str, Array]]:
    """For each plant, whether its loop is stable, and the peaks of S, T and G S / s."""
    T, count = d.sample_time, len(next(iter(values.values())))
    ones = np.ones(count)
    N = [[Polynomials.of(value_of(top, values)) * ones for top in row] for row in d.numerators]
    D = Polynomials.of(value_of(d.denominator, values)) * ones
    delay = value_of(d.delay, values) * ones
    if T > 0:
        N[0][0], D = held(N[0][0], D, T)
    tops, bottom = controller_of(result, T)

    n = PADE_ORDER if delay.any() else 0
    pade = np.array([math.comb(n, k) / math.perm(2 * n, k) for k in range(n + 1)])
    powers = delay[:, None] ** np.arange(n + 1)
    early, late = Polynomials(pade * powers * (-1) ** np.arange(n + 1)), Polynomials(pade * powers)
    loop = [[entry * top * early for entry, top in zip(row, tops, strict=True)] for row in N]
    diagonal = [loop[i][i] + D * bottom * late for i in range(len(N))]
    whole = diagonal[0] if len(N) == 1 else diagonal[0] * diagonal[1] - loop[0][1] * loop[1][0]
    poles = whole.roots(crossover).astype(complex)
    poles = np.log(1 + T * poles + 1e-30) / T if T > 0 else poles

    near = [abs(poles.imag) + shift * abs(poles.real) for shift in (-1, -0.5, -0.2, 0, 0.2, 0.5, 1)]
    grid = crossover * np.concatenate([np.geomspace(1e-4, 1e3, 60), np.geomspace(0.1, 20, 160)])
    w = np.hstack([np.tile(grid, (count, 1)), *near])
    w = np.clip(abs(w), 1e-4 * crossover, np.pi / T if T > 0 else np.inf)
    x = np.expm1(1j * w * T) / T if T > 0 else 1j * w
    common = np.exp(-1j * w * delay[:, None]) / D.at(x)
    G = [[entry.at(x) * common for entry in row] for row in N]
    K = [top.at(x) / bottom.at(x) for top in tops]
    size = range(len(N))
    M = [[G[i][j] * K[j] + (i == j) for j in size] for i in size]
    if len(N) == 1:
        Sy = [[1 / M[0][0]]]
    else:
        det = M[0][0] * M[1][1] - M[0][1] * M[1][0]
        Sy = [[M[1][1] / det, -M[0][1] / det], [-M[1][0] / det, M[0][0] / det]]
    maps = {
        "S": Sy,
        "T": [[(i == j) - Sy[i][j] for j in size] for i in size],
        "W GS": [[sum(Sy[i][k] * G[k][j] for k in size) / w for j in size] for i in size],
    }
    is_stable = np.asarray((poles.real < 0).all(axis=1))
    return is_stable, {on: largest_gain(M).max(axis=1) for on, M in maps.items()}
