"""The AMIGO and SIMC rules for a process plant, each with the model reduction of its authors.

AMIGO: Astrom and Hagglund, J. Process Control 14 (2004). SIMC: Skogestad, J. Process Control 13
(2003), with tau_c equal to the effective delay. Both get the derivative filter Td / 10.
"""

import re
from typing import Any

import numpy as np
from scipy import signal


def split(plant: str) -> tuple[Any, Any, float]:
    """The numerator, denominator and delay of a product with at most one exp(-L*s)."""
    import control

    found = re.search(r"exp\(-(?:([\d.]+)\*)?s\)", plant)
    delay = float(found[1] or 1) if found else 0.0
    rational = (plant.replace(found[0], "1") if found else plant).replace("^", "**")
    if not re.fullmatch(r"[\d.s+\-*/() ]+", rational):
        raise ValueError(f"not a process plant: {plant}")
    system = eval(rational, {"__builtins__": {}}, {"s": control.tf("s")})
    return system.num[0][0], system.den[0][0], delay


def pid_text(kp: float, ti: float, td: float) -> str:
    return f"{kp} * (1 + 1/({ti}*s) + {td}*s/({td / 10}*s + 1))"


def amigo(plant: str) -> str:
    return pid_text(*amigo_gains(plant))


def amigo_gains(plant: str) -> tuple[float, float, float]:
    """Kp, Ti and Td. L is from the step's steepest tangent, and L + T from its 63 % point."""
    top, bottom, delay = split(plant)
    if bottom[-1] == 0:
        bottom = np.pad(bottom, (1, 0))
        slope, lag = top[-1] / bottom[-2], delay + bottom[-3] / bottom[-2]
        return 0.45 / (slope * lag), 8 * lag, 0.5 * lag
    gain = top[-1] / bottom[-1]
    t = np.linspace(0, 3 * bottom[-2] / bottom[-1], 30001)
    y = signal.step((top / gain, bottom), T=t)[1]
    slopes = np.gradient(y, t)
    k = int(np.argmax(slopes))
    apparent = t[k] - y[k] / slopes[k]
    L, T = delay + apparent, t[np.argmax(y >= 1 - np.exp(-1))] - apparent
    ti = L * (0.4 * L + 0.8 * T) / (L + 0.1 * T)
    return (0.2 + 0.45 * T / L) / gain, ti, 0.5 * L * T / (0.3 * L + T)


def simc(plant: str) -> str:
    """By the half rule: to second order if the second lag then exceeds the delay, else to first."""
    top, bottom, delay = split(plant)
    integrates = bottom[-1] == 0
    bottom = np.trim_zeros(bottom, "b")
    gain = top[-1] / bottom[-1]
    delay += sum(1 / zero.real for zero in np.roots(top))  # Inverse responses only.
    lags = sorted((1 / abs(pole) for pole in np.roots(bottom)), reverse=True)
    lags = [np.inf] * int(integrates) + lags + [0.0, 0.0]
    first, second, theta = lags[0], lags[1] + lags[2] / 2, delay + lags[2] / 2 + sum(lags[3:])
    if second <= theta or theta == 0:
        first, second, theta = lags[0] + lags[1] / 2, 0.0, delay + lags[1] / 2 + sum(lags[2:])
    kc, ti = (1 if integrates else first) / (2 * gain * theta), min(first, 8 * theta)
    return pid_text(kc * (1 + second / ti), ti + second, ti * second / (ti + second))
