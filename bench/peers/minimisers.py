"""Two forms of BFGS. The function gives its value and gradient, and keeps its own best point."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from .arrays import Array

Function = Callable[[Array], tuple[float, Array]]
Minimiser = Callable[[Function, Array], None]

ITERATIONS = 1000
LINE_STEPS = 40


def scipy_bfgs(function: Function, x: Array) -> None:
    minimize(function, x, jac=True, method="BFGS", options={"maxiter": ITERATIONS, "gtol": 1e-8})


def weak_wolfe_bfgs(function: Function, x: Array) -> None:
    """SciPy's line search wants a small slope, and fails at a kink. This one wants it to rise."""
    value, gradient = function(x)
    inverse_hessian = np.eye(len(x)) / np.linalg.norm(gradient)
    for _ in range(ITERATIONS):
        direction = -inverse_hessian @ gradient
        slope = gradient @ direction
        if not slope < 0:
            return
        low, high, length = 0.0, np.inf, 1.0
        for _ in range(LINE_STEPS):
            next_value, next_gradient = function(x + length * direction)
            if next_value > value + 1e-4 * length * slope:
                high = length
            elif next_gradient @ direction < 0.5 * slope:
                low = length
            else:
                break
            length = 2 * length if np.isinf(high) else (low + high) / 2
        else:
            return
        step, change = length * direction, next_gradient - gradient
        scaled = step / (step @ change)
        projection = np.eye(len(x)) - np.outer(scaled, change)
        inverse_hessian = projection @ inverse_hessian @ projection.T + np.outer(scaled, step)
        x, value, gradient = x + step, next_value, next_gradient
