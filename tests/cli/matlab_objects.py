"""MATLAB's systems and data sets, with the properties that it saves, for mat-io to write."""

import numpy as np
from matio.utils.matclass import MatlabObject, MatlabOpaque

EMPTY = np.zeros((0, 0))


def matrix(value):
    return np.atleast_2d(np.asarray(value) * 1.0)


def cells(rows):
    result = np.empty((len(rows), len(rows[0])), object)
    for i, j in np.ndindex(result.shape):
        result[i, j] = matrix(rows[i][j])
    return result


def struct(**fields):
    result = np.empty((1, 1), [(name, object) for name in fields])
    for name, value in fields.items():
        result[name][0, 0] = value
    return result


def early(kind, **fields):
    """An object as the releases before classdef saved it."""
    return MatlabObject(struct(**fields), kind)


def system(kind, data, ts=0, unit=None, shown=None, **delays):
    delays = {"Input": 0, "Output": 0, "IO": 0} | delays
    data = data | {"Delay": struct(**{k: matrix(v) for k, v in delays.items()}), "Ts": matrix(ts)}
    properties = {
        "TimeUnit_": np.array([unit]) if unit else EMPTY,
        "Data_": MatlabOpaque(data, f"ltipack.{kind}data"),
    }
    if shown:
        properties["FrequencyUnit_"] = np.array([shown])
    return MatlabOpaque(properties, kind)


def frd(response, rad_per_time_unit, **rest):
    response = np.reshape(response, (1, 1, -1)) if np.ndim(response) == 1 else response
    return system("frd", {"Response": response, "Frequency": rad_per_time_unit[:, None]}, **rest)


def ss(a, b, c, d, e=EMPTY, **rest):
    return system("ss", dict(zip("abcde", map(matrix, (a, b, c, d, e)), strict=True)), **rest)


def tf(num, den, **rest):
    return system("tf", {"num": cells(num), "den": cells(den)}, **rest)


def zpk(z, p, k, **rest):
    return system("zpk", {"z": cells([[z]]), "p": cells([[p]]), "k": matrix(k)}, **rest)


def iddata(y, u, ts, **rest):
    data = {"OutputData": cells([[y]]), "InputData": cells([[u]]), "Ts": cells([[ts]])}
    return MatlabOpaque(data | rest, "iddata")
