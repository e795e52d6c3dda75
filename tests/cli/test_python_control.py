"""python-control, which shares no code with the verifier, confirms what the command returns."""

import control
import numpy as np
import pytest
from support.peaks import peak

s = control.tf("s")


def controller_of(result):
    K = result["controller"]
    return control.ss(K["A"], K["B"], K["C"], K["D"], K["sample_time"])


def test_a_continuous_pid(cli):
    result = cli.result("tune", "karimi-g2-exact.toml")
    K = controller_of(result)
    L = control.ss((1 - 2 * s) / (s + 1) ** 3) * K
    S = control.feedback(1, L)
    plant = result["plants"][0]
    gain_margin, phase_margin, _, crossover = control.margin(L)
    assert max(S.poles().real) < 0
    assert plant["peak_s"] == pytest.approx(peak(S), rel=1e-5)
    assert plant["gain_margin_up"] == pytest.approx(gain_margin, rel=1e-5)
    assert plant["phase_margin_deg"] == pytest.approx(phase_margin, rel=1e-5)
    assert plant["crossover_rad_s"] == pytest.approx(crossover, rel=1e-5)

    p = result["controller"]["parameters"]
    assert K(1j) == pytest.approx(p["kp"] + p["ki"] / 1j + p["kd"] * 1j / (p["filter"] * 1j + 1))


def test_a_discrete_controller(cli):
    result = cli.result("tune", "nicoletti-1.toml")
    G = control.ss(control.tf([1, -0.186], [1, -1.116, 0.465, -0.093], 1))
    S = control.feedback(1, G * controller_of(result))
    z = np.exp(1j * np.geomspace(1e-4, np.pi, 5000))
    weight = 0.4902 * (z**2 - 1.0431 * z + 0.3263) / ((z - 1) * (z - 0.282))
    assert max(abs(S.poles())) < 1
    assert result["gamma"] == pytest.approx(max(abs(weight * S(z))), rel=1e-4)


def test_a_mimo_pid(cli):
    result = cli.result("tune", "saeki-diagonal.toml")
    K = controller_of(result)
    G = control.ss(control.tf([[[1], [0.2]], [[0.1], [1]]], [[[1, 1], [1, 3]], [[1, 2], [1, 1]]]))
    S = control.feedback(control.ss([], [], [], np.eye(2)), G * K)
    assert max(S.poles().real) < 0
    assert result["plants"][0]["peak_s"] == pytest.approx(peak(S), rel=1e-5)

    p = result["controller"]["parameters"]
    kp, ki, kd = (np.array(p[gain]) for gain in ("kp", "ki", "kd"))
    assert K(1j) == pytest.approx(kp + ki / 1j + kd * 1j / (0.01j + 1))
