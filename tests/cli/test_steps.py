"""The step figures of the command against simulations by python-control."""

import json

import control
import numpy as np
import pytest

s = control.tf("s")


def simulated(system, time):
    """The output after a unit step, and its final value."""
    return control.step_response(system, time).outputs, float(control.dcgain(system))


def settling(time, y, final, band):
    return time[np.flatnonzero(abs(y - final) > band)[-1] + 1]


def setpoint_figures(system, time):
    y, final = simulated(system, time)
    return {
        "peak": max(abs(y)),
        "overshoot_percent": 100 * max(max(y / final) - 1, 0),
        "rise_time_s": time[np.argmax(y / final >= 0.9)] - time[np.argmax(y / final >= 0.1)],
        "settling_time_s": settling(time, y, final, 0.01 * abs(final)),
        "ie": sum(1 - y) * time[1],
        "iae": sum(abs(1 - y)) * time[1],
    }


def load_figures(system, time):
    y, final = simulated(system, time)
    return {
        "peak": max(abs(y)),
        "settling_time_s": settling(time, y, final, 0.01 * max(abs(y))),
        "ie": sum(y) * time[1],
        "iae": sum(abs(y)) * time[1],
    }


def assert_figures(reported, wanted, rel):
    assert {key: reported[key] for key in wanted} == pytest.approx(wanted, rel=rel)


def check(cli, plant, controller):
    problem = cli.write("loop.toml", f'[[plant]]\ntf = "{plant}"\n')
    return cli.result("check", problem, "--controller", controller)


@pytest.mark.parametrize(
    ("plant", "controller", "G", "K"),
    [
        ("(1 - 2*s)/(s + 1)^3", "0.3 + 0.2/s", (1 - 2 * s) / (s + 1) ** 3, 0.3 + 0.2 / s),
        ("1/(s - 1)", "3 + 1/s", 1 / (s - 1), 3 + 1 / s),
        ("(s + 3)/(4*s + 1)", "1 + 2/s", (s + 3) / (4 * s + 1), 1 + 2 / s),
        (
            "100/((s + 1)*(s^2 + s + 100))",
            "0.3 + 1/s",
            100 / ((s + 1) * (s**2 + s + 100)),
            0.3 + 1 / s,
        ),
    ],
    ids=["right-half-plane zero", "unstable plant", "feedthrough", "resonance"],
)
def test_continuous_loops(cli, plant, controller, G, K):
    result = check(cli, plant, controller)["plants"][0]
    time = np.linspace(0, 80, 80001)
    assert_figures(result["setpoint_step"], setpoint_figures(control.feedback(G * K), time), 4e-3)
    assert_figures(result["load_step"], load_figures(control.feedback(G, K), time), 4e-3)


def test_an_rst_controller_on_a_held_plant(cli):
    cli.write("loop.toml", 'sample_time = 0.5\n[[plant]]\ntf = "1/(s + 1)^2"\ndelay = 1\n')
    cli.write("rst.json", json.dumps({"R": [1, -1], "S": [0.9, -0.6], "T": [0.1, 0.2]}))
    result = cli.result("check", "loop.toml", "--controller", "rst.json")["plants"][0]
    z = control.tf([1, 0], [1], 0.5)
    K = (0.9 * z - 0.6) / (z - 1)
    G = control.c2d(1 / (s + 1) ** 2, 0.5) / z**2
    tracking = control.feedback(G * K) * (0.1 * z + 0.2) / (0.9 * z - 0.6)
    time = 0.5 * np.arange(400)
    assert_figures(result["setpoint_step"], setpoint_figures(tracking, time), 2e-3)
    assert_figures(result["load_step"], load_figures(control.feedback(G, K), time), 2e-3)


def test_a_mimo_loop_gives_its_worst_diagonal_channel(cli):
    result = cli.result("tune", "saeki-diagonal.toml")
    K = control.ss(*(result["controller"][key] for key in "ABCD"))
    G = control.ss(control.tf([[[1], [0.2]], [[0.1], [1]]], [[[1, 1], [1, 3]], [[1, 2], [1, 1]]]))
    time = np.linspace(0, 30, 30001)
    channels = [load_figures(control.feedback(G, K)[i, i], time) for i in range(2)]
    worst = {key: max(channel[key] for channel in channels) for key in channels[0]}
    assert_figures(result["plants"][0]["load_step"], worst, 2e-3)


def test_results_load_with_and_without_step_figures(cli):
    result = check(cli, "1/(s + 1)", "1 + 1/s")
    cli.write("with.json", json.dumps(result))
    for key in ("setpoint_step", "load_step", "step_note"):
        del result["plants"][0][key]
    cli.write("without.json", json.dumps(result))
    for name in ("with.json", "without.json"):
        again = cli.result("check", "loop.toml", "--controller", name)["plants"][0]
        assert again["load_step"]["peak"] == pytest.approx(1 / np.e, rel=1e-3)
