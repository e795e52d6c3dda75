"""Controllers with well scaled parameters x, each drawn around a random crossover.

A response has the shape (parts, controls, measurements, frequencies). The first part is the
feedback K; an RST controller has its feedforward T / R as a second.
"""

import re
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.polynomial import Polynomial

from .arrays import Array
from .problem import Problem, evaluate

LOG_RANGE = 12.0


@dataclass(frozen=True)
class Design:
    """The feedback as rows of expressions, and the coefficients of an RST controller."""

    rows: list[list[str]]
    rst: dict[str, Any] | None = None


class Structure(Protocol):
    """Stable but for its integrators."""

    start: Array
    bounds: list[tuple[float, float]]
    integrators: int

    def response(self, x: Array, w: Array) -> Array: ...
    def derivatives(self, x: Array, w: Array) -> Array: ...
    def design(self, x: Array) -> Design: ...


def _log_uniform(random: np.random.Generator, low: float, high: float, count: int = 1) -> Array:
    return np.exp(random.uniform(np.log(low), np.log(high), count))


def _plant_at(problem: Problem, w: float) -> Array:
    return problem.G[:, :, 0, np.searchsorted(problem.w, w)]


class Linear:
    """A sum of fixed functions with gains `units` times x: a PID matrix, or RST."""

    def __init__(self, problem: Problem, crossover: float, shape: Array) -> None:
        """`shape` is the size of each function's share of K at the crossover."""
        keys = problem.controller
        self._time, self._factor = problem.sample_time, keys.get("factor", 1)
        self._r = keys.get("r")
        if self._r:
            below = " + ".join(f"{c}*z^{-k}" for k, c in enumerate(self._r))
            self._functions = [f"(1 - 1/z)^{k}/({below})" for k in range(keys["s_terms"])]
        else:
            terms = {
                "i": f"1/(s + {keys.get('leak', 0)})",
                "p": "1",
                "d": f"s/({keys.get('filter')}*s + 1)",
            }
            self._functions = [f for name, f in terms.items() if name in keys.get("terms", "pid")]
        outputs, inputs = problem.G.shape[:2]
        pattern = (
            np.eye(inputs) if keys.get("pattern") == "diagonal" else np.ones((inputs, outputs))
        )
        plant = _plant_at(problem, crossover)
        decoupler = pattern * np.linalg.inv(_plant_at(problem, problem.features[0]).real)
        decoupler /= np.linalg.norm(plant @ decoupler, 2)
        sizes = abs(self._sampled(np.array([crossover])))[:, 0]

        free = np.broadcast_to(pattern, (len(sizes), 2 if self._r else 1, inputs, outputs))
        gains = free * decoupler * (shape[: len(sizes)] / sizes)[:, None, None, None]
        scales = free * abs(decoupler).max() / sizes[:, None, None, None]
        self._units = np.diag(scales.ravel())[free.ravel() > 0].reshape(-1, *free.shape)
        self.start: Array = gains[free > 0] / scales[free > 0]
        if self._r:
            # T follows S, plus a difference of its own: tracking depends on that difference.
            self._units[::2, :, 1] = self._units[::2, :, 0]
            self.start[1::2] = 0
        self.bounds = [(-np.inf, np.inf)] * len(self.start)
        self.integrators = outputs

    def _sampled(self, w: Array) -> Array:
        names = {"z": np.exp(1j * w * self._time)} if self._time else {"s": 1j * w}
        factor = evaluate(self._factor, **names) * np.ones(len(w))
        return np.array([evaluate(f, **names) * factor for f in self._functions])

    def gains(self, x: Array) -> Array:
        """By function, part, control and measurement. A PID's functions are i, p and d."""
        return np.tensordot(x, self._units, 1)

    def response(self, x: Array, w: Array) -> Array:
        return np.tensordot(self.gains(x), self._sampled(w), (0, 0))

    def derivatives(self, x: Array, w: Array) -> Array:
        return np.tensordot(self._units, self._sampled(w), (1, 0))

    def design(self, x: Array) -> Design:
        def entry(gains: Array) -> str:
            terms = [f"({g:.17g})*{f}" for g, f in zip(gains, self._functions, strict=True)]
            return f"({self._factor})*({' + '.join(terms)})"

        parts = np.moveaxis(self.gains(x), 0, -1)
        rows = [[entry(gains) for gains in row] for row in parts[0]]
        if not self._r:
            return Design(rows)
        S, T = (Polynomial(part[0, 0])(Polynomial([1, -1])).coef.tolist() for part in parts)
        return Design(rows, {"R": self._r, "S": S, "T": T})


