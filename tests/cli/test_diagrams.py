"""Diagrams through the command, against closed forms and simulations."""

import re

import numpy as np
import pytest
from scipy import signal

W = np.geomspace(1e-4, 1e3, 200_001)
S = 1j * W
LAG = '[[plant]]\ntf = "exp(-0.5*s) / (s + 1)^2"\n'
PI = 'type = "pid"\nterms = "pi"\n'


def block(name, keys, source, target):
    return f'[[block]]\nname = "{name}"\ninput = "{source}"\noutput = "{target}"\n{keys}\n'


def fixed(name, tf, source, target):
    return block(name, f'type = "expression"\ntf = "{tf}"', source, target)


def gains(result):
    return {each["name"]: each["parameters"] for each in result["blocks"]}


def pid(kp, ki, kd=0, filter=0):
    return kp + ki / S + kd * S / (filter * S + 1)


def phase_margin(L):
    crossings = np.flatnonzero(np.diff(abs(L) > 1))
    return abs(np.angle(-L[crossings], deg=True)).min()


def cascade_loops(result):
    outer, inner = (
        pid(**{key: each.get(key, 0) for key in ("kp", "ki", "kd", "filter")})
        for each in gains(result).values()
    )
    G2 = 3 * np.exp(-0.1 * S) / (S + 2)
    L2, L1 = inner * G2, outer * inner * G2 * 10 / (S + 1) ** 3
    return {"u": L1 + L2, "y1": L1 / (1 + L2), "y2": L2 / (1 + L1), "y2 y1": L2}


def test_a_cascade_reaches_its_target_and_has_the_margins_of_each_loop(cli):
    result = cli.result("tune", "cascade.toml")
    assert result["gamma"] <= 2.46
    assert result["controller"]["parameters"]["inner.kp"] == gains(result)["inner"]["kp"]
    found = {" ".join([each["at"], *each["open"]]): each["plants"][0] for each in result["loops"]}
    for name, L in cascade_loops(result).items():
        assert found[name]["peak_s"] == pytest.approx(abs(1 / (1 + L)).max(), rel=1e-6)
        assert abs(found[name]["phase_margin_deg"]) == pytest.approx(phase_margin(L), abs=0.02)
    assert found["y2 y1"]["peak_s"] <= 1.4 * (1 + 1e-6)


def test_a_result_is_checked_and_summarised_by_its_blocks(cli):
    run = cli.run("tune", "smith.toml", "--json", "smith.json")
    assert re.search(
        r"Block pi, from r - y - correction to u: pid\n +parallel +kp = 1\.4", run.stdout
    )
    assert "Margins of each loop" in run.stdout
    checked = cli.result("check", "smith.toml", "--controller", "smith.json")
    assert checked["gamma"] == cli.load("smith.json")["gamma"]
    assert "result of another" in cli.refusal(
        "check",
        "smith.toml",
        "--controller",
        cli.write(
            "other.json",
            '{"type": "diagram", "D": [[0]], "parameters": {"pi.kp": 1, "pi.ki": 1, "x.k": 1}}',
        ),
    )


def test_a_smith_predictor_reaches_its_target_in_a_simulation(cli):
    result = cli.result("tune", "smith.toml")
    assert result["gamma"] <= 14.35
    kp, ki = (gains(result)["pi"][key] for key in ("kp", "ki"))
    h, errors = 0.005, []
    for delay in (9, 10, 11):
        model, integral = np.zeros(60_000), 0.0
        late = [np.zeros(round(each / h)).tolist() for each in (delay, 10)]
        for k in range(len(model) - 1):
            for line in late:
                line.append(model[k])
            error = 1 - late[0][k] - (model[k] - late[1][k])
            integral += h * error
            model[k + 1] = model[k] + h * (kp * error + ki * integral - model[k]) / 2
        errors.append(h * abs(1 - np.array(late[0][: len(model) - 1])).sum())
    assert result["gamma"] == pytest.approx(max(errors), rel=3e-3)


def test_a_measured_stage_reaches_its_target(cli, shared_data):
    result = cli.result("tune", str(shared_data.parent / "cases/more/stage-cascade.toml"))
    assert result["gamma"] <= 5.85e-5


