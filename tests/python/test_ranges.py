"""Ranges, schedules and mu from Python."""

import pickle
import runpy

import control
import numpy as np
import pytest

import loopwright as lw

LAG = "(1 + 2*p) * exp(-(1 + p)*s) / ((2 + 6*p)*s + 1)"


def test_ranges_in_matrices_and_the_delay(tmp_path):
    plant = lw.Plant(([["-1/T"]], [["k/T"]], [[1]], [[0]]), delay="0.2*T")
    ranges = {"k": (1, 2), "T": (2, 3)}
    result = lw.tune(plant, lw.PID("pi"), lw.Goal("S", max=1.6), uncertain=ranges)
    assert result.box.stability_proved
    assert result.goals[0].at["k"] == 2
    assert 1.6 * (1 - 1e-4) <= result.goals[0].proved_bound <= 1.6017
    assert result.box.growth > 1
    assert [loop.plant for loop in result.responses()] == [each.name for each in result.plants]
    result.problem.save(tmp_path / "p.toml")
    again = lw.check(lw.load(tmp_path / "p.toml"), pickle.loads(pickle.dumps(result)))
    assert again.goals[0].value == pytest.approx(result.goals[0].value, rel=1e-5)
    with pytest.raises(lw.InputError, match="pair"):
        lw.check(plant, "1", uncertain={"k": 1})


def test_a_schedule_is_frozen_reported_and_exported(tmp_path):
    structure = lw.PID("pi", schedule=lw.Schedule("p", breakpoints=[0, 0.5, 1]))
    result = lw.tune(LAG, structure, lw.Goal("S", max=1.6), operating={"p": (0, 1)})
    frozen = result.controller_at(p=0.2)
    assert frozen["kp"] == pytest.approx(
        result.controller.schedule["points"][4]["parameters"]["kp"]
    )
    assert lw.check(LAG.replace("p)", "0.2)"), frozen).plants[0].peak_s <= 1.6 * (1 + 1e-6)
    result.save(tmp_path / "k.json")
    loaded = lw.load_result(tmp_path / "k.json")
    assert loaded.problem.controller.schedule.on == ["p"]
    loaded.report(tmp_path / "k.html")
    assert len(loaded.plot().axes) == 5
    loaded.export(tmp_path / "ctl.py", "python", sample_time=1e-6)
    code = runpy.run_path(tmp_path / "ctl.py")["Controller"]()
    assert code.step(1, 0, 0.2) == pytest.approx([frozen["kp"]], rel=1e-5)


def test_a_schedule_from_measurements_at_three_points():
    w = np.geomspace(1e-3, 30, 400)
    plants = [
        lw.Plant(lw.Response(k * np.exp(-0.5j * w) / (3j * w + 1), rad_s=w), at={"flow": k})
        for k in (1, 2, 4)
    ]
    result = lw.tune(plants, lw.PID("pi", schedule=lw.Schedule("flow")), lw.Goal("S", max=1.6))
    gains = [k * result.controller_at(flow=k)["ki"] for k in (1, 2, 4)]
    assert result.status == "met"
    assert gains == pytest.approx([gains[2]] * 3, rel=0.02)


def test_mu_of_a_single_loop_is_the_sum_of_two_gains():
    weight = control.tf([1, 0.2], [0.5, 1])
    plant = lw.Plant("1/(s + 1)", input_uncertainty=weight)
    goal = lw.check(plant, "0.5 + 0.5/s", lw.Goal("S", 0.4, measure="mu")).goals[0]
    s = 1j * np.geomspace(0.01, 1000, 20000)
    peak = (abs(0.4 * s / (s + 0.5)) + abs(weight(s) * 0.5 / (s + 0.5))).max()
    assert (goal.lower_bound, goal.value) == pytest.approx((peak, peak), rel=1e-5)
