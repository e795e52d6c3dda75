"""Simulated data of a running loop, in place of the plant's own."""

import json
from pathlib import Path

import numpy as np
import pytest

LOOP_GAIN = Path(__file__).resolve().parents[1] / "data" / "records" / "loop-gain.csv"
HZ = np.geomspace(0.003, 20, 300)
S = 2j * np.pi * HZ


def maps(G, K):
    sensitivity = np.linalg.inv(np.eye(G.shape[1]) + G @ K)
    return {
        "plant": G,
        "loop": G @ K,
        "closed_loop": sensitivity @ G @ K,
        "sensitivity": sensitivity,
        "load": sensitivity @ G,
    }


def save(cli, values, stem="g"):
    _, rows, cols = values.shape
    names = [
        f"{stem}{i + 1}{j + 1}" if rows > 1 else stem for i in range(rows) for j in range(cols)
    ]
    header = "freq_hz," + ",".join(f"{name}_re,{name}_im" for name in names)
    table = np.column_stack([HZ, np.ascontiguousarray(values).reshape(len(HZ), -1).view(float)])
    np.savetxt(cli.folder / "data.csv", table, "%.12g", ",", header=header, comments="")
    return "data.csv"


def scalar(values):
    return values.reshape(-1, 1, 1)


def parameters(result):
    found = result["controller"]["parameters"]
    return np.array([found["kp"], found["ki"]])


@pytest.mark.parametrize("sample_time", [0, 0.02])
@pytest.mark.parametrize("size", [1, 2])
def test_the_five_ways_give_one_controller(cli, size, sample_time):
    s = 2 / sample_time * np.tanh(S * sample_time / 2) if sample_time else S
    lag = np.exp(-0.2 * S)
    G = np.array([[2 * lag / (S + 1), lag / (3 * S + 1)], [-lag / (2 * S + 1), lag / (S + 1)]])
    K = np.array([[0.3 + 0.4 / s, 0 * s], [0.05 / s, 0.5 + 0.3 / s]])
    G, K = (np.moveaxis(M[:size, :size], -1, 0) for M in (G, K))
    old = json.dumps(
        [row[:size] for row in [["0.3 + 0.4/s", "0"], ["0.05/s", "0.5 + 0.3/s"]][:size]]
    )
    options = ["--pi", "--measured-with", old] + ["--sample-time", "0.02"] * bool(sample_time)
    found = [
        parameters(cli.result("tune", save(cli, values), "--measured", name, *options))
        for name, values in maps(G, K).items()
    ]
    for other in found[1:]:
        np.testing.assert_allclose(other, found[0], atol=2e-3 * np.abs(found[0]).max())


def test_a_loop_gain_is_asked_about_and_compared_with_the_old_controller(cli):
    assert "--measured loop" in cli.refusal("tune", LOOP_GAIN, "--pi")
    assert "--measured-with" in cli.refusal("tune", LOOP_GAIN, "--pi", "--measured", "loop")
    arguments = ("tune", LOOP_GAIN, "--pi", "--measured", "loop", "--measured-with", "0.5 + 50/s")
    result = cli.result(*arguments, "--save-problem", "saved.toml")
    assert parameters(result) == pytest.approx([1.884, 563.6], rel=0.002)
    assert parameters(cli.result("tune", "saved.toml")) == pytest.approx(parameters(result))
    assert "before" in cli.run(*arguments).stdout.lower()


@pytest.mark.parametrize(
    ("stem", "asked"),
    [("Closed loop", "closed_loop"), ("SpeedOL", "loop"), ("loop_gain", "loop"), ("coil", None)],
)
def test_names_that_say_loop(cli, stem, asked):
    name = save(cli, scalar(np.exp(-0.2 * S) / (S + 1)), stem)
    run = cli.run("tune", name, "--pi")
    assert f"--measured {asked} " in run.stderr if asked else run.returncode == 0
    cli.result("tune", name, "--pi", "--measured", "plant")


def test_the_old_loop_tells_the_unstable_poles(cli):
    G, K = scalar(np.exp(-0.05 * S) / (S - 1)), scalar(3 + 1 / S)
    name = save(cli, maps(G, K)["closed_loop"])
    arguments = ("tune", name, "--pi", "--measured", "closed_loop", "--measured-with", "3 + 1/s")
    result = cli.result(*arguments)
    assert result["plants"][0]["unstable_poles"] == 1
    cli.write("true.toml", '[[plant]]\ntf = "exp(-0.05*s)/(s - 1)"\n')
    true = cli.result("check", "true.toml", "--controller", result["controller"]["tf"][0][0])
    assert true["plants"][0]["peak_s"] < 1.61
    assert "1 unstable pole" in cli.refusal(*arguments, "--unstable-poles", "0")


def test_data_that_contradicts_the_old_loop_is_refused(cli):
    L = scalar(np.exp(-0.2 * S) / (S + 1) * (1 + 1 / S))
    options = ("--pi", "--measured", "loop", "--measured-with", "1 + 1/s")
    assert "the sign" in cli.refusal("tune", save(cli, -L), *options)
    assert cli.run("tune", save(cli, L), *options, "--integrators", "2").returncode != 0


def test_noise_on_a_closed_loop_does_not_decide_the_low_end(cli):
    rng = np.random.default_rng(1)
    T = maps(scalar(2 * np.exp(-0.2 * S) / (S + 1)), scalar(0.5 + 0.8 / S))["closed_loop"]
    T += 0.003 * scalar(rng.normal(size=300) + 1j * rng.normal(size=300))
    options = ("--pi", "--measured", "closed_loop", "--measured-with", "0.5 + 0.8/s")
    result = cli.result("tune", save(cli, T), *options)
    cli.write("true.toml", '[[plant]]\ntf = "2*exp(-0.2*s)/(s + 1)"\n')
    true = cli.result("check", "true.toml", "--controller", result["controller"]["tf"][0][0])
    assert true["plants"][0]["peak_s"] < 1.7
    assert result["maximized_value"] > 1.5


def test_frf_converts_a_loop_to_its_plant_with_the_error(cli):
    G, K = 2 * np.exp(-0.2 * S) / (S + 1), 0.5 + 0.8 / S
    load = G / (1 + G * K)
    table = np.column_stack([HZ, load.real, load.imag, 1e-5 + 0 * HZ])
    np.savetxt(cli.folder / "load.csv", table, "%.12g", ",", header="freq_hz,g_re,g_im,g_err")
    options = ("--measured", "load", "--measured-with", "0.5 + 0.8/s", "--csv", "plant.csv")
    assert cli.run("frf", "load.csv", *options).returncode == 0
    _, re, im, radius = np.loadtxt(cli.folder / "plant.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(re + 1j * im, G, rtol=1e-8)
    np.testing.assert_allclose(radius, 1e-5 * abs(1 + G * K) ** 2, rtol=0.05)


def test_minus_the_loop_gain_is_refused_until_it_is_scaled(cli):
    G = 2 * np.exp(-0.2 * S) / (S + 1)
    wanted = parameters(cli.result("tune", save(cli, scalar(G)), "--pi"))
    name = save(cli, scalar(-G * (0.5 + 0.5 / S)))
    command = ("tune", name, "--pi", "--measured", "loop", "--measured-with", "0.5 + 0.5/s")
    assert "--scale -1" in cli.refusal(*command)
    assert parameters(cli.result(*command, "--scale", "-1")) == pytest.approx(wanted, rel=1e-3)
    assert "must not be 0" in cli.refusal(*command, "--scale", "0")
