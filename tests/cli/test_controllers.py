"""PIDs as industrial controllers have them, and the types notch, lead and lowpass."""

import runpy

import numpy as np
import pytest
from scipy import signal
from test_export import (
    LAG,
    SAMPLED,
    TWO_BY_TWO,
    Compiled,
    FunctionBlock,
    T,
    assert_close,
    export,
    needs_octave,
    octave_response,
    pinned,
    response,
)

PROCESS = ("--plant", "exp(-s)/(s + 1)")
RESONANT = ("--plant", "exp(-0.001*s)/s^2 * 1e4/(s^2 + 2*s + 1e4)", "--ms", "2")
GAINS = {"kp": 3, "ki": 2, "kd": 0.6}
NOTCH = {"notch1_frequency": 40, "notch1_depth": 0.1, "notch1_width": 0.5}
S = 1j * np.geomspace(1e-3, 1e3, 200001)


def tuned(cli, *arguments):
    result = cli.result("tune", *arguments)
    return result, result["controller"]["parameters"]


def design(cli, problem):
    run = cli.run("tune", cli.write("p.toml", problem), "--json", "k.json")
    assert run.returncode == 0, run.stdout + run.stderr
    return cli.load("k.json")


def by_tustin(top, bottom, x):
    return signal.lfilter(*signal.bilinear(top, bottom, 1 / T), x, axis=0)


def test_the_default_pid_is_one_to_install(cli):
    result, p = tuned(cli, *PROCESS, "--ms", "1.4")
    td, ti = p["kd"] / p["kp"], p["kp"] / p["ki"]
    assert td / p["filter"] == pytest.approx(10)
    assert 0 < td <= ti * (1 + 1e-5)
    assert p["ki"] > 0.6
    assert result["warnings"] == []
    K = p["kp"] * (1 + 1 / (ti * S) + td * S / (td / 10 * S + 1))
    assert np.abs(1 / (1 + K * np.exp(-S) / (S + 1))).max() == pytest.approx(1.4, abs=1e-4)


def test_n_or_a_goal_on_noise_replaces_the_default_filter(cli):
    _, p = tuned(cli, *PROCESS, "--n", "4")
    assert p["kd"] / p["kp"] / p["filter"] == pytest.approx(4)
    _, p = tuned(cli, *PROCESS, "--noise-gain", "2")
    K = p["kp"] + p["ki"] / S + p["kd"] * S / (p["filter"] * S + 1)
    assert np.abs(K / (1 + K * np.exp(-S) / (S + 1))).max() == pytest.approx(2, abs=1e-3)
    _, p = tuned(cli, *PROCESS, "--sample-time", "0.5")
    assert p["filter"] == 0.25


def test_each_aim_wins_on_its_own_figure(cli):
    figures = {
        "load": lambda loop: loop["load_step"]["iae"],
        "settling": lambda loop: loop["setpoint_step"]["settling_time_s"],
        "crossover": lambda loop: -loop["bandwidth_rad_s"],
    }
    aims = ("integral", "setpoint", *figures)
    loops = {aim: tuned(cli, *PROCESS, "--aim", aim)[0]["plants"][0] for aim in aims}
    for aim, figure in figures.items():
        assert min(aims, key=lambda each: figure(loops[each])) == aim
    assert "--aim must be" in cli.refusal("tune", *PROCESS, "--aim", "fast")


def test_weights_cut_the_overshoot_at_no_cost_to_the_integral_gain(cli):
    slow = ("--plant", "exp(-s)/(10*s + 1)")
    result, p = tuned(cli, *slow, "--overshoot", "5", "--setpoint-weights")
    assert result["plants"][0]["setpoint_step"]["overshoot_percent"] <= 5.001
    assert p["b"] < 1
    assert p["ki"] > 1.3 * tuned(cli, *slow, "--overshoot", "5")[1]["ki"]


def test_a_matrix_plant_is_limited_at_its_input_too(cli):
    rows = '[["1/(s + 1)^2", "0.8/(s + 1)^2"], ["0.5/(s + 2)", "1/(s + 1)"]]'
    result, _ = tuned(cli, "--plant", rows, "--delay", "0.2", "--pi")
    assert [goal["name"] for goal in result["goals"]] == ["S", "T", "Si"]
    assert result["maximized"] == "loop_integral_gain"