def test_a_single_loop_is_the_same_as_a_controller(cli):
    goals = '[[goal]]\non = "S"\n{}max = 1.5\n[[goal]]\n{}\nmeasure = "iae"\n'
    plain = LAG + "[controller]\n" + PI + goals.format("", 'on = "GS"')
    wired = LAG + block("pi", PI, "r - y", "u") + goals.format('at = "y"\n', 'from = "u"\nto = "y"')
    results = [cli.result("tune", cli.write("problem.toml", text)) for text in (plain, wired)]
    assert gains(results[1])["pi"] == results[0]["controller"]["parameters"]
    # With a second block it is tuned as a diagram, to the same end.
    wired = wired.replace('output = "u"', 'output = "v"') + fixed("wire", "1", "v", "u")
    general = cli.result("tune", cli.write("problem.toml", wired))
    assert general["gamma"] == pytest.approx(results[0]["gamma"], rel=1e-3)


def test_feedforward_finds_the_exact_inverse(cli):
    problem = (
        '[[plant]]\ntf = [["2/(5*s + 1)", "1/(3*s + 1)"]]\ninput_names = ["u", "d"]\n'
        + fixed("pi", "1 + 0.3/s", "r - y", "v")
        + block("ahead", 'type = "expression"\ntf = "k*(a*s + 1)/(b*s + 1)"', "d", "f")
        + fixed("sum", "1", "v - f", "u")
        + '[[goal]]\nfrom = "d"\nto = "y"\n'
    )
    found = gains(cli.result("tune", cli.write("problem.toml", problem)))["ahead"]
    assert found == pytest.approx({"k": 0.5, "a": 5, "b": 3}, rel=1e-3)


@pytest.mark.parametrize("example", ["feedforward", "decoupler"])
def test_an_example_meets_its_limits(cli, example):
    result = cli.result("tune", f"{example}.toml")
    assert all(each["met"] for each in result["goals"] + result["margins"])
    assert len(result["margins"]) > 0


def test_margins_hold_at_the_signal_that_they_name(cli):
    text = (cli.folder / "cascade.toml").read_text().split("[[goal]]")[0]
    text += '[[margins]]\nat = "y1"\nphase_deg = 65\ngain_db = 10\nmodulus = 0.6\n'
    text += '[[margins]]\nat = "y2"\nopen = ["y1"]\nphase_deg = 70\ncrossover = 2\nmodulus = 0.7\n'
    text += '[[goal]]\nfrom = "u"\nto = "y1"\nweight = "1/s"\n'
    loops = cascade_loops(cli.result("tune", cli.write("problem.toml", text)))
    assert phase_margin(loops["y1"]) >= 64.98
    assert phase_margin(loops["y2 y1"]) == pytest.approx(70, abs=0.02)
    assert abs(loops["y2 y1"][W < 2]).min() > 1


def test_a_loop_that_is_unstable_when_opened_is_unstable(cli):
    problem = (
        '[[plant]]\ntf = [["1/(s - 1)"], ["1/(s - 1)"]]\n'
        + fixed("outer", "10", "r - y1", "r2")
        + fixed("inner", "0.5", "r2 - y2", "u")
        + '[[goal]]\non = "S"\nat = "y2"\n'
    )
    assert cli.result("check", cli.write("a.toml", problem))["status"] == "met"
    opened = cli.write("b.toml", problem + 'open = ["y1"]\n')
    result = cli.result("check", opened, status=1)
    assert result["status"] == "unstable"
    assert result["plants"][0]["reason"].startswith("with y1 open, ")


def test_a_goal_holds_over_the_uncertainty(cli):
    problem = (
        '[[plant]]\ntf = [["1/(s + 1)^2"], ["1/(s + 1)"]]\nuncertainty = "0.1"\n'
        + fixed("outer", "1 + 0.5/s", "r - y1", "r2")
        + fixed("inner", "2", "r2 - y2", "u")
        + '[[goal]]\nfrom = "u"\nto = "y1"\n'
    )
    bound = cli.result("check", cli.write("problem.toml", problem))["gamma"]
    s, rng, worst = S[::200], np.random.default_rng(0), 0
    for _ in range(200):
        delta = np.linalg.qr(rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2)))[0]
        G1, G2 = (np.eye(2) + 0.1 * delta) @ [1 / (s + 1) ** 2, 1 / (s + 1)]
        worst = max(worst, abs(G1 / (1 + 2 * G2 + 2 * (1 + 0.5 / s) * G1)).max())
    assert worst <= bound <= 1.2 * worst


