"""Simulated problems that grow with one number, as documents for the command."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from .search.plants import coupled_lags

Document = dict[str, Any]


def flexible_model(states: int, seed: int = 0) -> dict[str, list[list[float]]]:
    """From a force to a position elsewhere on a structure, in dense coordinates.

    Its modes lie from 1 to 1,000 rad/s, with 1 to 3 % of damping. Their shapes are random but for
    the first, which carries most of the static gain.
    """
    random = np.random.default_rng(seed)
    modes = states // 2
    w = np.append(1, np.sort(3 * (1000 / 3) ** random.random(modes - 1)))
    damping = random.uniform(0.01, 0.03, modes)
    shapes = random.standard_normal((2, modes)) * (10 / modes) ** 0.25
    shapes[:, 0] = 1
    A = block_diag(*([[0, wk], [-wk, -2 * zk * wk]] for wk, zk in zip(w, damping, strict=True)))
    B = np.kron(shapes[0], [0, 1])[:, None]
    C = np.kron(shapes[1] / w, [1, 0])[None]
    Q = np.linalg.qr(random.standard_normal(A.shape))[0]
    return {"A": (Q.T @ A @ Q).tolist(), "B": (Q.T @ B).tolist(), "C": (C @ Q).tolist(), "D": [[0]]}


def flexible(states: int, seed: int = 0) -> Document:
    """Mixed sensitivity with a controller of order 3."""
    return {
        "plant": [flexible_model(states, seed)],
        "controller": {"type": "tf", "order": 3},
        "goal": [{"on": "S", "weight": "(s/2 + 0.3) / (s + 0.003)"}, {"on": "KS", "weight": "0.1"}],
    }


def matrix_pid(size: int, seed: int = 0) -> Document:
    """Mixed sensitivity with a full PID on first-order lags with delays."""
    return {
        "plant": [{"tf": coupled_lags(np.random.default_rng(seed), size)}],
        "controller": {"type": "pid", "filter": 0.3},
        "goal": [{"on": "S", "weight": "(0.5*s + 0.1) / s"}, {"on": "KS", "weight": "0.1"}],
    }


def write(document: Document, folder: Path) -> Path:
    path = folder / "problem.json"
    path.write_text(json.dumps(document))
    return path
