"""Simulated logs of the ordinary sort."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from .plants import Array, Plant, draw_plant, log_uniform, peak_of_s

EXCITATIONS = ("step", "steps", "prbs", "chirp")
PLAIN_NOISE = 0.01


@dataclass(frozen=True)
class Experiment:
    """The columns are t, u, y and r, in units of which the plant has `time_unit` and `gain`."""

    plant: Plant
    excitation: str
    noise: float  # Its standard deviation over the range of the noise-free output.
    troubles: tuple[str, ...]
    time_unit: float
    gain: float
    log: Array

    @property
    def is_plain(self) -> bool:
        return self.noise == PLAIN_NOISE and not self.troubles


def excite(rng: np.random.Generator, kind: str, count: int, settling: float) -> Array:
    """`settling` is in samples."""
    k = np.arange(count)
    if kind == "step":
        return np.asarray(k >= rng.uniform(0.02, 0.2) * count, dtype=float)
    if kind == "steps":
        steps = rng.integers(2, 6)
        times = (np.arange(steps) + rng.uniform(0.1, 0.5, steps)) * count / steps
        sizes = rng.uniform(0.4, 1, steps) * (-1.0) ** np.arange(steps)
        return np.asarray(sizes @ (k >= times[:, None]))
    if kind == "prbs":
        clock = max(1, round(settling * log_uniform(rng, 0.01, 0.15)))
        bits = signal.max_len_seq(int(rng.integers(6, 11)))[0] - 0.5
        return np.asarray(bits[(k // clock + rng.integers(len(bits))) % len(bits)])
    low, high = rng.uniform(0.5, 2) / count, min(rng.uniform(5, 20) / settling, 0.3)
    method = "linear" if rng.random() < 0.5 else "logarithmic"
    return np.asarray(0.5 * signal.chirp(k, low, count, high, method=method, phi=-90))


def weak_controller(plant: Plant, h: float, rng: np.random.Generator) -> tuple[float, float, float]:
    """kp, ki and kd of the loop that was in place, found by lowering a guess until it is calm."""
    late = Plant(plant.kind, plant.numerator, plant.denominator, plant.delay + 2 * h, 0)
    slow = plant.settling / 8 + 2 * h
    if plant.kind == "mass":
        speeds = 0.25 / slow * 0.8 ** np.arange(20)
        guesses = [(w * w / 4, w**3 / 40, w) for w in speeds]
    elif plant.kind == "integrator":
        guesses = [(w, w * w / 5, 0.0) for w in 0.4 / slow * 0.8 ** np.arange(20)]
    else:
        guesses = [(k, k / (2 * slow), 0.0) for k in rng.uniform(0.5, 2) * 0.7 ** np.arange(30)]
    return next(g for g in guesses if peak_of_s(late, *g, 0.25 * slow) < 2)


def simulate(
    plant: Plant, h: float, r: Array, load: Array, noise: Array, gains: tuple[float, ...] | None
) -> tuple[Array, Array]:
    """The held input and the measured output, exactly; `r` is the input if `gains` is None."""
    a, b, c, _ = signal.tf2ss(plant.numerator, plant.denominator)
    n = len(a)
    whole, late = divmod(plant.delay / h, 1.0)
    joint = np.block([[a, b], [np.zeros((1, n + 1))]])
    step, part = linalg.expm(joint * h)[:n], linalg.expm(joint * h * (1 - late))[:n, n]
    # The state, the output, and the input after and before its change, in one product.
    advance = np.column_stack([step[:, :n], np.zeros(n), part, step[:, n] - part])
    advance = np.vstack([advance, c @ advance, np.zeros((2, n + 3))])
    u, y, z = np.zeros(len(r)), np.zeros(len(r)), np.zeros(n + 3)
    applied = [0.0] * (int(whole) + 1)
    integral = slope = last = 0.0
    lag = 0.25 * (plant.settling / 8 + 2 * h)
    for k in range(len(r)):
        y[k] = measured = z[n] + noise[k]
        value = r[k]
        if gains:
            error = r[k] - measured
            integral += h * error
            slope, last = (lag * slope + error - last) / (lag + h), error
            value = gains[0] * error + gains[1] * integral + gains[2] * slope
        u[k] = value
        applied.append(value + load[k])
        z[n + 1], z[n + 2] = applied[k + 1], applied[k]
        z = advance @ z
    return u, y


def draw_subject(rng: np.random.Generator) -> tuple[Plant, bool]:
    """The plant, and whether its log is plain."""
    return draw_plant(rng), rng.random() < 0.35


def is_hardest(seed: int) -> bool:
    """A lightly damped plant in a log that is not plain, where wrong verdicts are likeliest."""
    plant, is_plain = draw_subject(np.random.default_rng(seed))
    poles = np.roots(plant.denominator)
    return not is_plain and bool(
        np.any(-poles.real < 0.15 * np.abs(poles)) and not plant.integrators
    )


def draw_experiment(seed: int) -> Experiment:
    rng = np.random.default_rng(seed)
    plant, is_plain = draw_subject(rng)
    excitation = EXCITATIONS[seed % len(EXCITATIONS)]
    level = PLAIN_NOISE if is_plain else log_uniform(rng, 0.002, 0.3)
    chances = {"feedback": 0.35, "coloured": 0.35, "drift": 0.2, "load": 0.2, "running": 0.2}
    chances |= {"quantised": 0.15, "wild": 0.1, "missing": 0.1}
    troubles = [name for name, p in chances.items() if rng.random() < p and not is_plain]
    count = round(log_uniform(rng, 100, 4000))
    spans = rng.uniform(1.3, 3) if excitation == "step" else rng.uniform(3, 10)
    # No engineer logs with fewer than a few samples in the plant's fastest swing.
    swing = np.max(np.abs(np.roots(plant.denominator).imag))
    h = min(spans * plant.settling / count, 0.8 / max(swing, 1e-9), plant.settling / 20)

    lead_in = count // 3 if "running" in troubles and excitation in ("prbs", "chirp") else 0
    total = count + lead_in
    r, quiet = excite(rng, excitation, total, plant.settling / h), np.zeros(total)
    gains = weak_controller(plant, h, rng) if "feedback" in troubles else None
    u, y = simulate(plant, h, r, quiet, quiet, gains)
    size = np.ptp(y)
    noise, load = rng.standard_normal(total), quiet
    if "coloured" in troubles:
        noise = signal.lfilter([1], [1, -1 + log_uniform(rng, 0.02, 0.5)], noise)
        noise = noise / noise.std() + rng.uniform(0, 0.5) * rng.standard_normal(total)
    noise *= level * size / noise.std()
    if "drift" in troubles:
        noise += rng.uniform(-0.3, 0.3) * size * np.arange(total) / total
    if "load" in troubles:
        walk = np.cumsum(rng.standard_normal(total)) / np.sqrt(total)
        shape = walk if rng.random() < 0.5 else np.arange(total) > rng.uniform(0.2, 0.9) * total
        load = rng.uniform(-0.3, 0.3) * 2 * u.std() * shape
    if gains or "load" in troubles:
        u, y = simulate(plant, h, r, load, noise, gains)
    else:
        y = y + noise
    if "quantised" in troubles:
        quantum = size * log_uniform(rng, 0.002, 0.05)
        y = quantum * np.round(y / quantum)
    if "wild" in troubles:
        y[rng.integers(total, size=3)] += size * rng.choice([-1, 1], 3) * log_uniform(rng, 0.3, 30)
    if gains and rng.random() < 0.5:
        troubles.append("reference")

    time_unit, drive = log_uniform(rng, 1e-3, 1e3), log_uniform(rng, 0.01, 100)
    gain = rng.choice([-1, 1]) * log_uniform(rng, 1e-3, 1e3)
    u, y = drive * (u + rng.uniform(-5, 5)), drive * gain * (y + rng.uniform(-5, 5) * size)
    log = np.column_stack([h * time_unit * np.arange(total), u, y, r])[lead_in:]
    if "missing" in troubles:
        first = rng.integers(count)
        log = np.delete(log, np.s_[first : first + round(log_uniform(rng, 1, 0.1 * count))], axis=0)
    return Experiment(plant, excitation, level, tuple(troubles), time_unit, gain, log)
