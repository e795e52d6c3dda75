import json
import subprocess
import sys
from xml.etree import ElementTree

import control as ct
import numpy as np
import pytest
import slycot
from support.peaks import peak

import loopwright as lw


@pytest.mark.parametrize("seed", range(12))
def test_the_full_order_bound_agrees_with_slycot(seed):
    random = np.random.default_rng(seed)
    n = 2 + seed % 5
    A = random.normal(size=(n, n))
    A -= (np.linalg.eigvals(A).real.max() + random.uniform(0.1, 1)) * np.eye(n)
    P = ct.ss(A, random.normal(size=(n, 4)), random.normal(size=(4, n)), random.normal(size=(4, 4)))
    plant = lw.Plant(P, measurements=1, controls=2)
    result = lw.tune(plant, lw.Gain(), lw.Goal("Tzw"), prove=True, starts=2)
    assert result.lower_bound <= result.gamma
    # The Riccati controller for a level 0.2 % higher exists, and does not beat the bound.
    level = 1.002 * result.lower_bound
    closed = P.lft(ct.ss(*slycot.sb10fd(n, 4, 4, 2, 1, level, P.A, P.B, P.C, P.D)[:4]), 2, 1)
    assert closed.poles().real.max() < 0
    assert result.lower_bound <= peak(closed) <= level


def test_a_sweep_of_the_order_is_the_same_here_and_from_the_command(root, tmp_path):
    case = root / "examples/papers/nicoletti-1.toml"
    trade_off = lw.sweep(lw.load(case), orders=[2, 1])
    assert [result.gamma for result in trade_off.results] == pytest.approx(
        [0.6477, 0.5619], rel=1e-3
    )

    command = ["sweep", case, "--orders", "1:2", "--json", "-", "--plot", tmp_path / "orders.svg"]
    run = subprocess.run(
        [sys.executable, "-m", "loopwright", *command], capture_output=True, text=True, check=True
    )
    points = json.loads(run.stdout)["points"]
    assert [point["result"]["gamma"] for point in points] == [r.gamma for r in trade_off.results]
    assert run.stderr == repr(trade_off)
    assert (tmp_path / "orders.svg").read_text() == trade_off.to_svg()


def test_a_looser_limit_never_costs_and_its_name_stays_text():
    goal = lw.Goal("S", max=2, name="</text><script>&")
    trade_off = lw.sweep(
        lw.Problem("exp(-s)/(s + 1)", lw.PID("pi"), goal), limits=[2, 0.9, 1.2, 1.5]
    )
    assert [result.status for result in trade_off.results] == ["unmet", "met", "met", "met"]
    assert np.all(np.diff([result.maximized_value for result in trade_off.results[1:]]) > 0)
    assert f"max of {goal.name}" in ElementTree.fromstring(trade_off.to_svg()).itertext()
