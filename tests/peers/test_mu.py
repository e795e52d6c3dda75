"""The bounds on mu beside SLICOT's AB13MD."""

import os
import subprocess
from pathlib import Path

import numpy as np
from slycot import ab13md

BUILD = Path(os.environ.get("LOOPWRIGHT_BUILD", Path(__file__).resolve().parents[2] / "build"))


def draw(seed):
    """One to six blocks; some matrices are badly scaled, real, or of rank one."""
    rng = np.random.default_rng(seed)
    blocks = rng.choice([1, 1, 2, 3], rng.integers(1, 7))
    n = blocks.sum()
    M = rng.normal(size=(n, n)) + (seed % 4 != 1) * 1j * rng.normal(size=(n, n))
    if seed % 4 == 2:
        M = np.outer(M[:, 0], M[0])
    if seed % 4 == 3:
        scale = np.repeat(10 ** rng.uniform(-2, 2, len(blocks)), blocks)
        M = M * np.outer(scale, 1 / scale)
    return M, blocks


def compare(seeds):
    """Our upper and lower bounds, SLICOT's upper bound, and the number of blocks."""
    problems = [draw(seed) for seed in seeds]
    text = "\n".join(
        " ".join(map(str, [len(blocks), *blocks.tolist(), *M.view(float).ravel().tolist()]))
        for M, blocks in problems
    )
    run = subprocess.run(
        [BUILD / "tests/mu_driver"], input=text, capture_output=True, text=True, check=True
    )
    upper, lower = np.loadtxt(run.stdout.splitlines()).T
    theirs = [ab13md(M, blocks, np.full(len(blocks), 2))[0] for M, blocks in problems]
    return upper, lower, np.array(theirs), np.array([len(blocks) for _, blocks in problems])


def test_the_upper_bound_is_slicots_or_lower_and_above_the_lower_bound():
    upper, lower, theirs, blocks = compare(range(200))
    assert (upper <= theirs * (1 + 1e-6)).all()
    assert (lower <= upper * (1 + 1e-9)).all()
    assert (lower <= theirs * (1 + 1e-9)).all()
    np.testing.assert_allclose(lower[blocks <= 3], upper[blocks <= 3], rtol=1e-4)