def test_a_sweep_keeps_the_filter_tied(cli):
    for point in cli.result("sweep", *PROCESS, "--goal", "S", "--limits", "1.3,1.5")["points"]:
        p = point["result"]["controller"]["parameters"]
        assert p["kd"] / p["kp"] / p["filter"] == pytest.approx(10)


@pytest.mark.parametrize("order", [1, 2])
def test_an_ideal_derivative_is_tuned_and_checked_exactly(cli, order):
    plant = ("--plant", f"exp(-s)/(s + 1)^{order}")
    result, p = tuned(cli, *plant, "--filter", "0")
    assert result["controller"]["improper"]
    assert p["filter"] == 0
    assert p["ki"] > 0.8
    L = (p["kp"] + p["ki"] / S + p["kd"] * S) * np.exp(-S) / (S + 1) ** order
    again = cli.result("check", *plant, "--controller", result["controller"]["tf"][0][0])
    for each in (result, again):
        assert each["plants"][0]["peak_s"] == pytest.approx(np.abs(1 / (1 + L)).max(), rel=1e-5)


def test_a_notch_is_placed_on_the_resonance(cli):
    _, p = tuned(cli, *RESONANT, "--notch", "1")
    assert p["notch1_frequency"] == pytest.approx(100, rel=0.2)
    assert p["ki"] > 3 * tuned(cli, *RESONANT)[1]["ki"]


def test_a_notch_beats_the_plain_pid_on_a_measured_axis(cli, shared_data):
    axis = (str(shared_data / "two-mass" / "frf.csv"), "--channels", "load", "--ms", "2")
    assert tuned(cli, *axis, "--notch", "1")[1]["ki"] > 3 * tuned(cli, *axis)[1]["ki"]


@pytest.mark.parametrize("step", [0, T])
@pytest.mark.parametrize(
    ("keys", "values", "wanted"),
    [
        ('type = "notch"', {"depth": 0.2, "width": 1}, 0.2),
        ('type = "lead"', {"gain": 2, "ratio": 9}, 6 * np.exp(1j * np.arcsin(0.8))),
        ('type = "lowpass"', {"gain": 2}, 2 / (1 + 1j)),
        ('type = "lowpass"\norder = 2', {"gain": 2, "damping": 0.5}, -2j),
    ],
)
def test_a_filter_has_its_stated_response_at_its_frequency(cli, keys, values, wanted, step):
    timing = f"sample_time = {step}\n" if step else ""
    K = design(cli, timing + LAG + pinned(keys, frequency=150, **values))["controller"]
    A, B, C, D = (np.array(K[key]) for key in "ABCD")
    x = np.exp(150j * step) if step else 150j
    assert (C @ np.linalg.solve(x * np.eye(len(A)) - A, B) + D).item() == pytest.approx(wanted)
    assert "form sections" in export(cli, "c", *SAMPLED)


@pytest.mark.parametrize("plant", [LAG, TWO_BY_TWO])
@pytest.mark.parametrize(("key", "lag"), [("n = 8", 0.2 / 8), ("filter = 0", T / 2)])
def test_exported_code_has_the_weights_the_filter_and_the_notch(cli, plant, key, lag):
    keys = f'type = "pid"\npattern = "diagonal"\nsetpoint_weights = true\nnotches = 1\n{key}'
    design(cli, plant + pinned(keys, b=0.7, c=0.2, **GAINS, **NOTCH))
    r, y = np.random.default_rng(1).normal(0.3, 1, (2, 300, 1 if plant == LAG else 2))
    pid = 3 * (0.7 * r - y) + by_tustin([2], [1, 0], r - y)
    pid += by_tustin([0.6, 0], [lag, 1], 0.2 * r - y)
    wanted = by_tustin([1, 2, 1600], [1, 20, 1600], pid)
    for language in ("c", "python", "st"):
        assert "sampled loop: met" in export(cli, language, *SAMPLED)
    assert_close(response(Compiled(cli.folder), r, y), wanted)
    assert_close(response(runpy.run_path(cli.folder / "ctl.py")["Controller"](), r, y), wanted)
    assert_close(response(FunctionBlock((cli.folder / "ctl.st").read_text()), r, y), wanted)


