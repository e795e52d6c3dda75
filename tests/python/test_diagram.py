"""Diagrams from Python, against `control.interconnect`."""

import pickle

import control
import numpy as np
import pytest

import loopwright as lw

PLANT = control.ss(
    [[-2, 0], [1, -0.5]], [[3], [0]], [[0, 1], [1, 0]], 0, inputs="u", outputs=["slow", "fast"]
)
SENSOR = control.tf([50], [1, 50], inputs="fast", outputs="sensed", name="sensor")


def cascade():
    blocks = [
        lw.Block(lw.PID("pi"), name="outer", inputs="r - slow", outputs="demand"),
        lw.Block(lw.Gain(), name="inner", inputs="demand - sensed", outputs="u"),
        lw.Block(SENSOR),
    ]
    goals = [
        lw.Goal("S", at="slow", max=1.4),
        lw.Goal("T", at="fast", open="slow", band=(10, np.inf), max=0.3),
        lw.Goal(from_="u", to="slow", weight="1/s"),
    ]
    return lw.Problem(PLANT, blocks, goals)


def test_the_tuned_blocks_join_up_in_python_control():
    result = lw.tune(cascade())
    assert result.status == "met"
    outer, inner = (result.blocks[name].to_control() for name in ("outer", "inner"))
    closed = control.interconnect(
        [
            PLANT,
            SENSOR,
            control.ss(outer, inputs="e1", outputs="demand"),
            control.ss(inner, inputs="e2", outputs="u"),
            control.summing_junction(["r", "-slow"], "e1"),
            control.summing_junction(["demand", "-sensed"], "e2"),
        ],
        inputs="r",
        outputs="e1",
    )
    peak = abs(closed(1j * np.geomspace(0.01, 1e3, 20_000))).max()
    assert closed.poles().real.max() < 0
    assert result.goals[0].value == pytest.approx(peak, rel=1e-5)
    assert [(loop.at, loop.open) for loop in result.loops][-1] == ("fast", ["slow"])
    assert lw.check(cascade(), result).gamma == result.gamma


def test_a_problem_with_blocks_is_saved_and_pickled(tmp_path):
    problem = cascade()
    problem.margins = [lw.Margins(phase_deg=40), lw.Margins(gain_db=6, at="fast", open="slow")]
    problem.controller[1].same_as = {"k": "outer.kp"}
    problem.save(tmp_path / "first.toml")
    for copy in (lw.load(tmp_path / "first.toml"), pickle.loads(pickle.dumps(problem))):
        copy.save(tmp_path / "second.toml")
        assert (tmp_path / "second.toml").read_text() == (tmp_path / "first.toml").read_text()


def test_fixed_blocks_are_checked_as_they_stand():
    blocks = [
        lw.Block("2 + 1/s", name="pi", inputs="r - y - correction", outputs="u"),
        lw.Block("(1 - exp(-5*s))/(2*s + 1)", name="model", inputs="u", outputs="correction"),
    ]
    result = lw.check(
        lw.Problem("exp(-5*s)/(2*s + 1)", blocks, lw.Goal(from_="r", to="y", band=(1, 2)))
    )
    assert result.gamma == pytest.approx(1 / np.sqrt(2))
