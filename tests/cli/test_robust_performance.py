"""Uncertainty at the plant's input, beside SLICOT and single plants of the set."""

from pathlib import Path

import control
import numpy as np
import pytest
from slycot import ab13md

CASES = Path(__file__).resolve().parents[1] / "data/cases"
COLUMN = np.array([[87.8, -86.4], [108.2, -109.6]])
PLANT = (CASES / "column-mu.toml").read_text().split("[controller]")[0]
# Skogestad and Postlethwaite's inverse-based controller, 0.7 / s times the plant's inverse.
INVERSE = [[f"{0.7 * g}*(75*s + 1)/s" for g in row] for row in np.linalg.inv(COLUMN).tolist()]


def column_mu(K, w):
    s = 1j * w
    G = COLUMN / (75 * s + 1)
    S = np.linalg.inv(np.eye(2) + G @ K)
    wi, wp = (s + 0.2) / (0.5 * s + 1), 0.5 * (10 * s + 1) / (10 * s + 1e-5)
    N = np.block([[-wi * K @ S @ G, -wi * K @ S], [wp * S @ G, wp * S]])
    return ab13md(N, np.array([1, 1, 2]), np.array([2, 2, 2]))[0]


def checked(cli, problem, controller, status=0):
    rows = str(controller).replace("'", '"')
    return cli.result("check", cli.write("p.toml", problem), "--controller", rows, status=status)


def test_the_column_reaches_its_target_by_slicots_mu(cli):
    run = cli.run("tune", CASES / "column-mu.toml", "--json", "k.json", timeout=900)
    assert run.returncode == 0, run.stderr
    result = cli.load("k.json")
    K = control.ss(*(result["controller"][key] for key in "ABCD"))
    G = control.ss(-np.eye(2) / 75, np.eye(2) / 75, COLUMN, 0)
    assert control.feedback(G * K, np.eye(2)).poles().real.max() < 0
    peak = max(column_mu(K(1j * w), w) for w in np.geomspace(1e-8, 1e4, 500))
    assert peak <= result["gamma"] * (1 + 1e-4)
    assert peak == pytest.approx(result["gamma"], rel=2e-3)
    assert result["goals"][0]["lower_bound"] <= result["gamma"] <= 0.99


def test_the_inverse_based_controller_has_the_books_mu(cli):
    goal = checked(cli, (CASES / "column-mu.toml").read_text(), INVERSE)["goals"][0]
    assert goal["value"] == pytest.approx(5.78, abs=0.01)
    assert goal["lower_bound"] == pytest.approx(goal["value"], rel=1e-4)


@pytest.mark.parametrize("more", ["", "uncertainty = 0.002\n"])
def test_other_goals_hold_for_the_worst_plant(cli, more):
    goal = '[[goal]]\non = "S"\n'
    worst = checked(cli, PLANT + more + goal, INVERSE)["goals"][0]["value"]
    # Gains that are 20 % high and low lie within the set.
    rows = [[f"{g}/(75*s + 1)" for g in row] for row in (COLUMN * [1.2, 0.8]).tolist()]
    member = checked(cli, f"[[plant]]\ntf = {rows}\n" + goal, INVERSE)["goals"][0]["value"]
    assert 10 < member <= worst < np.inf


def test_a_loop_that_an_uncertain_input_can_upset_is_unstable(cli):
    result = checked(cli, PLANT, [[f"4*{k}" for k in row] for row in INVERSE], status=1)
    assert result["status"] == "unstable"
    assert "nominal loop is stable" in result["plants"][0]["reason"]
