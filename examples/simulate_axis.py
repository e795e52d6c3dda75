"""Write simulated-axis.csv: the frequency response of a simulated servo axis, with noise.

A force in newtons moves a carriage with viscous friction, and its position is read in metres.
The carriage has one flexible mode, and the drive adds a current loop and a delay.
"""

import cmath
import math
import random
from pathlib import Path

MASS_KG = 4.0
FRICTION_N_S_PER_M = 25.0
ANTIRESONANCE_HZ = 140.0
RESONANCE_HZ = 180.0
DAMPING = 0.04
CURRENT_LOOP_HZ = 900.0
DELAY_S = 0.0005
RELATIVE_NOISE = 0.004

FROM_HZ = 0.1
TO_HZ = 2000.0
POINTS = 600


def mode(s: complex, frequency_hz: float) -> complex:
    """A second-order polynomial in s that is 1 at zero frequency."""
    x = s / (math.tau * frequency_hz)
    return x * x + 2 * DAMPING * x + 1


def response(frequency_hz: float) -> complex:
    """Position per force, without noise."""
    s = 1j * math.tau * frequency_hz
    rigid = 1 / (s * (MASS_KG * s + FRICTION_N_S_PER_M))
    flexible = mode(s, ANTIRESONANCE_HZ) / mode(s, RESONANCE_HZ)
    drive = cmath.exp(-DELAY_S * s) / (1 + s / (math.tau * CURRENT_LOOP_HZ))
    return rigid * flexible * drive


def main() -> None:
    noise = random.Random(0)
    rows = ["# Simulated by simulate_axis.py, not measured.", "freq_hz,position_re,position_im"]
    for k in range(POINTS):
        frequency_hz = FROM_HZ * (TO_HZ / FROM_HZ) ** (k / (POINTS - 1))
        error = complex(noise.gauss(0, RELATIVE_NOISE), noise.gauss(0, RELATIVE_NOISE))
        value = response(frequency_hz) * (1 + error)
        rows.append(f"{frequency_hz:.6g},{value.real:.6g},{value.imag:.6g}")
    Path(__file__).with_name("simulated-axis.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
