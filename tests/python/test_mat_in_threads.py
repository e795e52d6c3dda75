"""Reading must not fork: with another thread inside BLAS, a fork deadlocks the process."""

import subprocess
import sys

import matio
import numpy as np
import pytest
from distributed import Client, LocalCluster

import loopwright as lw

BESIDE_PRODUCTS = """
import sys, threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
import numpy as np
import loopwright as lw

started, done = threading.Event(), threading.Event()

def multiply():
    matrix = np.ones((300, 300))
    while not done.is_set():
        matrix @ matrix
        started.set()

def peak(path):
    return lw.check(lw.Plant(path), "0.5").plants[0].peak_s

threading.Thread(target=multiply).start()
started.wait()
try:
    with ThreadPoolExecutor(2) as pool:
        print(*pool.map(peak, map(Path, sys.argv[1:] * 10)))
finally:
    done.set()
"""


@pytest.fixture
def files(tmp_path):
    """1 / (s + 1)^2 in both kinds of MAT file."""
    model = {"A": [[-1, 1], [0, -1]], "B": [[0], [1]], "C": [[1, 0]]}
    paths = [tmp_path / "v7.mat", tmp_path / "v7.3.mat"]
    for path in paths:
        matio.save_to_mat(path, {k: np.array(v, float) for k, v in model.items()}, path.stem)
    return paths


def peak(plant):
    return lw.check(lw.Plant(plant), "0.5").plants[0].peak_s


def test_beside_a_thread_that_multiplies_matrices(files, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    # In a process of its own, so that a deadlock fails this test and not the whole run.
    command = [sys.executable, "-c", BESIDE_PRODUCTS, *files]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    assert list(map(float, run.stdout.split())) == pytest.approx([peak("1 / (s + 1)^2")] * 20)


@pytest.mark.parametrize("processes", [True, False])
def test_from_dask_workers(files, processes):
    def multiply_and_read(path):
        np.ones((300, 300)) @ np.ones((300, 300))
        return lw.check(lw.Plant(path), "0.5").plants[0].peak_s

    cut = files[0].with_name("cut.mat")
    cut.write_bytes(files[1].read_bytes()[:-100])
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, processes=processes, **loopback) as cluster,
        Client(cluster) as client,
    ):
        with pytest.raises(lw.InputError, match="cut short"):
            client.submit(multiply_and_read, cut).result(timeout=300)
        futures = client.map(multiply_and_read, files * 10, pure=False)
        peaks = [future.result(timeout=300) for future in futures]
    assert peaks == pytest.approx([peak("1 / (s + 1)^2")] * 20)