class Sections:
    """A column of transfer functions, each a gain times sections of first and second order.

    x holds the logarithms of gains, frequencies and dampings. Sampled, s is that of Tustin's rule.
    """

    def __init__(self, problem: Problem, crossover: float, random: np.random.Generator) -> None:
        self._time = problem.sample_time
        orders = np.ravel(problem.controller["order"])
        self._integrators = np.ravel(problem.controller.get("integrators", 0 * orders))
        self.integrators = int(self._integrators.max())
        self._signs = random.choice([-1.0, 1.0], len(orders))
        # Each is (entry, power, index in x, degree).
        self._sections: list[tuple[int, int, int, int]] = []
        start = [0.0] * len(orders)
        for entry, (order, integrators) in enumerate(zip(orders, self._integrators, strict=True)):
            poles = np.sort(crossover * _log_uniform(random, 0.3, 30, order - integrators))
            zeros = poles * _log_uniform(random, 0.4, 1.5, len(poles))
            zeros = np.append(crossover * _log_uniform(random, 0.03, 0.5, integrators), zeros)
            for power, roots in ((1, zeros[::-1]), (-1, poles[::-1])):
                for k in range(0, len(roots), 2):
                    pair = roots[k : k + 2]
                    self._sections.append((entry, power, len(start), len(pair)))
                    middle = pair.prod() ** (1 / len(pair))
                    start += list(np.log([middle, pair.mean() / middle][: len(pair)]))
        self.start = np.array(start)
        K = self.response(self.start, np.array([crossover]))[0, :, 0, 0]
        self.start[: len(orders)] = -np.log(abs(K * _plant_at(problem, crossover)[0]) * len(orders))
        self.bounds = [(value - LOG_RANGE, value + LOG_RANGE) for value in self.start]

    def _entries(self, x: Array, w: Array, slopes: Array | None = None) -> Array:
        s = 2j / self._time * np.tan(w * self._time / 2) if self._time else 1j * w
        values = np.exp(x)
        count = len(self._signs)
        K: Array = (self._signs * values[:count])[:, None] / s ** self._integrators[:, None]
        for entry, power, k, degree in self._sections:
            u = s / values[k]
            middle = 2 * values[k + 1] * u if degree == 2 else u
            section = 1 + middle + u * u if degree == 2 else 1 + middle
            K[entry] = K[entry] * section if power > 0 else K[entry] / section
            if slopes is not None:
                slopes[k, entry] = -power * (2 * (section - 1) - middle) / section
                if degree == 2:
                    slopes[k + 1, entry] = power * middle / section
        return K

    def response(self, x: Array, w: Array) -> Array:
        return self._entries(x, w)[None, :, None]

    def derivatives(self, x: Array, w: Array) -> Array:
        count = len(self._signs)
        slopes = np.zeros((len(x), count, len(w)), complex)
        slopes[range(count), range(count)] = 1
        K = self._entries(x, w, slopes)
        changes: Array = slopes * K
        return changes[:, None, :, None]

    def design(self, x: Array) -> Design:
        values = np.exp(x)
        texts = [
            f"({sign * values[entry]:.17g})/s^{self._integrators[entry]}"
            for entry, sign in enumerate(self._signs)
        ]
        for entry, power, k, degree in self._sections:
            u = f"(s/{values[k]:.17g})"
            section = f"1 + {2 * values[k + 1]:.17g}*{u} + {u}^2" if degree == 2 else f"1 + {u}"
            texts[entry] += f"{'*' if power > 0 else '/'}({section})"
        return Design([[text] for text in texts])


class Formula:
    """An expression in s. x holds the logarithms of its positive, bounded parameters."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self._text = problem.controller["tf"]
        self._names = list(problem.controller["parameters"])
        ranges = problem.controller["parameters"].values()
        self.bounds = [(np.log(each["min"]), np.log(each["max"])) for each in ranges]
        self.start: Array = np.array([random.uniform(*pair) for pair in self.bounds])
        low = abs(self._values(self.start, problem.w[0] * np.array([1e-7, 1e-6])))
        self.integrators = round(np.log10(low[0] / low[1]))

    def _values(self, x: Array, w: Array) -> Array:
        values = dict(zip(self._names, np.exp(x), strict=True))
        return np.asarray(evaluate(self._text, s=1j * w, **values))

    def response(self, x: Array, w: Array) -> Array:
        return self._values(x, w)[None, None, None]

    def derivatives(self, x: Array, w: Array) -> Array:
        """Central differences of K alone, for all parameters in one evaluation."""
        step = 1e-6
        moves = step * np.hstack([np.eye(len(x)), -np.eye(len(x))])
        up, down = np.split(self._values((x[:, None] + moves)[..., None], w), 2)
        changes: Array = (up - down) / (2 * step)
        return changes[:, None, None, None]

    def design(self, x: Array) -> Design:
        values = dict(zip(self._names, np.exp(x), strict=True))
        filled = re.sub(
            r"[A-Za-z_]\w*",
            lambda m: f"{values[m[0]]:.17g}" if m[0] in values else m[0],
            self._text,
        )
        return Design([[filled]])


def draw(problem: Problem, random: np.random.Generator) -> Structure:
    low, high = problem.features
    crossover = _log_uniform(random, low, high / 3)[0]
    match problem.controller["type"]:
        case "pid" | "rst":
            shape = random.choice([-1, 1]) * _log_uniform(random, 0.1, 1, 3)
            return Linear(problem, crossover, shape)
        case "tf":
            return Sections(problem, crossover, random)
        case "expression":
            return Formula(problem, random)
    raise ValueError(f"the peer has no controller of type {problem.controller['type']}")