def test_a_shared_parameter_has_one_value(cli):
    problem = (
        '[[plant]]\ntf = [["1/(s + 1)^3", "0"], ["0", "2/(s + 1)^3"]]\n'
        + block("a", PI, "r1 - y1", "u1")
        + block("b", PI + 'parameters = { kp = { same_as = "a.kp" } }', "r2 - y2", "u2")
        + "[margins]\nmodulus = 0.7\n"
    )
    result = cli.result("tune", cli.write("problem.toml", problem))
    assert gains(result)["a"]["kp"] == gains(result)["b"]["kp"] > 0
    assert list(result["controller"]["parameters"]).count("b.kp") == 0
    for name, gain in (("a", 1), ("b", 2)):
        own = gains(result)[name]
        bottom = np.polyadd([1, 3, 3, 1, 0], [gain * own["kp"], gain * own["ki"]])
        assert np.roots(bottom).real.max() < 0
        assert abs(signal.freqs([1, 3, 3, 1, 0], bottom, W)[1]).max() <= 1.0001 / 0.7


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"r2 - y2"', '"r2 - y3"', ":19: block 'inner' reads 'y3', which nothing drives"),
        ('output = "r2"', 'output = "u"', ":20: block 'inner' drives 'u', which block 'outer'"),
        ('at = "y1"', 'at = "y"', ":30: at: there is no signal 'y'"),
        ('at = "y1"', 'at = "r"', ":30: at: no loop runs through 'r'"),
        ('at = "y2"', 'at = "y1"', ":24: 'y1' is under both at and open"),
        ('["y1", "y2"]', '["y1"]', ":6: output_names has 1 name, but the plant has 2 outputs"),
        ('from = "u"\nto = "y1"', 'on = "Ter"', "Ter needs a reference for each"),
        ('from = "u"\n', "", "needs"),
        ('terms = "pi"', 'term = "pi"', "terms"),
    ],
)
def test_a_mistake_is_refused_with_its_line(cli, old, new, cause):
    text = (cli.folder / "cascade.toml").read_text().replace(old, new)
    assert cause in cli.refusal("tune", cli.write("problem.toml", text))


def test_a_goal_picks_named_channels_of_a_generalised_plant(cli):
    problem = (
        '[[plant]]\ntf = [["1/(s + 1)", "3/(s + 1)", "1/(s + 1)"], ["0", "0", "1"],'
        ' ["1/(s + 1)", "3/(s + 1)", "1/(s + 1)"]]\nmeasurements = 1\ncontrols = 1\n'
        'input_names = ["load", "wind", "u"]\noutput_names = ["z", "effort", "y"]\n'
        '[[goal]]\nfrom = "load"\nto = "z"\n'
        '[[goal]]\nfrom = "wind"\nto = "z - effort"\nweight = 2\n'
    )
    result = cli.result("check", cli.write("problem.toml", problem), "--controller", "0 - 4")
    assert [goal["value"] for goal in result["goals"]] == pytest.approx([1 / 5, 6])


def test_a_resonance_casts_doubt_only_on_a_loop_that_reads_its_channel(cli):
    w = np.linspace(0.05, 40, 800)
    noisy = (1 + 0.003 * np.random.default_rng(0).normal(size=(800, 2)) @ [1, 1j]) / (1j * w + 1)
    resonant = 1 / (1j * w + 1) + 1e-2 / (1j * w + 1) / (20.02**2 - w**2 + 1e-7j * w)
    values = np.column_stack([noisy, resonant]).ravel()
    plant = (
        f"[[plant]]\nintegrators = 0\n[plant.data]\noutputs = 2\nfreq_rad_s = {w.tolist()}\n"
        f"re = {values.real.tolist()}\nim = {values.imag.tolist()}\n"
    )
    for read, status in (("y1", 0), ("y2", 1)):
        problem = cli.write("problem.toml", plant + fixed("k", "2", f"r - {read}", "u"))
        reason = cli.result("check", problem, status=status)["plants"][0]["reason"]
        assert bool(reason) == (read == "y2")


def test_a_far_filter_costs_no_digits(cli):
    arguments = ["--plant", "exp(-s)/(s+1)^2", "--controller", "0.97 + 0.89/s + s/(1e-7*s + 1)"]
    L = pid(0.97, 0.89, 1, 1e-7) * np.exp(-S) / (S + 1) ** 2
    peak = cli.result("check", *arguments)["plants"][0]["peak_s"]
    assert peak == pytest.approx(abs(1 / (1 + L)).max(), rel=1e-6)