@needs_octave
def test_octave_has_the_weights(cli):
    design(cli, LAG + pinned('type = "pid"\nn = 8\nsetpoint_weights = true', b=0.7, c=0, **GAINS))
    r, y = np.random.default_rng(1).normal(0.3, 1, (2, 100, 1))
    for language in ("c", "matlab"):
        export(cli, language, *SAMPLED, "--max", "2")
    assert_close(octave_response(cli.folder, r, y)[0], response(Compiled(cli.folder), r, y))


def test_a_weighted_pi_has_back_calculation(cli):
    keys = 'type = "pid"\nterms = "pi"\nsetpoint_weights = true'
    design(cli, LAG + pinned(keys, kp=3, ki=2, b=0.5))
    export(cli, "c", *SAMPLED, "--max", "1", "--tracking-time", "0.5")
    code, total = Compiled(cli.folder), 0.0
    for r in [2.0] * 300 + [-0.1] * 300:
        v = 3 * 0.5 * r + total + 2 * T * r / 2
        assert code.step([r], [0])[0] == pytest.approx(min(v, 1), abs=1e-9)
        total += 2 * T * r - np.expm1(-T / 0.5) * (min(v, 1) - v)


def test_an_improper_controller_exports_as_a_backward_difference(cli):
    cli.run(
        "check", cli.write("p.toml", LAG), "--controller", "3 + 2/s + 0.6*s", "--json", "k.json"
    )
    export(cli, "c", *SAMPLED)
    e = np.random.default_rng(1).normal(size=(200, 1))
    wanted = 3 * e + by_tustin([2], [1, 0], e) + 0.6 * np.diff(e, axis=0, prepend=0) / T
    assert_close(response(Compiled(cli.folder), e, 0 * e), wanted)


def test_weights_shape_the_set_point_response_in_tune_and_check(cli):
    keys = 'type = "pid"\nfilter = 0.05\nsetpoint_weights = true'
    result = design(cli, LAG + pinned(keys, b=0.4, c=0, kp=3, ki=5, kd=0.6))
    loop = np.polyadd(np.polymul([0.05, 1, 0], [1, 2, 1]), [0.75, 3.25, 5])
    y = signal.step((np.polymul([1.2, 5], [0.05, 1]), loop), T=np.linspace(0, 30, 30001))[1]
    for each in (result, cli.result("check", "p.toml", "--controller", "k.json")):
        overshoot = each["plants"][0]["setpoint_step"]["overshoot_percent"]
        assert overshoot == pytest.approx(100 * (y.max() - 1), abs=0.02)


def test_the_series_form_is_the_same_controller(cli):
    # 2 (1 + 1/(4 s)) (s + 1) / (0.1 s + 1), multiplied out.
    problem = LAG + pinned('type = "pid"\nfilter = 0.1', kp=2.45, ki=0.5, kd=1.755)
    text = cli.run("tune", cli.write("p.toml", problem)).stdout
    assert "Kc = 2, Ti = 4 s, Td = 1 s" in text
    assert "40.82 % proportional band" in text


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('type = "pid"\nn = 0', "n must be"),
        ('type = "pid"\nfilter = 1\nn = 5', "n makes the filter"),
        ('type = "pid"\nterms = "pi"\nn = 5', "lacks"),
        ('type = "pid"\nnotches = -1', "notches must be from 0"),
        ('type = "pid"\nfilter = 0', "the loop is improper"),
        ('type = "lowpass"\norder = 3', "1 or 2"),
        ('type = "lead"\nparameters.ratio = { min = -1 }', "ratio must be positive"),
    ],
)
def test_a_mistake_names_its_line(cli, keys, cause):
    problem = f'[[plant]]\ntf = "(s + 2)/(s + 1)"\n[[goal]]\non = "S"\n[controller]\n{keys}\n'
    message = cli.refusal("tune", cli.write("p.toml", problem))
    assert f"p.toml:{problem.count(chr(10))}: " in message
    assert cause in message


def test_the_plant_is_a_file_or_text(cli):
    assert "--plant" in cli.refusal("tune", "--pid")
    assert "not both" in cli.refusal("tune", "simulated-axis.csv", *PROCESS)
    assert "--plant" in cli.refusal("tune", "--plant", "1/(s +")
