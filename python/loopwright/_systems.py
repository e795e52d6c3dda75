"""Systems of python-control, SciPy and NumPy in the terms of the problem file.

Neither package is imported: their objects are known by their attributes.
"""

from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._documents import Document
from ._errors import InputError


@dataclass(eq=False)
class Response:
    """A frequency response, with its frequencies as either `hz` or `rad_s`.

    `values` is complex, of shape (N,) or, as in python-control, (outputs, inputs, N). `coherence`
    and `error_radius` have the same shape. `notes` join the result's assumptions.
    """

    values: ArrayLike
    _: KW_ONLY
    hz: ArrayLike | None = None
    rad_s: ArrayLike | None = None
    coherence: ArrayLike | None = None
    error_radius: ArrayLike | None = None
    notes: list[str] | None = None

    def __post_init__(self) -> None:
        if (self.hz is None) == (self.rad_s is None):
            raise InputError("a Response needs its frequencies as either hz= or rad_s=")

    def _frequencies(self) -> NDArray[np.float64]:
        if self.hz is None:
            return np.asarray(self.rad_s, dtype=float).ravel()
        return np.asarray(2 * np.pi * np.asarray(self.hz), dtype=float).ravel()

    def _cube(self, values: ArrayLike) -> NDArray[Any]:
        """By frequency, output and input."""
        array = np.asarray(values)
        count = len(self._frequencies())
        if array.shape == (count, 1):
            array = array.ravel()
        if array.ndim not in (1, 3) or array.shape[-1] != count:
            raise InputError(
                f"{count} frequencies need values of shape ({count},) or "
                f"(outputs, inputs, {count}), not {array.shape}"
            )
        return array.reshape(-1, 1, 1) if array.ndim == 1 else np.moveaxis(array, -1, 0)

    def _document(self) -> Document:
        values = self._cube(self.values)
        if not np.iscomplexobj(values):
            raise InputError("a plant's response must be complex: magnitude * exp(1j * phase)")
        document = {
            "freq_rad_s": self._frequencies(),
            "outputs": values.shape[1],
            "inputs": values.shape[2],
            "re": values.real.ravel(),
            "im": values.imag.ravel(),
            "notes": self.notes,
        }
        for key, extra in (("coherence", self.coherence), ("error_radius", self.error_radius)):
            document[key] = None if extra is None else self._cube(extra).ravel()
        return document


def is_discrete(system: Any) -> bool:
    return bool(getattr(system, "dt", None))


def sample_time_of(system: Any) -> float | None:
    """None unless the system is discrete and says how fast."""
    return float(system.dt) if is_discrete(system) and system.dt is not True else None


def as_response(system: Any) -> Response | None:
    if isinstance(system, Response):
        return system
    if not hasattr(system, "omega"):
        return None
    values = system.frdata if hasattr(system, "frdata") else system.fresp
    return Response(values, rad_s=system.omega)


def matrix_of(rows: Any, dtype: type | None = None) -> NDArray[Any]:
    """Numbers stay numbers beside entries that are formulas."""
    has_text = np.asarray(rows).dtype.kind == "U"
    return np.asarray(rows, dtype=object if has_text else dtype)


def matrices_of(system: Any) -> tuple[Any, ...] | None:
    """A, B, C and D, if it is a state space."""
    if all(hasattr(system, name) for name in "ABCD"):
        system = (system.A, system.B, system.C, system.D)
    if not (isinstance(system, tuple) and len(system) == 4):
        return None
    return tuple(np.atleast_2d(matrix_of(matrix)) for matrix in system)


def _polynomial(coefficients: ArrayLike, variable: str) -> str:
    terms = np.atleast_1d(np.real_if_close(coefficients))
    if np.iscomplexobj(terms):
        raise InputError("a transfer function must have real coefficients")
    powers = range(len(terms) - 1, -1, -1)
    written = [f"{float(c)!r}*{variable}^{k}" for c, k in zip(terms, powers, strict=True) if c != 0]
    return " + ".join(written) or "0"


def _ratio(numerator: ArrayLike, denominator: ArrayLike, variable: str) -> str:
    return f"({_polynomial(numerator, variable)})/({_polynomial(denominator, variable)})"


def _factored(system: Any, variable: str) -> str:
    """Each root is written as its distance from the variable, which keeps its digits near z = 1."""

    def product(roots: ArrayLike) -> str:
        values = np.asarray(roots, dtype=complex).ravel()
        upper, lower = values[values.imag > 0], values[values.imag < 0].conj()
        if len(upper) != len(lower) or not all(np.isclose(r, lower, atol=0).any() for r in upper):
            raise InputError("complex zeros and poles must come in conjugate pairs")
        factors = []
        for root in values[values.imag >= 0].tolist():
            distance = f"({variable} {'-' if root.real > 0 else '+'} {abs(root.real)!r})"
            factors.append(f"({distance}^2 + {root.imag!r}^2)" if root.imag else distance)
        return "*".join(factors) or "1"

    return f"{float(system.gain)!r}*{product(system.zeros)}/({product(system.poles)})"


