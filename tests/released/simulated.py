"""The simulated plant behind the data files."""

import numpy as np


def plant(rad_s):
    return 2 * np.exp(-0.1j * rad_s) / (1j * rad_s + 1) ** 2


def write_record(path):
    """Twelve periods of a multisine under the feedback u = r - 0.5 y; too large to keep."""
    random = np.random.default_rng(0)
    G = plant(2 * np.pi * np.fft.rfftfreq(1000, 1 / 20))
    r = np.zeros(len(G), complex)
    r[1:400] = 30 * np.exp(2j * np.pi * random.random(399))
    u = r / (1 + 0.5 * G)
    columns = np.tile(np.fft.irfft([r, u, G * u]), 12).T
    columns[:, 2] += 1e-5 * random.standard_normal(len(columns))
    np.savetxt(path, columns, "%.9g", ",", header="r,u,y", comments="")
