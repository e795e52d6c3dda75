"""Write the data of docs/tutorial.md. All of it is simulated, with the flaws of ordinary data.

The functions of s are the true plants, on which the tests judge the tutorial's answers.
"""

import sys
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Reals = NDArray[np.float64]
Complexes = NDArray[np.complexfloating[Any, Any]]

NOTICE = "# Simulated by simulate_tutorial.py, not measured."
SERVO_SAMPLE_S = 250e-6
LOADS_KG_M2 = {"empty": 1.2e-3, "loaded": 1.8e-3}
LOADS_OHM = {"full": 1.0, "light": 10.0}


class Lags:
    """A gain, first-order lags and a delay, in seconds."""

    def __init__(self, gain: float, lags: list[float], delay: float) -> None:
        self.gain, self.lags, self.delay = gain, lags, delay

    def __call__(self, s: Complexes) -> Complexes:
        denominator = np.prod([lag * s + 1 for lag in self.lags], axis=0)
        return np.asarray(self.gain * np.exp(-self.delay * s) / denominator)

    def answer(self, t: Reals, u: Reals) -> Reals:
        """The change of the output, from rest, under an input that is held between samples."""
        system = signal.ZerosPolesGain(
            [], [-1 / lag for lag in self.lags], self.gain / np.prod(self.lags)
        )
        y = signal.lsim(system, u - u[0], t, interp=False)[1]
        return np.asarray(np.interp(t - self.delay, t, y))


# Degrees Celsius for each percent of power, or of the steam valve's travel.
heater = Lags(0.9, [240, 35, 8], 11)
jacket = Lags(0.6, [60, 10], 7)
product = Lags(0.5, [60, 10, 500, 40], 15)


def servo(s: Complexes, load_kg_m2: float) -> Complexes:
    """Radians for each ampere: a motor with a load on a coupling, read at the motor.

    The delay is that of the drive: a sample of computation and half a sample of hold.
    """
    coupling = 2100 + 0.07 * s
    motor, load = 0.8e-3 * s * s + 8e-3 * s, load_kg_m2 * s * s
    drive = 0.5 * np.exp(-1.5 * SERVO_SAMPLE_S * s) / (1 + s / (2 * np.pi * 800))
    return np.asarray(drive / (motor + load * coupling / (load + coupling)))


def filter_impedance(s: Complexes) -> Complexes:
    """Ohms, looking back into the converter's 10 uH and 220 uF."""
    return np.asarray(1 / (1 / (10e-6 * s + 0.03) + 1 / (0.008 + 1 / (220e-6 * s))))


def converter(s: Complexes, load_ohm: float) -> Complexes:
    """Volts for each unit of duty cycle: a buck from 12 V that switches at 300 kHz."""
    output = 1 / (1 / filter_impedance(s) + 1 / load_ohm)
    return np.asarray(12 * output / (10e-6 * s + 0.03) * np.exp(-3e-6 * s))


def old_compensator(s: Complexes) -> Complexes:
    return np.asarray(0.1 + 800 / s + 4e-6 * s / (2e-6 * s + 1))


def controller_at(controller: dict[str, Any], s: Complexes) -> Complexes:
    """The response of a result's `controller`, or of one of its `blocks`, from its matrices."""
    A, B, C, D = (np.array(controller[name]) for name in "ABCD")
    x = np.exp(s * controller["sample_time"]) if controller["sample_time"] else s
    states = np.linalg.solve(x[:, None, None] * np.eye(len(A)) - A, B[None])
    return np.asarray(C @ states + D)[:, 0, 0]


def wander(noise: np.random.Generator, samples: int, memory: float, size: float) -> Reals:
    """A slow disturbance with this standard deviation, which forgets in `memory` samples."""
    pole = np.exp(-1 / memory)
    shocks = noise.normal(0, size * np.sqrt(1 - pole**2), samples)
    return np.asarray(signal.lfilter([1], [1, -pole], shocks))


