import importlib.metadata
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import loopwright as lw


def process(lag):
    return lw.Problem(f"exp(-s)/({lag}*s + 1)^2", lw.PID("pi"), lw.Goal("S", max=1.4))


def without_time(result):
    return result.to_dict() | {"seconds": 0}


def test_the_package_has_the_version_of_the_library():
    assert importlib.metadata.version("loopwright") == lw.__version__


def test_the_tutorial_runs(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (root / "docs/python.md").read_text(), re.S):
        exec(block, names)
    assert [result.status for result in [*names["results"], names["best"]]] == ["met"] * 4
    assert len(names["figure"].axes) == 5


def test_every_example_survives_loading_pickling_and_saving(root, tmp_path):
    for path in sorted((root / "examples").rglob("*.toml")):
        pickle.loads(pickle.dumps(lw.load(path))).save(tmp_path / "python.json")
        command = [
            "tune",
            path,
            "-q",
            "--time-limit=0.001",
            "--save-problem",
            tmp_path / "command.json",
        ]
        subprocess.run([sys.executable, "-m", "loopwright", *command], check=False)
        ours, theirs = (
            json.loads((tmp_path / f"{n}.json").read_text()) for n in ("python", "command")
        )
        del theirs["solve"]["time_limit"]
        assert ours | {"solve": ours.get("solve", {})} == theirs, path.name


def test_results_pickle_and_save(root, tmp_path):
    problem = lw.load(root / "examples/simulated-axis.toml")
    result = lw.tune(problem)
    result.save(tmp_path / "result.json")
    assert lw.load_result(tmp_path / "result.json").to_dict() == result.to_dict()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert lw.check(problem.with_data(), tmp_path / "result.json").plants == result.plants


def test_an_error_in_a_file_names_its_line_and_pickles(tmp_path):
    (tmp_path / "p.toml").write_text('[[plant]]\ntf = "1/s"\ndealy = 1\n')
    with pytest.raises(lw.InputError) as raised:
        lw.load(tmp_path / "p.toml")
    assert re.search(r"p.toml:3: .*'delay'", str(pickle.loads(pickle.dumps(raised.value))))


def test_names_stay_text_in_a_notebook_and_a_plot():
    result = lw.check(lw.Plant("1/(s - 1)", name=r"<script>$\bad$"), 0.5)
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_()
    result.plot().canvas.draw()


def test_ctrl_c_from_another_thread_keeps_the_best_so_far():
    # The timer can only fire while tuning has released the GIL.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(lw.Interrupted) as raised:
        lw.tune(process(2), starts=100_000)
    signal.signal(signal.SIGINT, previous)
    assert raised.value.result.status == "met"


def test_an_exception_from_the_progress_callback_ends_the_search():
    def complain(progress):
        raise LookupError(progress)

    with pytest.raises(LookupError) as raised:
        lw.tune(process(2), starts=100_000, progress=complain)
    assert raised.value.args[0].seconds > 0


def test_spreading_starts_returns_the_best_batch():
    with ThreadPoolExecutor(2) as executor:
        best = lw.tune(process(2), executor=executor, batches=3, starts=1)
    each = [lw.tune(process(2), seed=seed, starts=1).maximized_value for seed in range(3)]
    assert best.maximized_value == max(each)


def test_fifty_problems_on_dask_match_a_serial_run():
    problems = [process(0.2 * (k + 1)) for k in range(50)]
    problems.insert(7, process("oops"))
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        spread = lw.tune_many(problems, executor=client.get_executor())
    serial = lw.tune_many(problems)
    assert isinstance(spread.pop(7), lw.InputError)
    assert isinstance(serial.pop(7), lw.InputError)
    assert list(map(without_time, spread)) == list(map(without_time, serial))