def _reached(links: NDArray[np.bool_], start: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The states in `start` and all that they lead to; `links[i, j]` leads from j to i."""
    reached = start
    for _ in start:
        reached = reached | (links @ reached)
    return reached


def _listed(values: NDArray[np.float64]) -> str:
    items = (_listed(v) if v.ndim else repr(float(v)).removesuffix(".0") for v in values)
    return f"[{', '.join(items)}]"


def _from_matrices(matrices: tuple[Any, ...], variable: str) -> list[list[str]]:
    """An ss() term for each entry, with the numbers as they are."""
    if not all(M.dtype.kind in "fiub" and M.ndim == 2 and np.isfinite(M).all() for M in matrices):
        raise InputError("A, B, C and D must be matrices of finite real numbers")
    A, B, C, D = (M.astype(float) for M in matrices)
    if A.size == 0:
        return [[repr(float(d)) for d in row] for row in D]
    shape = (len(C), B.shape[1])
    if {*A.shape, len(B), C.shape[1]} != {len(A)} or D.shape not in (shape, (1, 1)):
        raise InputError(
            f"A, B, C and D do not fit: their shapes are {[M.shape for M in matrices]}"
        )
    D = np.broadcast_to(D, shape)

    def entry(i: int, j: int) -> str:
        # An entry of a matrix does not repeat the states that belong only to others.
        own = _reached(A != 0, B[:, j] != 0) & _reached(A.T != 0, C[i] != 0) | (D.size == 1)
        direct = repr(float(D[i, j]))
        if not own.any():
            return direct
        parts = ", ".join(map(_listed, (A[own][:, own], B[own, j], C[i, own])))
        return f"ss({variable}, {parts}, {direct})"

    return [[entry(i, j) for j in range(shape[1])] for i in range(shape[0])]


def _piecewise(frequencies: NDArray[np.float64], sizes: NDArray[Any]) -> str:
    """Straight lines in the Bode plot, level beyond the ends, within 1e-4 of every point."""
    if not (np.all(sizes > 0) and frequencies[0] > 0 and np.all(np.diff(frequencies) > 0)):
        raise InputError("a tabulated weight needs rising, positive frequencies and no zero value")
    x, y = np.log(frequencies), np.log(sizes)
    corners = sorted({0, len(x) - 1})
    while (errors := abs(y - np.interp(x, x[corners], y[corners]))).max() > 1e-4:
        corners = sorted([*corners, int(errors.argmax())])
        if len(corners) > 1500:
            raise InputError("a tabulated weight may have at most 1,500 corners; smooth it")
    factors = [repr(float(sizes[0]))]
    for i, j in pairwise(corners):
        low, high = float(frequencies[i]), float(frequencies[j])
        slope = float((y[j] - y[i]) / (x[j] - x[i]))
        factors.append(f"(min(max(w, {low!r}), {high!r})/{low!r})^({slope!r})")
    return "*".join(factors)


def _from_response(response: Response) -> list[list[str]]:
    sizes = abs(response._cube(response.values))
    if sizes.shape[1] != sizes.shape[2] or np.any(sizes * (1 - np.eye(sizes.shape[1]))):
        raise InputError("a tabulated weight must be a scalar or diagonal, as only its size counts")
    channels = range(sizes.shape[1])
    w = response._frequencies()
    return [[_piecewise(w, sizes[:, i, i]) if i == j else "0" for j in channels] for i in channels]


def expressions(system: Any) -> Any:
    """A system, number or text, or rows of them, as the file's text, number or rows of those."""
    if system is None or isinstance(system, str):
        return system
    variable = "z" if is_discrete(system) else "s"
    if (response := as_response(system)) is not None:
        rows = _from_response(response)
    elif (matrices := matrices_of(system)) is not None:
        rows = _from_matrices(matrices, variable)
    elif hasattr(system, "gain") and hasattr(system, "zeros"):
        return _factored(system, variable)
    elif hasattr(system, "ninputs") and hasattr(system, "num"):
        pairs = zip(system.num, system.den, strict=True)
        rows = [[_ratio(n, d, variable) for n, d in zip(*pair, strict=True)] for pair in pairs]
    elif hasattr(system, "num"):
        rows = [[_ratio(n, system.den, variable)] for n in np.atleast_2d(system.num)]
    elif isinstance(system, list):
        return [expressions(item) for item in system]
    elif isinstance(system, tuple):
        raise InputError(
            "a tuple is (A, B, C, D); give a frequency response as Response(values, hz=...)"
        )
    else:
        return system
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows


def systems_in(value: Any) -> list[Any]:
    """The value, or the entries of its rows."""
    return [s for item in value for s in systems_in(item)] if isinstance(value, list) else [value]