def heater_log(noise: np.random.Generator) -> list[str]:
    """A step up and back, in a draught, through a sensor of 0.1 degrees that drops out."""
    t = np.arange(0.0, 2400, 3)
    power = np.where((t >= 180) & (t < 1380), 45.0, 30.0)
    y = 48 + heater.answer(t, power) + wander(noise, t.size, 100, 0.1) + 0.4 * t / 3600
    cells = [f"{value:.1f}" for value in y + noise.normal(0, 0.08, t.size)]
    cells[300:303] = ["Bad"] * 3
    start = datetime(2026, 3, 2, 9, 0)
    rows = zip(t, power, cells, strict=True)
    return [
        "Time,Power (%),Temperature (°C)",
        *(f"{start + timedelta(seconds=time)},{u:g},{cell}" for time, u, cell in rows),
    ]


def reactor_log(noise: np.random.Generator) -> list[str]:
    """Steps of the steam valve, while the steam's pressure wanders."""
    t = np.arange(0.0, 4800, 5)
    valve = 40 + 10 * np.array([0, 1, -1, 1, 0.0])[np.digitize(t, [200, 1700, 3200, 3700])]
    steam = valve + wander(noise, t.size, 60, 0.2)
    inner = 75 + jacket.answer(t, steam) + noise.normal(0, 0.08, t.size)
    outer = 68 + product.answer(t, steam) + noise.normal(0, 0.03, t.size)
    rows = zip(t, valve, inner, outer, strict=True)
    return [
        "Time (s),Valve (%),Jacket (°C),Product (°C)",
        *("{:g},{:g},{:.1f},{:.2f}".format(*row) for row in rows),
    ]


def scattered(noise: np.random.Generator, response: Complexes, scatter: Reals) -> Complexes:
    error = noise.normal(size=response.size) + 1j * noise.normal(size=response.size)
    return np.asarray(response * (1 + scatter * error / np.sqrt(2)))


def polar(hz: Reals, response: Complexes) -> list[str]:
    rows = zip(hz, 20 * np.log10(abs(response)), np.angle(response, deg=True), strict=True)
    return ["{:.5g},{:.2f},{:.1f}".format(*row) for row in rows]


def servo_sweep(noise: np.random.Generator, load_kg_m2: float) -> list[str]:
    """Eight averages. Friction blurs the lowest samples, and the encoder the smallest."""
    hz = np.geomspace(2, 1800, 300)
    true = servo(2j * np.pi * hz, load_kg_m2)
    scatter = 0.01 + 0.1 / hz + 8e-7 / abs(true)
    rows = zip(polar(hz, scattered(noise, true, scatter)), 1 / (1 + 8 * scatter**2), strict=True)
    return [
        "Frequency (Hz),Gain (dB),Phase (deg),Coherence",
        *(f"{row},{coherence:.4f}" for row, coherence in rows),
    ]


def converter_sweep(noise: np.random.Generator, load_ohm: float) -> list[str]:
    """The loop gain by injection, which is noisy wherever it is far from 1."""
    hz = np.geomspace(20, 1e5, 200)
    s = 2j * np.pi * hz
    true = converter(s, load_ohm) * old_compensator(s)
    scatter = 0.01 + 0.002 * (abs(true) + 1 / abs(true))
    return [
        "Frequency (Hz),Loop gain (dB),Loop phase (deg)",
        *polar(hz, scattered(noise, true, scatter)),
    ]


FILES: dict[str, Callable[[np.random.Generator], list[str]]] = {
    "heater-step.csv": heater_log,
    "servo-empty.csv": lambda noise: servo_sweep(noise, LOADS_KG_M2["empty"]),
    "servo-loaded.csv": lambda noise: servo_sweep(noise, LOADS_KG_M2["loaded"]),
    "converter-full.csv": lambda noise: converter_sweep(noise, LOADS_OHM["full"]),
    "converter-light.csv": lambda noise: converter_sweep(noise, LOADS_OHM["light"]),
    "reactor-steps.csv": reactor_log,
}


def write_files(folder: Path) -> None:
    for seed, (name, rows) in enumerate(FILES.items(), 1):
        lines = [NOTICE, *rows(np.random.default_rng(seed)), ""]
        (folder / name).write_text("\n".join(lines), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write_files(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
